//! Making changes to a database's schema.

use futures_util::future::BoxFuture;

use super::ddl::{compile, qualified};
use super::operation::{Alteration, Operation};
use super::{EnumChange, Schema, Table, TableBuilder, inspect};
use crate::sql::{Flavor, Select, render_inline};
use crate::{Db, Engine, Error, Query, Result};

/// Begins the statements that rebuild a SQLite table. It does nothing inside a transaction, so
/// whoever runs them must see to it beforehand.
pub(crate) const SQLITE_KEYS_OFF: &str = "pragma foreign_keys = off";

/// Creates, changes and reads the tables of a database. See [`Db::schema`].
#[derive(Debug, Clone)]
pub struct SchemaBuilder {
    db: Db,
}

/// A change of schema. Await it to make it.
///
/// On Postgres and SQLite it is made wholly or not at all.
#[derive(Debug)]
#[must_use]
pub struct SchemaChange {
    db: Db,
    request: Request,
    /// It is not made if this table exists.
    unless: Option<String>,
}

#[derive(Debug)]
enum Request {
    Create(TableBuilder),
    Alter(TableBuilder),
    View {
        name: String,
        select: Box<Select>,
        replaces: bool,
        is_materialized: bool,
    },
    Enum {
        table: String,
        column: String,
        change: EnumChange,
    },
    Drop {
        words: &'static str,
        table: String,
    },
    Ready(Result<String>),
}

impl Db {
    /// The schema builder.
    pub fn schema(&self) -> SchemaBuilder {
        SchemaBuilder { db: self.clone() }
    }
}

impl SchemaBuilder {
    fn change(&self, request: Request) -> SchemaChange {
        SchemaChange {
            db: self.db.clone(),
            request,
            unless: None,
        }
    }

    fn statement(&self, words: &str, name: &str) -> SchemaChange {
        self.change(Request::Ready(Ok(format!(
            "{words} {}",
            qualified(self.db.engine(), name)
        ))))
    }

    fn on_postgres(&self, words: &str, name: &str) -> SchemaChange {
        match self.db.engine() {
            Engine::Postgres => self.statement(words, name),
            engine => self.change(Request::Ready(Err(Error::unsupported(
                engine,
                format!("`{words}`"),
            )))),
        }
    }

    /// Creates a table, which may be named `schema.table`.
    pub fn create_table(
        &self,
        name: &str,
        describe: impl FnOnce(&mut TableBuilder),
    ) -> SchemaChange {
        self.change(Request::Create(TableBuilder::filled(name, describe)))
    }

    /// Creates a table and its indexes, unless one of that name exists.
    pub fn create_table_if_not_exists(
        &self,
        name: &str,
        describe: impl FnOnce(&mut TableBuilder),
    ) -> SchemaChange {
        SchemaChange {
            unless: Some(name.to_owned()),
            ..self.create_table(name, describe)
        }
    }

    /// Changes a table. What SQLite cannot do in place it does by rebuilding the table.
    pub fn alter_table(
        &self,
        name: &str,
        describe: impl FnOnce(&mut TableBuilder),
    ) -> SchemaChange {
        self.change(Request::Alter(TableBuilder::filled(name, describe)))
    }

    /// Renames a table.
    pub fn rename_table(&self, from: &str, to: &str) -> SchemaChange {
        let engine = self.db.engine();
        self.change(Request::Ready(Ok(format!(
            "alter table {} rename to {}",
            qualified(engine, from),
            qualified(engine, to)
        ))))
    }

    /// Drops a table.
    pub fn drop_table(&self, name: &str) -> SchemaChange {
        self.change(Request::Drop {
            words: "drop table",
            table: name.to_owned(),
        })
    }

    /// Drops a table, if there is one.
    pub fn drop_table_if_exists(&self, name: &str) -> SchemaChange {
        self.change(Request::Drop {
            words: "drop table if exists",
            table: name.to_owned(),
        })
    }

    fn view(
        &self,
        name: &str,
        query: Query,
        replaces: bool,
        is_materialized: bool,
    ) -> SchemaChange {
        self.change(Request::View {
            name: name.to_owned(),
            select: Box::new(query.select),
            replaces,
            is_materialized,
        })
    }

    /// Creates a view. The query's values are written into it.
    pub fn create_view(&self, name: &str, query: impl Into<Query>) -> SchemaChange {
        self.view(name, query.into(), false, false)
    }

    /// Creates a view, in place of any of that name.
    pub fn create_or_replace_view(&self, name: &str, query: impl Into<Query>) -> SchemaChange {
        self.view(name, query.into(), true, false)
    }

    /// Drops a view.
    pub fn drop_view(&self, name: &str) -> SchemaChange {
        self.statement("drop view", name)
    }

    /// Drops a view, if there is one.
    pub fn drop_view_if_exists(&self, name: &str) -> SchemaChange {
        self.statement("drop view if exists", name)
    }

    /// Creates a materialized view, on Postgres.
    pub fn create_materialized_view(&self, name: &str, query: impl Into<Query>) -> SchemaChange {
        self.view(name, query.into(), false, true)
    }

    /// Fills a materialized view again, on Postgres.
    pub fn refresh_materialized_view(&self, name: &str) -> SchemaChange {
        self.on_postgres("refresh materialized view", name)
    }

    /// Drops a materialized view, on Postgres.
    pub fn drop_materialized_view(&self, name: &str) -> SchemaChange {
        self.on_postgres("drop materialized view", name)
    }

    /// Drops the type of a native enum, which outlives its tables. Other engines have none to drop.
    pub fn drop_enum_type(&self, name: &str) -> SchemaChange {
        if self.db.engine() == Engine::Postgres {
            self.statement("drop type", name)
        } else {
            self.change(Request::Ready(Ok(String::new())))
        }
    }

    /// Adds, renames and removes the values of an enum column, and moves the rows that hold them.
    ///
    /// A native type is changed for all of its columns.
    pub fn change_enum(&self, table: &str, column: &str, change: EnumChange) -> SchemaChange {
        self.change(Request::Enum {
            table: table.to_owned(),
            column: column.to_owned(),
            change,
        })
    }

    /// Whether there is a table of this name.
    pub async fn has_table(&self, name: &str) -> Result<bool> {
        Ok(self.table(name).await?.is_some())
    }

    /// Whether there is a table of this name with such a column.
    pub async fn has_column(&self, table: &str, column: &str) -> Result<bool> {
        Ok(self
            .table(table)
            .await?
            .is_some_and(|table| table.column(column).is_some()))
    }

    /// One table as it is now.
    pub async fn table(&self, name: &str) -> Result<Option<Table>> {
        Ok(inspect::read(&self.db, Some(name)).await?.tables.pop())
    }

    /// All tables and views as they are now, in a fixed number of queries.
    pub async fn inspect(&self) -> Result<Schema> {
        inspect::read(&self.db, None).await
    }
}

impl SchemaChange {
    /// The statements that would make it. It may read the database, and changes nothing.
    pub async fn to_sql(self) -> Result<Vec<String>> {
        if let Some(table) = &self.unless
            && self.db.schema().has_table(table).await?
        {
            return Ok(Vec::new());
        }
        let flavor = self.db.flavor().await?;
        let operations = match self.request {
            Request::Create(table) => vec![Operation::CreateTable(table.table(flavor)?)],
            Request::Alter(table) => vec![Operation::AlterTable {
                name: table.name().to_owned(),
                alterations: table.alterations(flavor)?,
                current: None,
            }],
            Request::Enum {
                table,
                column,
                change,
            } => change.operations(&self.db, &table, &column).await?,
            Request::View {
                name,
                select,
                replaces,
                is_materialized,
            } => {
                return view(flavor, &name, &select, replaces, is_materialized);
            }
            Request::Drop { words, table } => {
                if flavor.engine == Engine::Sqlite {
                    self.db.refuse_cascade("dropping", &table).await?;
                }
                vec![Operation::Sql(format!(
                    "{words} {}",
                    qualified(flavor.engine, &table)
                ))]
            }
            Request::Ready(sql) => {
                return Ok(Some(sql?)
                    .into_iter()
                    .filter(|sql| !sql.is_empty())
                    .collect());
            }
        };
        self.db.refuse_invented_values(&operations).await?;
        Ok(compile(&self.db, &operations).await?.concat())
    }
}

fn view(
    flavor: Flavor,
    name: &str,
    select: &Select,
    replaces: bool,
    is_materialized: bool,
) -> Result<Vec<String>> {
    let (name, query) = (
        qualified(flavor.engine, name),
        render_inline(flavor, |out| out.select(select).map(drop))?,
    );
    Ok(match (flavor.engine, replaces, is_materialized) {
        (Engine::Postgres, _, true) => vec![format!("create materialized view {name} as {query}")],
        (engine, _, true) => return Err(Error::unsupported(engine, "a materialized view")),
        (Engine::Sqlite, true, _) => {
            vec![
                format!("drop view if exists {name}"),
                format!("create view {name} as {query}"),
            ]
        }
        (_, true, _) => vec![format!("create or replace view {name} as {query}")],
        (_, false, _) => vec![format!("create view {name} as {query}")],
    })
}

impl IntoFuture for SchemaChange {
    type Output = Result<()>;
    type IntoFuture = BoxFuture<'static, Result<()>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            let db = self.db.clone();
            db.change_schema(&self.to_sql().await?).await
        })
    }
}

impl Db {
    /// MySQL would fill a new required column with zeros, where the others refuse it.
    pub(crate) async fn refuse_invented_values(&self, operations: &[Operation]) -> Result<()> {
        for operation in operations {
            let (
                Operation::AlterTable {
                    name, alterations, ..
                },
                Engine::MySql,
            ) = (operation, self.engine())
            else {
                continue;
            };
            for alteration in alterations {
                if let Alteration::AddColumn(column) = alteration
                    && !column.nullable
                    && !column.auto_increment
                    && column.default.is_none()
                    && column.generated.is_none()
                    && self.table(name).exists().await.unwrap_or(false)
                {
                    return Err(Error::invalid(format!(
                        "the rows of {name} would have no value for the new column `{}`",
                        column.name
                    ))
                    .hint("give it a default, or let it be NULL"));
                }
            }
        }
        Ok(())
    }

    /// Runs statements that change the schema, as one if the engine can.
    pub(crate) async fn change_schema(&self, statements: &[String]) -> Result<()> {
        let run = async {
            for statement in statements {
                if statement != SQLITE_KEYS_OFF {
                    self.batch(statement).await?;
                }
            }
            Ok(())
        };
        let result = match self.engine() {
            Engine::MySql if self.in_transaction() => Err(Error::unsupported(
                Engine::MySql,
                "changing the schema inside a transaction, which it would commit",
            )),
            Engine::MySql => run.await,
            Engine::Sqlite
                if statements
                    .iter()
                    .any(|statement| statement == SQLITE_KEYS_OFF) =>
            {
                self.pinned(self.without_keys(statements, run)).await
            }
            _ if statements.len() == 1 => run.await,
            _ => self.transaction(run).await,
        };
        self.forget_plans();
        result
    }

    /// Dropping a table with foreign keys on would delete its children's rows.
    async fn without_keys(
        &self,
        statements: &[String],
        run: impl Future<Output = Result<()>>,
    ) -> Result<()> {
        let are_on = async || {
            Ok::<_, Error>(
                self.control("select * from pragma_foreign_keys")
                    .await?
                    .decode::<bool>()?
                    == [true],
            )
        };
        let were_on = are_on().await?;
        self.control(SQLITE_KEYS_OFF).await?;
        if are_on().await? {
            let parents = self.control("select k.`table` from sqlite_schema t, pragma_foreign_key_list(t.name) k where t.type = 'table'").await?.decode::<String>()?;
            let is_dropped = |table: &&String| {
                statements.iter().any(|statement| {
                    statement.eq_ignore_ascii_case(&format!(
                        "drop table {}",
                        Engine::Sqlite.quote(table)
                    ))
                })
            };
            if let Some(table) = parents.iter().find(is_dropped) {
                return Err(Error::unsupported(
                    Engine::Sqlite,
                    format!(
                        "rebuilding {table} inside a transaction, since foreign keys refer to it"
                    ),
                )
                .hint("alter it outside the transaction, or in a migration"));
            }
        }
        let checked = async {
            run.await?;
            self.with_session(check_sqlite_keys).await
        };
        let result = self.transaction(checked).await;
        self.control(if were_on {
            "pragma legacy_alter_table = off; pragma foreign_keys = on"
        } else {
            "pragma legacy_alter_table = off"
        })
        .await?;
        result
    }
}

/// Checks what SQLite did not while its foreign keys were off.
pub(crate) async fn check_sqlite_keys(session: &mut crate::connection::Session) -> Result<()> {
    match session
        .batch("select `table`, parent from pragma_foreign_key_check limit 1")
        .await?
        .decode::<(String, String)>()?
        .pop()
    {
        Some((table, parent)) => Err(Error::invalid(format!(
            "a row of {table} would refer to a missing row of {parent}"
        ))),
        None => Ok(()),
    }
}
