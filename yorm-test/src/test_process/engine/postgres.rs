//! A test's pool on Postgres.

use sqlx::pool::PoolConnection;
use sqlx::{Executor, PgConnection};
use yorm::__private::{ErrorExt, Session};

use super::TestDriver;
use crate::{Engine, Result};

/// The SQLSTATE of "current transaction is aborted".
const IN_FAILED_TRANSACTION: &str = "25P02";

impl TestDriver for sqlx::Postgres {
    const ENGINE: Engine = Engine::Postgres;

    fn session(connection: PoolConnection<Self>) -> Session {
        Session::pooled(connection)
    }

    async fn execute(connection: &mut PgConnection, sql: &'static str) -> sqlx::Result<()> {
        connection.execute(sqlx::raw_sql(sql)).await?;
        Ok(())
    }

    async fn check_deferred_constraints(session: &mut Session) -> Result<()> {
        match session.batch("set constraints all immediate").await {
            Ok(_) => Ok(()),
            // The test's last statement failed, which it has had the chance to see.
            Err(error) if error.code() == Some(IN_FAILED_TRANSACTION) => Ok(()),
            Err(error) => Err(error),
        }
    }
}
