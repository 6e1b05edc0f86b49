//! A test's pool on SQLite.

use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::sqlite::{SqliteConnectOptions, SqliteSynchronous};
use sqlx::{Executor, SqliteConnection};
use yorm::__private::Session;

use super::TestDriver;
use crate::{Engine, Result, failure};

/// How long a connection waits for another one's lock on the file.
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);

const FIRST_BROKEN_FOREIGN_KEY: &str = r"
    select `table`, parent
    from pragma_foreign_key_check
    limit 1";

impl TestDriver for sqlx::Sqlite {
    const ENGINE: Engine = Engine::Sqlite;

    fn session(connection: PoolConnection<Self>) -> Session {
        Session::pooled(connection)
    }

    async fn execute(connection: &mut SqliteConnection, sql: &'static str) -> sqlx::Result<()> {
        connection.execute(sqlx::raw_sql(sql)).await?;
        Ok(())
    }

    /// Foreign keys are the only constraints that SQLite can defer.
    async fn check_deferred_constraints(session: &mut Session) -> Result<()> {
        let broken = session.batch(FIRST_BROKEN_FOREIGN_KEY).await?;

        match broken.decode::<(String, String)>()?.first() {
            Some((table, parent)) => Err(failure!(
                "a row of {table} refers to a missing row of {parent}"
            )),
            None => Ok(()),
        }
    }

    fn adjust_options(options: SqliteConnectOptions) -> SqliteConnectOptions {
        // A test's data need not survive a crash.
        options
            .synchronous(SqliteSynchronous::Off)
            .busy_timeout(BUSY_TIMEOUT)
    }
}
