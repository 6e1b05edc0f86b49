//! [`Query`], the functions that begin one, and the clauses that only a plain query has.

use super::clause_methods;
use crate::sql::{Expr, ExprNode, IntoColumn, IntoColumns, IntoList, Select, SetOp, TableRef};
use crate::{Db, Error, Result};

/// A query that is being built. Begin one with [`Db::table`] or [`table`], add clauses in any
/// order, and end it with a method that runs it. Nothing is sent until that is awaited.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let titles: Vec<String> = db
///     .table("posts")
///     .filter(col("draft").eq(false))
///     .order_by(col("views").desc())
///     .limit(10)
///     .pluck("title")
///     .await?;
/// assert_eq!(titles, ["Rust", "Hello"]);
/// # Ok(()) });
/// ```
///
/// | To | End it with |
/// |---|---|
/// | Read rows | [`all`](Self::all), [`first`](Self::first), [`one`](Self::one) |
/// | Read one column | [`pluck`](Self::pluck) |
/// | Read one number | [`count`](Self::count), [`sum`](Self::sum), [`max`](Self::max) |
/// | Read pages | [`paginate`](Self::paginate), [`keyset`](Self::keyset) |
/// | Read more rows than fit in memory | [`stream`](Self::stream) |
/// | Write | [`insert`](Self::insert), [`update`](Self::update), [`delete`](Self::delete) |
/// | See what it does | [`to_sql`](Self::to_sql), [`explain`](Self::explain) |
///
/// A method that gives [`Row`](crate::Row)s has a twin that ends in `_as`, and gives structs,
/// tuples or single values. Running a query uses it up, so clone one that is needed twice.
///
/// A query can also stand inside another: as a value, as a list, or as a table. The
/// [`sql`](crate::sql) module explains conditions and other expressions.
#[derive(Debug, Clone)]
#[must_use]
pub struct Query {
    /// Without one, the default database runs it.
    pub(crate) db: Option<Db>,
    pub(crate) select: Select,
}

/// Like [`Db::table`], without a database. Use it for a query inside another. Run by itself, it
/// uses the [default database](Db::current).
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let author_ids = table("posts").select("author_id");
///
/// let readers = db.table("users").filter(col("id").not_in(author_ids));
/// assert_eq!(readers.pluck::<String>("email").await?, ["cy@example.com"]);
/// # Ok(()) });
/// ```
pub fn table(table: impl IntoColumn) -> Query {
    Query {
        db: None,
        select: Select::from(TableRef::from_expr(table.into_column())),
    }
}

/// Like [`Db::select`], without a database: begins a query that has no table.
pub fn select(columns: impl IntoColumns) -> Query {
    Query {
        db: None,
        select: Select {
            columns: columns.into_columns(),
            ..Select::default()
        },
    }
}

/// The condition that a query gives any row. The query may use the columns of the outer one.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let own_posts = table("posts").filter(col("author_id").eq(col("users.id")));
///
/// let authors = db.table("users").filter(exists(own_posts));
/// assert_eq!(authors.count().await?, 2);
/// # Ok(()) });
/// ```
pub fn exists(query: impl Into<Query>) -> Expr {
    Expr(ExprNode::Exists(Box::new(query.into().select)))
}

impl Db {
    /// Begins a [`Query`] on a table: `name`, `schema.name`, `name as alias`, a subquery, or raw
    /// SQL.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let bob = db.table("users as u").filter(col("u.name").eq("Bob"));
    /// assert_eq!(bob.pluck::<String>("email").await?, ["bob@example.com"]);
    /// # Ok(()) });
    /// ```
    pub fn table(&self, name: impl IntoColumn) -> Query {
        table(name).on(self)
    }

    /// Begins a [`Query`] that has no table.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let sum: i64 = db.select(val(1) + 2).one().await?;
    /// assert_eq!(sum, 3);
    /// # Ok(()) });
    /// ```
    pub fn select(&self, columns: impl IntoColumns) -> Query {
        select(columns).on(self)
    }
}

impl Query {
    /// Adds columns to the result. A query without any gives all columns.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let post: Row = db
    ///     .table("posts")
    ///     .select(["id", "title as heading"])
    ///     .order_by("id")
    ///     .one()
    ///     .await?;
    /// assert_eq!(post.get::<String>("heading")?, "Hello");
    /// # Ok(()) });
    /// ```
    pub fn select(mut self, columns: impl IntoColumns) -> Self {
        self.select.columns.extend(columns.into_columns());
        self
    }

    clause_methods!();

    /// Of the rows that are equal in these columns, keeps the first in the query's order.
    ///
    /// Only Postgres has it. Elsewhere, filter on [`row_number`](crate::sql::row_number).
    pub fn distinct_on(mut self, columns: impl IntoColumns) -> Self {
        let distinct = self.select.distinct.get_or_insert_default();
        distinct.extend(columns.into_columns());
        self
    }

    /// The rows of either query, each once.
    ///
    /// Whatever is added afterwards applies to the combined rows. Unions, intersections and
    /// differences apply from left to right on every engine.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let names: Vec<String> = db
    ///     .table("tags")
    ///     .select("name")
    ///     .union(table("posts").select("title"))
    ///     .order_by("name")
    ///     .all_as()
    ///     .await?;
    /// assert_eq!(names, ["Hello", "Notes", "Rust", "code", "news"]);
    /// # Ok(()) });
    /// ```
    pub fn union(self, other: impl Into<Query>) -> Self {
        self.combine(SetOp::Union, other.into())
    }

    /// Like [`Self::union`], but keeps repeated rows.
    pub fn union_all(self, other: impl Into<Query>) -> Self {
        self.combine(SetOp::UnionAll, other.into())
    }

    /// The rows that both queries give. Whatever is added afterwards applies to those.
    pub fn intersect(self, other: impl Into<Query>) -> Self {
        self.combine(SetOp::Intersect, other.into())
    }

    /// The rows that this query gives and the other does not. Whatever is added afterwards applies
    /// to those.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let untagged: Vec<i64> = db
    ///     .table("posts")
    ///     .select("id")
    ///     .except(table("posts_tags").select("post_id"))
    ///     .all_as()
    ///     .await?;
    /// assert_eq!(untagged, [2]);
    /// # Ok(()) });
    /// ```
    pub fn except(self, other: impl Into<Query>) -> Self {
        self.combine(SetOp::Except, other.into())
    }

    /// Names the query, to use it as a table or a column of another.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let post_count = table("posts")
    ///     .select(yorm::sql::count("*"))
    ///     .filter(col("author_id").eq(col("users.id")))
    ///     .alias("post_count");
    ///
    /// let ada: Row = db
    ///     .table("users")
    ///     .select(("name", post_count))
    ///     .order_by("id")
    ///     .one()
    ///     .await?;
    /// assert_eq!(ada.get::<u64>("post_count")?, 2);
    /// # Ok(()) });
    /// ```
    pub fn alias(self, name: impl Into<String>) -> Expr {
        self.into_column().alias(name)
    }

    fn combine(mut self, op: SetOp, other: Query) -> Self {
        self.select = self.select.combine(op, other.select);
        self
    }

    /// What [`clause_methods`] adds its clauses to.
    fn query(&mut self) -> &mut Query {
        self
    }

    /// The table, for a statement such as `insert` that could honour no other clause.
    pub(super) fn whole_table(&self, statement: &str) -> Result<TableRef> {
        match &self.select.from {
            Some(table) if self.select == Select::from(table.clone()) => Ok(table.clone()),
            _ => Err(Error::invalid(format!(
                "`{statement}` takes a table and nothing more, \
                 so this query's other clauses would be lost"
            ))),
        }
    }
}

impl From<Query> for Expr {
    fn from(query: Query) -> Self {
        Expr(ExprNode::Subquery(Box::new(query.select)))
    }
}

impl IntoColumn for Query {
    fn into_column(self) -> Expr {
        self.into()
    }
}

impl IntoList for Query {
    fn contains_condition(self, subject: Expr) -> Expr {
        Expr(ExprNode::InQuery(Box::new(subject), Box::new(self.select)))
    }
}
