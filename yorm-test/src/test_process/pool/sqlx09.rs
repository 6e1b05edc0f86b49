//! Pools and parameters of the sqlx that yorm itself uses.

#[path = "driver_parameters.rs"]
mod driver_parameters;
#[path = "driver_pool.rs"]
pub(super) mod driver_pool;

use sqlx::pool::{Pool, PoolConnection, PoolOptions};
use sqlx::{ColumnIndex, ConnectOptions, Connection, Database, Decode, Executor, Row};

type SqlxError = sqlx::Error;

fn convert_error(error: SqlxError) -> crate::Error {
    error.into()
}
