//! What differs between the engines when a statement is run. This is the one place in `query` that
//! picks by engine. Differences in the text of a statement belong to `sql::dialect`.
//!
//! An async hook allocates its future. So an everyday statement calls only the plain hooks, which
//! say whether an async one is needed.

mod mysql;
mod postgres;
mod sqlite;

use async_trait::async_trait;

use crate::connection::QueryOutcome;
use crate::sql::{Flavor, InsertStatement, QualifiedName, Text, UpdateOrDelete, Values};
use crate::{Db, Engine, Error, Result};

pub(super) fn hooks(engine: Engine) -> &'static dyn QueryHooks {
    match engine {
        Engine::Postgres => &postgres::PostgresQueries,
        Engine::MySql => &mysql::MySqlQueries,
        Engine::Sqlite => &sqlite::SqliteQueries,
    }
}

#[async_trait]
pub(super) trait QueryHooks: Sync {
    /// What runs this insert, if the engine lacks a clause that it needs.
    fn insert_emulator(
        &self,
        _insert: &InsertStatement,
        _flavor: Flavor,
    ) -> Option<&'static dyn ClauseEmulator> {
        None
    }

    /// What runs this update or delete, if the engine lacks a clause that it needs.
    fn write_emulator(&self, _write: &UpdateOrDelete) -> Option<&'static dyn ClauseEmulator> {
        None
    }

    /// Whether the server reports two affected rows for each row that an upsert merged.
    fn counts_merged_rows_twice(&self) -> bool {
        false
    }

    /// Whether [`Self::load_primary_key`] must be called before this statement is rendered.
    fn needs_primary_key(&self, _write: &UpdateOrDelete) -> bool {
        false
    }

    /// The columns of a table's primary key. With none, a statement goes by the hidden row id.
    async fn load_primary_key(&self, _db: &Db, _table: &QualifiedName) -> Result<Vec<Text>> {
        Ok(Vec::new())
    }

    /// Empties a table and restarts its ids, without changing any other table.
    async fn truncate(&self, db: &Db, table: QualifiedName) -> Result<()>;

    /// What stands before a statement to get its plan.
    fn explain_keyword(&self) -> &'static str {
        "explain"
    }

    /// Whether a column in the result of `explain` is worth showing.
    fn shows_plan_column(&self, _column: &str) -> bool {
        true
    }

    /// How one value in the result of `explain` is shown.
    fn format_plan_value(&self, _column: &str, value: String) -> String {
        value
    }
}

/// Does in several statements what an engine has no clause for.
#[async_trait]
pub(super) trait ClauseEmulator: Sync {
    /// Inserts rows that all have the same columns. The caller has begun a transaction.
    async fn insert(
        &self,
        db: &Db,
        flavor: Flavor,
        insert: &InsertStatement,
        rows: &[Values],
    ) -> Result<QueryOutcome>;

    /// Runs an update or a delete, in a transaction of its own.
    async fn update_or_delete(&self, db: &Db, write: UpdateOrDelete) -> Result<QueryOutcome>;
}

/// What `to_sql` says of a statement that needs a [`ClauseEmulator`].
pub(super) fn not_one_statement(engine: Engine) -> Error {
    Error::unsupported(
        engine,
        "showing this as one statement, since `returning` and `ignore` take several",
    )
}
