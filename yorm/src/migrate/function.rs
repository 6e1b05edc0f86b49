//! A user's async function on a database, boxed so that migrations and seeds can store it.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use crate::{Db, Result};

/// The body of a migration or a seed in Rust.
pub(crate) type DbFunction = Arc<dyn Fn(Db) -> BoxFuture<'static, Result<()>> + Send + Sync>;

/// Boxes the function and the futures that it returns.
pub(crate) fn box_db_function<F: Future<Output = Result<()>> + Send + 'static>(
    function: impl Fn(Db) -> F + Send + Sync + 'static,
) -> DbFunction {
    Arc::new(move |db| Box::pin(function(db)))
}
