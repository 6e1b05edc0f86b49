//! The Postgres driver.
//!
//! Postgres is strict about the types of parameters, so binding takes two steps. `plan` decides
//! each parameter's type, once for each statement, and `encode` writes the values in those types.

mod classify;
mod decode;
mod encode;
mod numeric;
mod plan;
mod plan_cache;
mod wire;

use futures_util::TryStreamExt;
use sqlx::postgres::PgArguments;
use sqlx::{PgConnection, SqlStr};

pub(super) use self::classify::classify;
use self::plan_cache::PlanCache;
use super::backend::{Backend, BoundStatement, ServerEvent, ServerEvents, impl_send};
use super::engine::DriverRow;
use super::row::Row;
use crate::{Engine, Result};

/// `COPY` data is sent in messages of this size.
const COPY_CHUNK_BYTES: usize = 64 * 1024;

impl Backend for sqlx::Postgres {
    const ENGINE: Engine = Engine::Postgres;

    type Plans = PlanCache;

    fn forget_plans(plans: &PlanCache) {
        plans.forget();
    }

    async fn bind(
        connection: &mut PgConnection,
        plans: &PlanCache,
        statement: BoundStatement<'_>,
    ) -> Result<(SqlStr, PgArguments)> {
        let plan = plans.get_or_learn(connection, statement).await?;
        let arguments = encode::arguments(&plan.parameters, statement.values)?;
        Ok((plan.sql.clone(), arguments))
    }

    impl_send!(DriverRow::Postgres);

    async fn copy_in(connection: &mut PgConnection, sql: &str, data: &[u8]) -> Result<u64> {
        let mut copy = connection.copy_in_raw(sql).await?;

        for chunk in data.chunks(COPY_CHUNK_BYTES) {
            copy.send(chunk).await?;
        }

        Ok(copy.finish().await?)
    }

    async fn copy_out(connection: &mut PgConnection, sql: &str) -> Result<Vec<u8>> {
        let mut chunks = connection.copy_out_raw(sql).await?;
        let mut data = Vec::new();

        while let Some(chunk) = chunks.try_next().await? {
            data.extend_from_slice(&chunk);
        }

        Ok(data)
    }
}
