//! The steps of seeding that differ by engine.

mod mysql;
mod postgres;
mod sqlite;

use async_trait::async_trait;

use super::batch::RowBatch;
use crate::{Db, Engine, Result};

/// What seeding asks of an engine. Every hook is called inside the seeds' transaction.
#[async_trait]
pub(super) trait SeedHooks: Sync {
    /// Puts off the checks of foreign keys until the commit, as far as the engine can.
    async fn defer_foreign_keys(&self, _db: &Db) -> Result<()> {
        Ok(())
    }

    /// The foreign keys that point into this database from other databases of the server.
    async fn keys_from_other_databases(&self, _db: &Db) -> Result<Vec<IncomingKey>> {
        Ok(Vec::new())
    }

    /// Inserts rows that have at least one value. An error names the row, if it can be found.
    async fn insert(&self, db: &Db, batch: &RowBatch<'_>) -> Result<()> {
        batch.insert_with_bindings(db).await
    }

    /// Moves the counters of ids past the ids that were inserted. Most engines do so by themselves.
    async fn sync_sequences(&self, _db: &Db) -> Result<()> {
        Ok(())
    }
}

/// A foreign key of a table that the seeds do not fill.
pub(super) struct IncomingKey {
    /// The table that has the key.
    pub(super) table: String,
    pub(super) columns: Vec<String>,
    /// The table that it refers to.
    pub(super) target: String,
}

pub(super) fn hooks(engine: Engine) -> &'static dyn SeedHooks {
    match engine {
        Engine::Postgres => &postgres::PostgresSeedHooks,
        Engine::MySql => &mysql::MySqlSeedHooks,
        Engine::Sqlite => &sqlite::SqliteSeedHooks,
    }
}
