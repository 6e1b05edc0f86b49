//! Updating, deleting and truncating.

use futures_util::future::BoxFuture;

use super::Query;
use super::engine::{hooks, not_one_statement};
use crate::connection::QueryOutcome;
use crate::sql::{Expr, Sql, TableRef, TableSource, UpdateOrDelete, Values};
use crate::{Db, Engine, Error, Result};

/// An update or a delete. Await it to run it.
///
/// It gives the number of rows that it matched, on every engine, even where an update set the
/// values that a row already had. To get the rows themselves, add [`returning`](Self::returning).
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let publish = db
///     .table("posts")
///     .filter(col("author_id").eq(1))
///     .update(row! { "draft" => false });
///
/// // Only one of Ada's two posts was a draft.
/// assert_eq!(publish.await?, 2);
/// # Ok(()) });
/// ```
///
/// The query's filter, joins, order and limit are all honoured, or else the write is refused:
///
/// - Every engine refuses `distinct`, `group_by` and `having`.
/// - MySQL refuses a `limit` together with a join. It also refuses `offset`, `skip_locked` and
///   `no_wait`, unless the write has `returning`.
/// - MariaDB refuses a CTE.
/// - SQLite refuses `skip_locked` and `no_wait`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Write {
    db: Option<Db>,
    pub(super) statement: UpdateOrDelete,
}

impl Query {
    /// Sets columns in the rows that the query finds. Without a filter, that is every row.
    ///
    /// Each value may be an expression, and sees the row as it was before the update. MySQL refuses
    /// columns that are each set from the other. See [`Write`] for the result.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let hello = || db.table("posts").filter(col("id").eq(1));
    ///
    /// hello()
    ///     .update(row! { "title" => "Hi", "views" => col("views") * 2 })
    ///     .await?;
    ///
    /// let post: (String, i64) = hello().select(["title", "views"]).one().await?;
    /// assert_eq!(post, ("Hi".to_owned(), 20));
    /// # Ok(()) });
    /// ```
    pub fn update(self, values: Values) -> Write {
        Write {
            db: self.db,
            statement: UpdateOrDelete::new(self.select, Some(values)),
        }
    }

    /// Adds to a column. The database does the sum, so concurrent increments are never lost.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// db.table("posts").increment("views", 5).await?;
    ///
    /// let views: Vec<i64> = db.table("posts").order_by("id").pluck("views").await?;
    /// assert_eq!(views, [15, 5, 35]);
    /// # Ok(()) });
    /// ```
    pub fn increment(self, column: &str, amount: impl Into<Expr>) -> Write {
        let sum = self.own_column(column) + amount;
        self.update(Values::new().set(column.to_owned(), sum))
    }

    /// Subtracts from a column, as [`Self::increment`] adds to it.
    pub fn decrement(self, column: &str, amount: impl Into<Expr>) -> Write {
        let difference = self.own_column(column) - amount;
        self.update(Values::new().set(column.to_owned(), difference))
    }

    /// A column of the query's own table, qualified if a joined table might have the same one.
    fn own_column(&self, column: &str) -> Expr {
        match &self.select.from {
            Some(table) if !self.select.joins.is_empty() => {
                table.qualified_column(column.to_owned())
            }
            _ => Expr::column(column.to_owned()),
        }
    }

    /// Deletes the rows that the query finds. Without a filter, that is every row. See [`Write`]
    /// for the result.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let least_read = db.table("posts").order_by("views").limit(1);
    /// assert_eq!(least_read.delete().await?, 1);
    ///
    /// let titles: Vec<String> = db.table("posts").order_by("id").pluck("title").await?;
    /// assert_eq!(titles, ["Hello", "Rust"]);
    /// # Ok(()) });
    /// ```
    pub fn delete(self) -> Write {
        Write {
            db: self.db,
            statement: UpdateOrDelete::new(self.select, None),
        }
    }

    /// Empties the table and restarts its ids. It never cascades to other tables.
    ///
    /// It fails if the query has any other clause. Postgres and MySQL refuse if another table
    /// refers to this one, and SQLite if a row does. MySQL also refuses inside a transaction.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// assert!(db.table("tags").truncate().await.is_err());
    ///
    /// db.table("posts_tags").truncate().await?;
    /// db.table("tags").truncate().await?;
    /// assert_eq!(db.table("tags").count().await?, 0);
    /// # Ok(()) });
    /// ```
    pub async fn truncate(self) -> Result<()> {
        let db = Db::or_current(self.db.as_ref())?;

        let TableSource::Named(table) = self.whole_table("truncate")?.source else {
            return Err(Error::invalid(
                "only a table that is given by name can be truncated",
            ));
        };

        hooks(db.engine()).truncate(&db, table).await
    }
}

impl Write {
    /// The text and the bindings that an engine would be sent. No connection is needed.
    ///
    /// It fails if the engine would refuse the write. On Postgres, a write with a limit or an outer
    /// join is shown as for a table without a primary key, since the key is not known here.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// let delete = table("posts").filter(col("id").eq(1)).delete();
    ///
    /// let sql = delete.to_sql(yorm::Engine::Postgres)?;
    /// assert_eq!(sql.text, r#"delete from "posts" where "id" = $1"#);
    /// # Ok::<(), yorm::Error>(())
    /// ```
    pub fn to_sql(&self, engine: Engine) -> Result<Sql> {
        if hooks(engine).write_emulator(&self.statement).is_some() {
            return Err(not_one_statement(engine));
        }

        self.statement.to_sql(engine.into())
    }

    pub(super) async fn run(mut self) -> Result<QueryOutcome> {
        let db = Db::or_current(self.db.as_ref())?;
        let hooks = hooks(db.engine());

        if let Some(emulator) = hooks.write_emulator(&self.statement) {
            return emulator.update_or_delete(&db, self.statement).await;
        }

        if hooks.needs_primary_key(&self.statement)
            && let Some(table) = self.statement.rows.from.as_ref().and_then(TableRef::name)
        {
            self.statement.primary_key = hooks.load_primary_key(&db, table).await?;
        }

        let sql = self.statement.to_sql(db.flavor().await?)?;
        db.run(&sql).await
    }
}

impl IntoFuture for Write {
    type Output = Result<u64>;
    type IntoFuture = BoxFuture<'static, Result<u64>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move { Ok(self.run().await?.affected) })
    }
}
