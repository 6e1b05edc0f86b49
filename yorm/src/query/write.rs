//! Updating and deleting.

use futures_util::future::BoxFuture;

use super::fetch::required;
use super::{Insert, Query, mysql, postgres, raw};
use crate::connection::Outcome;
use crate::sql::{Change, Expr, Flavor, IntoColumns, Node, Select, Source, Sql, Values, render};
use crate::{Db, Engine, Error, FromRow, Result, Row};

/// An update or a delete. Await it to run it and get the number of rows that it matched.
#[derive(Debug, Clone)]
#[must_use]
pub struct Write {
    db: Option<Db>,
    change: Change,
}

/// A write that gives back rows. Await it to get them.
#[derive(Debug, Clone)]
#[must_use]
pub struct Returning(pub(super) Statement);

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "it is built, moved once and run")]
pub(super) enum Statement {
    Insert(Insert),
    Change(Write),
}

impl Query {
    /// Sets columns in the rows that the query finds. Its joins and its limit are honoured.
    pub fn update(self, values: Values) -> Write {
        Write {
            db: self.db,
            change: Change::new(self.select, Some(values)),
        }
    }

    /// Adds to a column, in the database.
    pub fn increment(self, column: &str, amount: impl Into<Expr>) -> Write {
        let current = self.own_column(column);
        self.update(Values::new().set(column.to_owned(), current + amount))
    }

    /// Subtracts from a column, in the database.
    pub fn decrement(self, column: &str, amount: impl Into<Expr>) -> Write {
        let current = self.own_column(column);
        self.update(Values::new().set(column.to_owned(), current - amount))
    }

    fn own_column(&self, column: &str) -> Expr {
        match self
            .select
            .from
            .as_ref()
            .filter(|_| !self.select.joins.is_empty())
        {
            Some(table) => Expr(Node::Column(table.qualifier().child(column.to_owned()))),
            None => Expr::column(column.to_owned()),
        }
    }

    /// Deletes the rows that the query finds. Its joins and its limit are honoured.
    pub fn delete(self) -> Write {
        Write {
            db: self.db,
            change: Change::new(self.select, None),
        }
    }

    /// Empties the table and restarts its ids. It never cascades.
    ///
    /// Postgres and MySQL refuse if another table refers to this one, and SQLite if a row does.
    pub async fn truncate(self) -> Result<()> {
        let db = Db::or_current(self.db.as_ref())?;
        let name = match self.whole_table("truncate")?.source {
            Source::Named(name) => name,
            _ => {
                return Err(Error::invalid(
                    "only a table that is given by name can be truncated",
                ));
            }
        };
        let table = || Expr(Node::Column(name.clone()));
        match db.engine() {
            Engine::Postgres => db
                .raw("truncate ? restart identity")
                .bind(table())
                .await
                .map(drop),
            Engine::MySql if db.in_transaction() => Err(Error::unsupported(
                Engine::MySql,
                "truncating inside a transaction, which it would commit",
            )
            .hint("use `delete`")),
            Engine::MySql => db.raw("truncate ?").bind(table()).await.map(drop),
            Engine::Sqlite => {
                db.transaction(async {
                    db.refuse_cascade("truncating", &name.last).await?;
                    db.table(table()).delete().await?;
                    if db
                        .table("sqlite_schema")
                        .filter(raw("name = 'sqlite_sequence'"))
                        .exists()
                        .await?
                    {
                        db.raw("delete from sqlite_sequence where name = ? collate nocase")
                            .bind(&*name.last)
                            .await?;
                    }
                    Ok(())
                })
                .await
            }
        }
    }

    /// The table, for a statement that could honour no other clause.
    pub(super) fn whole_table(&self, statement: &str) -> Result<crate::sql::Table> {
        let table = self
            .select
            .from
            .clone()
            .filter(|table| Select::from(table.clone()) == self.select);
        table.ok_or_else(|| {
            Error::invalid(format!(
                "`{statement}` takes a table and nothing more, so this query's other clauses would be lost"
            ))
        })
    }
}

impl Db {
    /// SQLite empties a table by deleting its rows, which would reach those that refer to them.
    pub(crate) async fn refuse_cascade(&self, action: &str, table: &str) -> Result<()> {
        let children = "select t.name from sqlite_schema t, pragma_foreign_key_list(t.name) k \
            where t.type = 'table' and t.name <> :name collate nocase and k.`table` = :name collate nocase \
            and k.on_delete not in ('NO ACTION', 'RESTRICT')";
        for child in self
            .raw(children)
            .bind_named("name", table)
            .all_as::<String>()
            .await?
        {
            if self.table(Expr::column(child.clone())).exists().await? {
                return Err(Error::invalid(format!(
                    "{action} {table} would change the rows of {child}, which refer to it"
                ))
                .hint("delete its rows first, if that is meant"));
            }
        }
        Ok(())
    }
}

impl Write {
    /// Gives back these columns of the rows: as they are after an update, or were before a delete.
    pub fn returning(mut self, columns: impl IntoColumns) -> Returning {
        self.change.returning = columns.into_columns();
        Returning(Statement::Change(self))
    }

    /// The text and the bindings for an engine. No connection is needed.
    pub fn to_sql(&self, engine: Engine) -> Result<Sql> {
        if engine == Engine::MySql && !self.change.returning.is_empty() {
            return Err(mysql::several_statements());
        }
        self.change.to_sql(engine.into())
    }

    async fn run(mut self) -> Result<Outcome> {
        let db = Db::or_current(self.db.as_ref())?;
        if db.engine() == Engine::MySql && !self.change.returning.is_empty() {
            return Box::pin(mysql::change_returning(&db, self.change)).await;
        }
        if db.engine() == Engine::Postgres
            && (self.change.is_narrowed() || self.change.has_outer_join())
        {
            self.change.key =
                Box::pin(postgres::primary_key(&db, self.change.rows.from.as_ref())).await?;
        }
        db.run(&self.change.to_sql(db.flavor().await?)?).await
    }
}

impl Change {
    pub(super) fn to_sql(&self, flavor: Flavor) -> Result<Sql> {
        render(flavor, |out| out.change(self).map(drop))
    }
}

impl IntoFuture for Write {
    type Output = Result<u64>;
    type IntoFuture = BoxFuture<'static, Result<u64>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move { Ok(self.run().await?.affected) })
    }
}

impl Returning {
    /// The rows, as structs, tuples or single values.
    pub async fn all_as<T: FromRow>(self) -> Result<Vec<T>> {
        match self.0 {
            Statement::Insert(insert) => insert.run().await?.decode(),
            Statement::Change(write) => write.run().await?.decode(),
        }
    }

    /// The first row. Without one it is [`Error::NotFound`].
    pub async fn one<T: FromRow>(self) -> Result<T> {
        T::from_row(required(self.await?.into_iter().next())?)
    }

    /// The text and the bindings for an engine. On MySQL it takes several statements, and is refused.
    pub fn to_sql(&self, engine: Engine) -> Result<Sql> {
        match &self.0 {
            Statement::Insert(insert) => insert.to_sql(engine),
            Statement::Change(write) => write.to_sql(engine),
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
