//! Reads a result one row at a time.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::stream::{self, BoxStream};
use futures_util::{Stream, StreamExt, TryStreamExt};

use super::Query;
use crate::sql::{Flavor, Sql};
use crate::{Db, Error, FromRow, Result, Row};

/// Rows that are read as they arrive. Call [`try_next`](Self::try_next) in a loop, or use it as a
/// `futures` [`Stream`].
///
/// It holds a connection until it ends or is dropped. Inside a transaction that is the
/// transaction's connection, so any other statement there fails meanwhile.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let mut views = db.table("posts").select("views").stream_as::<i64>();
///
/// let mut total = 0;
/// while let Some(count) = views.try_next().await? {
///     total += count;
/// }
/// assert_eq!(total, 40);
/// # Ok(()) });
/// ```
#[must_use]
pub struct RowStream<T>(pub(crate) BoxStream<'static, Result<T>>);

impl Query {
    /// The rows one at a time, for a result that is too large to hold in memory.
    ///
    /// Nothing is sent, and so nothing fails, until the first row is asked for. See [`RowStream`].
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let mut users = db.table("users").order_by("id").stream();
    ///
    /// let ada = users.try_next().await?.unwrap();
    /// assert_eq!(ada.get::<String>("name")?, "Ada");
    /// # Ok(()) });
    /// ```
    pub fn stream(self) -> RowStream<Row> {
        self.stream_as()
    }

    /// Like [`Self::stream`], as structs, tuples or single values.
    pub fn stream_as<T: FromRow + 'static>(self) -> RowStream<T> {
        RowStream::new(self.db, move |flavor| self.select.to_sql(flavor))
    }
}

impl<T> RowStream<T> {
    /// The next row, or `None` at the end.
    pub async fn try_next(&mut self) -> Result<Option<T>> {
        self.0.try_next().await
    }
}

impl<T: FromRow + 'static> RowStream<T> {
    /// The database is found, and the statement rendered, when the first row is asked for.
    pub(super) fn new(
        db: Option<Db>,
        render: impl FnOnce(Flavor) -> Result<Sql> + Send + 'static,
    ) -> Self {
        let start = async move {
            let db = Db::or_current(db.as_ref())?;
            let sql = render(db.flavor().await?)?;

            Ok::<_, Error>(db.stream(sql))
        };

        let rows = stream::once(start).try_flatten();
        Self(rows.map(|row| row.and_then(T::from_row)).boxed())
    }
}

impl<T> Stream for RowStream<T> {
    type Item = Result<T>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(context)
    }
}

impl<T> fmt::Debug for RowStream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RowStream")
    }
}
