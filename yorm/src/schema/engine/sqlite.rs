//! SQLite, which can alter little in place, and rebuilds a table for the rest.

mod alter;
mod compile;
mod create;
mod definition;
mod foreign_keys;
mod inspect;
mod rebuild;
mod recorder;
mod types;

use async_trait::async_trait;
pub(crate) use foreign_keys::{SQLITE_FOREIGN_KEYS_OFF, check_sqlite_foreign_keys};

use super::{SchemaEngine, run_atomically};
use crate::connection::Session;
use crate::schema::Schema;
use crate::schema::catalog::CatalogParser;
use crate::schema::operation::SchemaOperation;
use crate::sql::Flavor;
use crate::{Db, Engine, Result};

const ENGINE: Engine = Engine::Sqlite;

const PARSER: CatalogParser = CatalogParser {
    engine: ENGINE,
    plain_strings_have_escapes: false,
};

pub(super) struct SqliteSchemaEngine;

#[async_trait]
impl SchemaEngine for SqliteSchemaEngine {
    #[cfg(feature = "schema-files")]
    fn type_sql(&self, column: &crate::schema::Column) -> Result<String> {
        Ok(types::type_sql(column))
    }

    fn replace_view(&self, name: &str, query: &str) -> Vec<String> {
        vec![
            format!("drop view if exists {name}"),
            format!("create view {name} as {query}"),
        ]
    }

    /// SQLite deletes a table's rows before it drops it, which sets off `on delete` actions.
    async fn check_drop_table(&self, db: &Db, table: &str) -> Result<()> {
        db.refuse_cascade("dropping", table).await
    }

    async fn compile(&self, db: &Db, operations: &[SchemaOperation]) -> Result<Vec<Vec<String>>> {
        compile::compile(db, operations).await
    }

    async fn apply(&self, db: &Db, statements: &[String]) -> Result<()> {
        if statements.iter().any(|sql| sql == SQLITE_FOREIGN_KEYS_OFF) {
            // A pragma holds for one connection, so all of the statements must use the same one.
            db.on_pinned_connection(foreign_keys::run_with_keys_off(db, statements))
                .await
        } else {
            run_atomically(db, statements).await
        }
    }

    async fn inspect(
        &self,
        session: &mut Session,
        _flavor: Flavor,
        only_table: Option<&str>,
    ) -> Result<Schema> {
        inspect::read(session, only_table).await
    }
}
