//! How each engine's server is configured, and the one place here that picks by engine.

mod mysql;
mod postgres;

use super::config_file::{ServerTable, TestTable};
use crate::Engine;

/// The engine of a test for which nothing chooses one: the first whose cargo feature is on.
pub(super) const DEFAULT_ENGINE: Engine = if cfg!(feature = "postgres") {
    Engine::Postgres
} else if cfg!(feature = "mysql") {
    Engine::MySql
} else if cfg!(feature = "sqlite") {
    Engine::Sqlite
} else {
    Engine::Postgres
};

/// What differs between the engines that have a server.
pub(super) struct ServerConventions {
    /// The variable that gives the URL of a server for tests.
    pub(super) url_variable: &'static str,
    /// The variable that gives a Docker image.
    pub(super) image_variable: &'static str,
    /// Picks the engine's table out of `[test]` in the configuration.
    pub(super) config_table: fn(&TestTable) -> &ServerTable,
    /// The variable with an address that the driver connects to whatever host the URL has.
    pub(super) host_address_variable: Option<&'static str>,
    /// An AppArmor profile which, if it is installed, keeps the server out of `/dev/shm`.
    pub(super) apparmor_profile: Option<&'static str>,
}

/// Returns `None` for SQLite, which has no server.
pub(super) fn server_conventions(engine: Engine) -> Option<&'static ServerConventions> {
    match engine {
        Engine::Postgres => Some(&postgres::CONVENTIONS),
        Engine::MySql => Some(&mysql::CONVENTIONS),
        _ => None,
    }
}
