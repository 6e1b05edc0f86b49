//! A test's pool on MySQL and MariaDB.

mod temporary_account;

use sqlx::pool::PoolConnection;
use sqlx::{Executor, MySqlConnection};
pub(super) use temporary_account::TemporaryAccount;
use yorm::__private::Session;

use super::TestDriver;
use crate::{Engine, Result};

impl TestDriver for sqlx::MySql {
    const ENGINE: Engine = Engine::MySql;

    const TRANSACTION_ENDED_BY: &'static str =
        "COMMIT, ROLLBACK, BEGIN or a change of schema, which commits on MySQL";

    fn session(connection: PoolConnection<Self>) -> Session {
        Session::pooled(connection)
    }

    async fn execute(connection: &mut MySqlConnection, sql: &'static str) -> sqlx::Result<()> {
        connection.execute(sqlx::raw_sql(sql)).await?;
        Ok(())
    }

    /// MySQL cannot defer a constraint, so there is nothing to check.
    async fn check_deferred_constraints(_: &mut Session) -> Result<()> {
        Ok(())
    }
}
