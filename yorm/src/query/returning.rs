//! Writes that give back their rows.

use futures_util::future::BoxFuture;

use super::fetch::require_row;
use super::{Insert, Write};
use crate::sql::{IntoColumns, Sql};
use crate::{Engine, FromRow, Result, Row};

/// An insert, an update or a delete that gives back rows. Await it to run it and get them as
/// [`Row`]s, or use [`all_as`](Self::all_as) or [`one`](Self::one) for other types.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let rows = db
///     .table("tags")
///     .insert(row! { "name" => "tea" })
///     .returning("*")
///     .await?;
/// assert_eq!(rows[0].get::<i64>("id")?, 3);
/// # Ok(()) });
/// ```
///
/// It works on every engine. MySQL has no such clause, and MariaDB's is used only for inserts, so
/// there the rows are selected by their keys, in one transaction with the write. That is refused
/// for a table without a primary key, for an update of the key, and for an inserted key that the
/// server computes other than by `auto_increment`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Returning(ReturningStatement);

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "it is built, moved once and run")]
enum ReturningStatement {
    Insert(Insert),
    Write(Write),
}

impl Insert {
    /// Gives back these columns of the rows that were inserted or merged, and not of those that
    /// were ignored.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let id: i64 = db
    ///     .table("tags")
    ///     .insert(row! { "name" => "tea" })
    ///     .returning("id")
    ///     .one()
    ///     .await?;
    /// assert_eq!(id, 3);
    /// # Ok(()) });
    /// ```
    pub fn returning(mut self, columns: impl IntoColumns) -> Returning {
        self.statement.returning = columns.into_columns();
        Returning(ReturningStatement::Insert(self))
    }
}

impl Write {
    /// Gives back these columns of the rows: as they are after an update, or were before a delete.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let views: i64 = db
    ///     .table("posts")
    ///     .filter(col("id").eq(1))
    ///     .increment("views", 1)
    ///     .returning("views")
    ///     .one()
    ///     .await?;
    /// assert_eq!(views, 11);
    /// # Ok(()) });
    /// ```
    pub fn returning(mut self, columns: impl IntoColumns) -> Returning {
        self.statement.returning = columns.into_columns();
        Returning(ReturningStatement::Write(self))
    }
}

impl Returning {
    /// Runs the write, and returns its rows as structs, tuples or single values.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let deleted: Vec<(i64, String)> = db
    ///     .table("posts")
    ///     .filter(col("draft").eq(true))
    ///     .delete()
    ///     .returning(["id", "title"])
    ///     .all_as()
    ///     .await?;
    /// assert_eq!(deleted, [(2, "Notes".to_owned())]);
    /// # Ok(()) });
    /// ```
    pub async fn all_as<T: FromRow>(self) -> Result<Vec<T>> {
        match self.0 {
            ReturningStatement::Insert(insert) => insert.run().await?.decode(),
            ReturningStatement::Write(write) => write.run().await?.decode(),
        }
    }

    /// Runs the whole write, and returns its first row. If it has none, the error is
    /// [`Error::NotFound`](crate::Error::NotFound).
    pub async fn one<T: FromRow>(self) -> Result<T> {
        let rows = self.await?;
        let first = require_row(rows.into_iter().next())?;

        T::from_row(first)
    }

    /// The text and the bindings that an engine would be sent. No connection is needed.
    ///
    /// It fails for MySQL, where this takes several statements.
    pub fn to_sql(&self, engine: Engine) -> Result<Sql> {
        match &self.0 {
            ReturningStatement::Insert(insert) => insert.to_sql(engine),
            ReturningStatement::Write(write) => write.to_sql(engine),
        }
    }
}

impl IntoFuture for Returning {
    type Output = Result<Vec<Row>>;
    type IntoFuture = BoxFuture<'static, Result<Vec<Row>>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.all_as())
    }
}
