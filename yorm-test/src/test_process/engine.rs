//! What a test's process does differently on each engine, and the one place that picks the driver.

#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "sqlite")]
mod sqlite;

use sqlx::Connection;
use sqlx::pool::PoolConnection;
use yorm::__private::{Address, Session, feature_is_off};

use super::confinement::ConfinedLogin;
use crate::{Engine, Result};

/// A driver's options for connecting, such as `PgConnectOptions`.
pub(super) type DriverOptions<DB> = <<DB as sqlx::Database>::Connection as Connection>::Options;

/// One of sqlx's drivers, with the hooks that a test's pool needs.
pub trait TestDriver: yorm::SqlxDatabase {
    const ENGINE: Engine;

    /// What can end a transaction, in the words of an error message.
    const TRANSACTION_ENDED_BY: &'static str = "COMMIT or ROLLBACK";

    /// Wraps a connection in yorm's type for any engine.
    fn session(connection: PoolConnection<Self>) -> Session;

    /// Runs SQL on a bare connection. sqlx implements `Executor` only for each concrete type.
    fn execute(
        connection: &mut Self::Connection,
        sql: &'static str,
    ) -> impl Future<Output = sqlx::Result<()>> + Send;

    /// Fails if a deferred constraint would make the open transaction's commit fail.
    fn check_deferred_constraints(session: &mut Session)
    -> impl Future<Output = Result<()>> + Send;

    /// Changes the options for connecting to what suits a test.
    fn adjust_options(options: DriverOptions<Self>) -> DriverOptions<Self> {
        options
    }
}

/// Work that is generic over the driver. It stands in for a closure, which cannot be generic.
pub(super) trait DriverTask {
    type Output;

    fn run<DB: TestDriver>(self) -> Result<Self::Output>;
}

/// Runs a task with an engine's driver. Fails if the engine's cargo feature is off.
pub(super) fn with_driver<T: DriverTask>(engine: Engine, task: T) -> Result<T::Output> {
    match engine {
        #[cfg(feature = "postgres")]
        Engine::Postgres => task.run::<sqlx::Postgres>(),
        #[cfg(feature = "mysql")]
        Engine::MySql => task.run::<sqlx::MySql>(),
        #[cfg(feature = "sqlite")]
        Engine::Sqlite => task.run::<sqlx::Sqlite>(),
        engine => Err(feature_is_off(engine)),
    }
}

/// Creates a login that is confined to a test database, if the given login may, and if the engine
/// needs one. A connection to Postgres cannot reach the tables of another database.
pub(super) async fn confined_login(address: &Address) -> Option<Box<dyn ConfinedLogin>> {
    match address.engine() {
        #[cfg(feature = "mysql")]
        Engine::MySql => Some(Box::new(mysql::TemporaryAccount::create(address).await?)),
        _ => None,
    }
}
