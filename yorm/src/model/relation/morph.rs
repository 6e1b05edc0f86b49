//! [`Morph`]: an enum of the models that a polymorphic relation may refer to.

use futures_util::future::BoxFuture;

use super::cell::RelationTarget;
use crate::model::Model;
use crate::model::traits::single_key_value;
use crate::{Db, Result, Value};

/// Resolves to the records of one variant of `E`, each after its key.
type VariantFuture<E> = BoxFuture<'static, Result<Vec<(Value, E)>>>;

/// An enum with a variant for each model that a [`MorphTo`](super::MorphTo) may refer to.
///
/// Implement it with [`#[derive(Morph)]`](macro@crate::Morph), which has an example.
pub trait Morph: RelationTarget + Clone + serde::Serialize {
    /// Reads the records with these keys. Returns `None` if no variant's model has this table.
    #[doc(hidden)]
    fn load_from_table(db: &Db, table: &str, keys: &[Value]) -> Option<VariantFuture<Self>>;
}

/// [`Morph::load_from_table`] for the one variant that holds an `M`.
pub fn load_variant<M: Model, E: Send + 'static>(
    db: &Db,
    table: &str,
    keys: &[Value],
    variant: fn(M) -> E,
) -> Option<VariantFuture<E>> {
    let meta = M::meta();
    if meta.table != table {
        return None;
    }

    let query = M::on(db).filter(meta.qualified(meta.key_column()).is_in(keys));
    Some(Box::pin(async move {
        let records = query.all().await?;
        let with_keys = records
            .into_iter()
            .map(|record| (single_key_value::<M>(record.key()), variant(record)))
            .collect();
        Ok(with_keys)
    }))
}
