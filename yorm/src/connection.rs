//! One connection to any engine: binding values, sending SQL, reading rows.
//!
//! Everything that touches a sqlx driver is here, in one module for each engine.

mod address;
mod backend;
mod failure;
#[cfg(feature = "mysql")]
mod mysql;
mod pool;
#[cfg(feature = "postgres")]
mod postgres;
mod row;
mod session;
#[cfg(feature = "sqlite")]
mod sqlite;

pub use address::Address;
pub(crate) use backend::{Backend, Event};
pub use pool::NewConnection;
pub(crate) use pool::{AnyPool, PoolSettings, open, wrap};
#[cfg(feature = "models")]
pub(crate) use row::Plain;
pub use row::{ColumnIndex, FromRow, Row};
pub(crate) use session::Sink;
pub use session::{Outcome, Session};

/// Evaluates an expression with a type name standing for the engine's sqlx database type.
macro_rules! with_backend {
    ($engine:expr, $backend:ident => $body:expr) => {
        match $engine {
            #[cfg(feature = "postgres")]
            crate::Engine::Postgres => {
                type $backend = sqlx::Postgres;
                $body
            }
            #[cfg(feature = "mysql")]
            crate::Engine::MySql => {
                type $backend = sqlx::MySql;
                $body
            }
            #[cfg(feature = "sqlite")]
            crate::Engine::Sqlite => {
                type $backend = sqlx::Sqlite;
                $body
            }
            #[allow(unreachable_patterns)]
            engine => Err(crate::connection::feature_is_off(engine)),
        }
    };
}
pub(crate) use with_backend;

/// The error for an engine that was not compiled in.
pub fn feature_is_off(engine: crate::Engine) -> crate::Error {
    crate::Error::unsupported(
        engine,
        format!("the cargo feature `{}` is off", engine.key()),
    )
}
