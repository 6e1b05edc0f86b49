//! What models need to know about each engine. This is the only place that picks by engine.

mod mysql;
mod postgres;
mod sqlite;

use crate::Engine;

/// The facts about an engine that change which statements a model sends.
pub(super) struct ModelCapabilities {
    /// Whether one statement can both update a row and return it.
    pub(super) update_returns_rows: bool,
    /// Whether a transaction has to use a locking read to see a row that another has committed
    /// since its first read.
    pub(super) only_locking_reads_see_new_commits: bool,
}

pub(super) fn capabilities(engine: Engine) -> &'static ModelCapabilities {
    match engine {
        Engine::Postgres => &postgres::CAPABILITIES,
        Engine::MySql => &mysql::CAPABILITIES,
        Engine::Sqlite => &sqlite::CAPABILITIES,
    }
}
