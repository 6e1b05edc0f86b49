//! Picks the implementation of [`DatabaseAdmin`] for an engine.

use super::DatabaseAdmin;
use crate::connection::feature_is_off;
use crate::{Engine, Result};

/// Fails if the engine's cargo feature is off.
pub(crate) fn admin_for(engine: Engine) -> Result<&'static dyn DatabaseAdmin> {
    match engine {
        #[cfg(feature = "postgres")]
        Engine::Postgres => Ok(&super::postgres::PostgresAdmin),
        #[cfg(feature = "mysql")]
        Engine::MySql => Ok(&super::mysql::MySqlAdmin),
        #[cfg(feature = "sqlite")]
        Engine::Sqlite => Ok(&super::sqlite::SqliteAdmin),
        #[allow(unreachable_patterns)]
        engine => Err(feature_is_off(engine)),
    }
}
