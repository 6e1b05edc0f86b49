//! SQL that the user writes, whole or as a part of a query.

use futures_util::future::BoxFuture;

use super::RowStream;
use super::fetch::required;
use crate::sql::{
    Binding, Condition, Expr, Flavor, Fragment, IntoColumn, IntoList, Node, Select, Sql, Table,
    render,
};
use crate::text::{self, Lexer};
use crate::{Db, Engine, Error, FromRow, Result, Row};

/// SQL with placeholders. Await it to run it and get the number of affected rows.
///
/// | Placeholder | Takes |
/// |---|---|
/// | `?`, `:name` | A value, an expression, a query, or more raw SQL |
/// | `??`, `:name:` | A name, which is quoted, or a `Vec` of names |
/// | `\?`, `\:` | Nothing: it is the character itself |
///
/// Strings, comments, casts and Postgres's `?` operators are left as they are.
#[derive(Debug, Clone)]
#[must_use]
pub struct Raw {
    db: Option<Db>,
    fragment: Fragment,
}

/// SQL to use as a column, a condition, an order or a table, or to run on the default database.
///
/// Never build the text from input. Bind that.
pub fn raw(sql: impl Into<String>) -> Raw {
    Raw {
        db: None,
        fragment: Fragment {
            sql: sql.into(),
            bindings: Vec::new(),
        },
    }
}

impl Db {
    /// SQL to run on this database. Never build the text from input; bind that.
    pub fn raw(&self, sql: impl Into<String>) -> Raw {
        Raw {
            db: Some(self.clone()),
            ..raw(sql)
        }
    }
}

impl Raw {
    /// Fills the next `?` or `??`.
    pub fn bind(mut self, value: impl Into<Expr>) -> Self {
        self.fragment.bindings.push(Binding {
            name: None,
            expr: value.into(),
        });
        self
    }

    /// Fills every `:name` and `:name:`.
    pub fn bind_named(mut self, name: impl Into<String>, value: impl Into<Expr>) -> Self {
        self.fragment.bindings.push(Binding {
            name: Some(name.into()),
            expr: value.into(),
        });
        self
    }

    /// It as an expression, to compare or to order by.
    pub fn expr(self) -> Expr {
        Expr(Node::Raw(Box::new(self.fragment)))
    }

    /// Names it, as a column or a table.
    pub fn alias(self, name: impl Into<String>) -> Expr {
        self.expr().alias(name)
    }

    /// The text and the bindings for an engine. No connection is needed.
    pub fn to_sql(&self, engine: Engine) -> Result<Sql> {
        self.render(engine.into())
    }

    fn render(&self, flavor: Flavor) -> Result<Sql> {
        render(flavor, |out| out.fragment(&self.fragment).map(drop))
    }

    /// All rows.
    pub async fn all(self) -> Result<Vec<Row>> {
        self.all_as().await
    }

    /// All rows, as structs, tuples or single values.
    pub async fn all_as<T: FromRow>(self) -> Result<Vec<T>> {
        let (db, sql) = self.prepare().await?;
        db.run_mapped(&sql, T::from_row).await
    }

    /// The first row, if there is one.
    pub async fn first(self) -> Result<Option<Row>> {
        self.first_as().await
    }

    /// The first row as a struct, a tuple or a single value, if there is one.
    pub async fn first_as<T: FromRow>(self) -> Result<Option<T>> {
        self.all()
            .await?
            .into_iter()
            .next()
            .map(T::from_row)
            .transpose()
    }

    /// The first row. Without one it is [`Error::NotFound`].
    pub async fn one<T: FromRow>(self) -> Result<T> {
        required(self.first_as().await?)
    }

    /// The rows one at a time.
    pub fn stream(self) -> RowStream<Row> {
        self.stream_as()
    }

    /// Like [`Self::stream`], as structs, tuples or single values.
    pub fn stream_as<T: FromRow + 'static>(self) -> RowStream<T> {
        RowStream::new(self.db.clone(), move |flavor| self.render(flavor))
    }

    /// The engine's plan for the statement, which is not run.
    pub async fn explain(self) -> Result<String> {
        let (db, sql) = self.prepare().await?;
        db.explain(sql).await
    }

    async fn prepare(&self) -> Result<(Db, Sql)> {
        let db = Db::or_current(self.db.as_ref())?;
        let sql = self.render(db.flavor().await?)?;
        refuse_begin(db.engine(), &sql.text)?;
        Ok((db, sql))
    }
}

/// A transaction that SQL began would stay open on a connection of the pool.
fn refuse_begin(engine: Engine, sql: &str) -> Result<()> {
    let begins = |sql: &str| {
        let mut words = Lexer::new(engine, sql).code();
        match (words.next(), words.next()) {
            // MariaDB's `begin not atomic` is a block.
            (Some(first), second) if first.is("begin") => {
                !second.is_some_and(|second| second.is("not"))
            }
            (Some(first), Some(second)) => first.is("start") && second.is("transaction"),
            _ => false,
        }
    };
    if begins(sql)
        || (sql.contains(';')
            && text::split(engine, sql)
                .unwrap_or_default()
                .into_iter()
                .any(|statement| begins(&sql[statement.sql])))
    {
        return Err(Error::transaction("raw SQL cannot begin a transaction")
            .hint("use `db.transaction(…)` or `db.begin()`"));
    }
    Ok(())
}

impl IntoFuture for Raw {
    type Output = Result<u64>;
    type IntoFuture = BoxFuture<'static, Result<u64>>;

    /// Without bound values, it may be several statements.
    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            let (db, sql) = self.prepare().await?;
            let outcome = if sql.bindings.is_empty() {
                db.batch(&sql.text).await
            } else {
                db.run(&sql).await
            };
            if Lexer::new(db.engine(), &sql.text).any(|token| token.is_any(&["alter", "drop"])) {
                db.forget_plans();
            }
            Ok(outcome?.affected)
        })
    }
}

impl From<Raw> for Expr {
    fn from(raw: Raw) -> Self {
        raw.expr()
    }
}

impl IntoColumn for Raw {
    fn into_column(self) -> Expr {
        self.expr()
    }
}

impl Condition for Raw {
    fn into_condition(self) -> Expr {
        self.expr()
    }
}

impl IntoList for Raw {
    fn holding(self, subject: Expr) -> Expr {
        raw("? in (?)").bind(subject).bind(self).expr()
    }
}

/// A whole `select` as raw SQL, for a CTE or a union.
impl From<Raw> for super::Query {
    fn from(query: Raw) -> Self {
        Self {
            db: query.db.clone(),
            select: Select::from(Table::of(raw("(?)").bind(query).alias("raw"))),
        }
    }
}
