//! Runs a `select` and returns its whole result: rows, one column, or one value.

use super::Query;
use crate::connection::QueryOutcome;
use crate::sql::{self, Expr, ExprNode, IntoColumn, Select, Sql};
use crate::{Db, Engine, Error, FromRow, FromValue, Result, Row, Value};

impl Query {
    /// The text and the bindings that an engine would be sent. No connection is needed.
    ///
    /// It fails if the query has a mistake, or something that the engine cannot do.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// let query = table("users").select("email").limit(5);
    ///
    /// let sql = query.to_sql(yorm::Engine::MySql)?;
    /// assert_eq!(sql.text, "select `email` from `users` limit 5");
    /// # Ok::<(), yorm::Error>(())
    /// ```
    pub fn to_sql(&self, engine: Engine) -> Result<Sql> {
        self.select.to_sql(engine.into())
    }

    /// Runs the query and returns all rows.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let users = db.table("users").order_by("id").all().await?;
    ///
    /// assert_eq!(users.len(), 3);
    /// assert_eq!(users[0].get::<String>("name")?, "Ada");
    /// # Ok(()) });
    /// ```
    pub async fn all(self) -> Result<Vec<Row>> {
        self.all_as().await
    }

    /// Runs the query and returns all rows as structs, tuples or single values.
    ///
    /// A struct's fields are matched by name, and a tuple's by position. It fails if a value does
    /// not fit its type; a column that may be NULL needs an `Option`.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// #[derive(FromRow)]
    /// struct Contact {
    ///     email: String,
    ///     name: Option<String>,
    /// }
    ///
    /// let contacts: Vec<Contact> = db.table("users").order_by("id").all_as().await?;
    /// assert_eq!(contacts[2].email, "cy@example.com");
    /// assert_eq!(contacts[2].name, None);
    /// # Ok(()) });
    /// ```
    pub async fn all_as<T: FromRow>(self) -> Result<Vec<T>> {
        let db = Db::or_current(self.db.as_ref())?;
        let sql = self.select.to_sql(db.flavor().await?)?;

        db.run_mapped(&sql, T::from_row).await
    }

    /// The first row, or `None` if there is none. Only one row is asked of the database.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let nobody = db.table("users").filter(col("id").eq(9)).first().await?;
    /// assert!(nobody.is_none());
    /// # Ok(()) });
    /// ```
    pub async fn first(self) -> Result<Option<Row>> {
        self.first_as().await
    }

    /// Like [`Self::first`], as a struct, a tuple or a single value.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let top: Option<(String, i64)> = db
    ///     .table("posts")
    ///     .select(["title", "views"])
    ///     .order_by(col("views").desc())
    ///     .first_as()
    ///     .await?;
    /// assert_eq!(top, Some(("Rust".to_owned(), 30)));
    /// # Ok(()) });
    /// ```
    pub async fn first_as<T: FromRow>(mut self) -> Result<Option<T>> {
        if self.select.limit != Some(0) {
            self.select.limit = Some(1);
        }

        let row = self.all().await?.pop();
        row.map(T::from_row).transpose()
    }

    /// The first row, as a [`Row`], a struct, a tuple or a single value. If there is none, the
    /// error is [`Error::NotFound`]. More rows are no error.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let email_of = |id| db.table("users").select("email").filter(col("id").eq(id));
    ///
    /// assert_eq!(email_of(1).one::<String>().await?, "ada@example.com");
    ///
    /// let error = email_of(9).one::<String>().await.unwrap_err();
    /// assert_eq!(error.kind(), yorm::ErrorKind::NotFound);
    /// # Ok(()) });
    /// ```
    pub async fn one<T: FromRow>(self) -> Result<T> {
        require_row(self.first_as().await?)
    }

    /// One column of all rows. It may be a name, an expression, or the alias of a selected column.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let tags: Vec<String> = db.table("tags").order_by("name").pluck("name").await?;
    /// assert_eq!(tags, ["code", "news"]);
    /// # Ok(()) });
    /// ```
    pub async fn pluck<T: FromValue>(mut self, column: impl IntoColumn) -> Result<Vec<T>> {
        let column = column.into_column();

        // The selected columns stay, since `distinct` and `order by` may depend on them.
        let position = match position_in_result(&self.select.columns, &column) {
            Some(position) => position,
            None => {
                self.select.columns.insert(0, column);
                0
            }
        };

        let rows = self.all().await?;
        rows.iter().map(|row| row.get(position)).collect()
    }

    /// The number of rows that the query gives, after any grouping, `distinct` and `limit`.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// assert_eq!(db.table("posts").count().await?, 3);
    /// assert_eq!(db.table("posts").limit(2).count().await?, 2);
    /// # Ok(()) });
    /// ```
    pub async fn count(self) -> Result<u64> {
        self.single_value(Select::count).await
    }

    /// Whether the query gives any row. The database stops at the first.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let drafts = db.table("posts").filter(col("draft").eq(true));
    /// assert!(drafts.exists().await?);
    /// # Ok(()) });
    /// ```
    pub async fn exists(self) -> Result<bool> {
        self.single_value(|select| Select {
            columns: vec![Expr(ExprNode::Exists(Box::new(select)))],
            ..Select::default()
        })
        .await
    }

    /// The sum of a column over the query's rows, or `None` if there are none.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// assert_eq!(db.table("posts").sum::<i64>("views").await?, Some(40));
    ///
    /// let nothing = db.table("posts").filter(col("author_id").eq(3));
    /// assert_eq!(nothing.sum::<i64>("views").await?, None);
    /// # Ok(()) });
    /// ```
    pub async fn sum<T: FromValue>(self, column: impl IntoColumn) -> Result<Option<T>> {
        self.single_value(|select| select.aggregate_of(sql::sum, column.into_column()))
            .await
    }

    /// The mean of a column over the query's rows, or `None` if there are none.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let adas = db.table("posts").filter(col("author_id").eq(1));
    /// assert_eq!(adas.avg::<f64>("views").await?, Some(5.0));
    /// # Ok(()) });
    /// ```
    pub async fn avg<T: FromValue>(self, column: impl IntoColumn) -> Result<Option<T>> {
        self.single_value(|select| select.aggregate_of(sql::avg, column.into_column()))
            .await
    }

    /// The least value of a column in the query's rows, or `None` if there are none.
    pub async fn min<T: FromValue>(self, column: impl IntoColumn) -> Result<Option<T>> {
        self.single_value(|select| select.aggregate_of(sql::min, column.into_column()))
            .await
    }

    /// The greatest value of a column in the query's rows, or `None` if there are none.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// assert_eq!(db.table("posts").max::<i64>("views").await?, Some(30));
    /// # Ok(()) });
    /// ```
    pub async fn max<T: FromValue>(self, column: impl IntoColumn) -> Result<Option<T>> {
        self.single_value(|select| select.aggregate_of(sql::max, column.into_column()))
            .await
    }

    /// Runs the query of one row and one column that `derive` makes from this one.
    async fn single_value<T: FromValue>(self, derive: impl FnOnce(Select) -> Select) -> Result<T> {
        let derived = Self {
            db: self.db,
            select: derive(self.select),
        };

        require_row(derived.all_as().await?.pop())
    }
}

impl Db {
    pub(crate) async fn fetch(&self, select: &Select) -> Result<QueryOutcome> {
        let sql = select.to_sql(self.flavor().await?)?;
        self.run(&sql).await
    }
}

/// Where `wanted` is among the selected columns, as the same expression or by its name.
fn position_in_result(selected: &[Expr], wanted: &Expr) -> Option<usize> {
    // A star stands for an unknown number of columns.
    if selected.iter().any(Expr::is_star) {
        return None;
    }

    selected.iter().position(|column| {
        let has_wanted_name = column
            .output_name()
            .is_some_and(|name| Expr::column(name.clone()) == *wanted);

        has_wanted_name || column == wanted
    })
}

/// The row that a statement had to give.
pub(super) fn require_row<T>(row: Option<T>) -> Result<T> {
    row.ok_or_else(|| Error::NotFound {
        message: "the query gave no row".to_owned(),
    })
}

/// Every value of a row, in order.
pub(super) fn row_values(row: &Row) -> Result<Vec<Value>> {
    (0..row.columns().len())
        .map(|index| row.get(index))
        .collect()
}
