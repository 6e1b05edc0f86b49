//! What it takes on each engine to create, drop, copy and empty whole databases.

#[cfg(feature = "mysql")]
pub(crate) mod mysql;
#[cfg(feature = "postgres")]
pub(crate) mod postgres;
#[cfg(feature = "sqlite")]
mod sqlite;
mod tables;

use async_trait::async_trait;
pub(crate) use tables::is_ledger;
pub use tables::{Table, Tables, truncate_except};

use crate::connection::{Address, Session, feature_is_off};
use crate::{Engine, Result};

/// A database, and the login that may create and drop it.
#[derive(Debug, Clone)]
pub(crate) struct Site {
    pub(crate) database: Address,
    pub(crate) admin: Option<Address>,
}

#[cfg(any(feature = "postgres", feature = "mysql"))]
impl Site {
    fn name(&self) -> Result<String> {
        self.database.database().ok_or_else(|| {
            crate::Error::invalid(format!("the URL {} names no database", self.database))
        })
    }

    fn owner(&self) -> Result<String> {
        self.database.user().ok_or_else(|| {
            crate::Error::invalid(format!("the URL {} names no user", self.database))
        })
    }
}

/// What managing a database takes on one engine.
#[async_trait]
pub(crate) trait Admin: Sync {
    async fn create_owner(&self, site: &Site) -> Result<bool>;
    async fn create(&self, site: &Site, collation: Option<&str>) -> Result<bool>;
    async fn drop(&self, site: &Site) -> Result<bool>;
    async fn copy(&self, site: &Site, name: &str) -> Result<()>;
    async fn tables(&self, session: &mut Session) -> Result<Tables>;
    /// Empties the tables and restarts their ids. No other table refers to them.
    async fn empty(&self, session: &mut Session, tables: &[&Table]) -> Result<()>;
    async fn sync_sequences(&self, session: &mut Session) -> Result<()>;
}

pub(crate) fn admin(engine: Engine) -> Result<&'static dyn Admin> {
    match engine {
        #[cfg(feature = "postgres")]
        Engine::Postgres => Ok(&postgres::Postgres),
        #[cfg(feature = "mysql")]
        Engine::MySql => Ok(&mysql::MySql),
        #[cfg(feature = "sqlite")]
        Engine::Sqlite => Ok(&sqlite::Sqlite),
        #[allow(unreachable_patterns)]
        engine => Err(feature_is_off(engine)),
    }
}

/// Whether a statement did its work, where failing with `needless` means that there was none.
#[cfg(any(feature = "postgres", feature = "mysql"))]
fn was_needed<T>(result: Result<T>, needless: crate::ErrorKind) -> Result<bool> {
    match result {
        Err(error) if error.kind() == needless => Ok(false),
        other => other.map(|_| true),
    }
}

/// Moves each id sequence past the ids that its table holds.
pub(crate) async fn sync_sequences(session: &mut Session) -> Result<()> {
    admin(session.engine())?.sync_sequences(session).await
}
