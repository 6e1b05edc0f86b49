//! What each engine's driver must provide.

use futures_util::stream::BoxStream;
use sqlx::SqlStr;

use super::{Address, Row};
use crate::{Engine, Error, Result, Value};

/// One thing that the server sent back.
pub(crate) enum ServerEvent {
    Row(Row),
    /// A statement finished.
    Done {
        affected: u64,
        /// The first key that the statement generated, if the engine reports it this way.
        first_id: Option<u64>,
    },
}

pub(crate) type ServerEvents<'a> = BoxStream<'a, sqlx::Result<ServerEvent>>;

pub(crate) type ConnectOptionsOf<B> =
    <<B as sqlx::Database>::Connection as sqlx::Connection>::Options;

/// The part of a driver that differs by engine.
pub(crate) trait Backend: sqlx::Database {
    const ENGINE: Engine;

    /// What is learnt about statements. All connections to one database share it.
    type Plans: Default + Send + Sync + 'static;

    fn connect_options(address: &Address) -> sqlx::Result<ConnectOptionsOf<Self>> {
        address.expose().parse()
    }

    /// Forgets what was learnt, after the schema has changed.
    fn forget_plans(_plans: &Self::Plans) {}

    /// Returns the text to prepare, and the encoded values.
    fn bind(
        connection: &mut Self::Connection,
        plans: &Self::Plans,
        statement: BoundStatement<'_>,
    ) -> impl Future<Output = Result<(SqlStr, Self::Arguments)>> + Send;

    /// Sends SQL. Without arguments it is not prepared, and may hold several statements.
    fn send(
        connection: &mut Self::Connection,
        sql: SqlStr,
        arguments: Option<Self::Arguments>,
    ) -> ServerEvents<'_>;

    /// The first key that a statement generated, on an engine that may lack `returning`.
    fn first_generated_id(_result: &Self::QueryResult) -> Option<u64> {
        None
    }

    fn copy_in(
        _connection: &mut Self::Connection,
        _sql: &str,
        _data: &[u8],
    ) -> impl Future<Output = Result<u64>> + Send {
        async { Err(Error::unsupported(Self::ENGINE, "COPY")) }
    }

    fn copy_out(
        _connection: &mut Self::Connection,
        _sql: &str,
    ) -> impl Future<Output = Result<Vec<u8>>> + Send {
        async { Err(Error::unsupported(Self::ENGINE, "COPY")) }
    }
}

/// A statement that is about to be prepared, with the values for its placeholders.
#[derive(Clone, Copy)]
pub(crate) struct BoundStatement<'a> {
    pub(super) sql: &'a str,
    pub(super) values: &'a [Value],
    /// It runs inside a transaction, which a failed attempt to prepare it could abort.
    #[cfg_attr(not(feature = "postgres"), allow(dead_code))]
    pub(super) in_transaction: bool,
}

/// The error for a value that cannot be encoded. `index` counts from 0.
pub(super) fn binding_error(index: usize, cause: sqlx::error::BoxDynError) -> Error {
    Error::conversion(format!("binding {}: {cause}", index + 1))
}

/// Implements [`Backend::send`], given the driver's variant of `DriverRow`.
///
/// The body is the same for all of sqlx's drivers, but its bounds cannot be written generically.
macro_rules! impl_send {
    ($driver_row:path) => {
        fn send(
            connection: &mut Self::Connection,
            sql: SqlStr,
            arguments: Option<Self::Arguments>,
        ) -> ServerEvents<'_> {
            use futures_util::TryStreamExt;
            use sqlx::{Either, Executor};

            let results = match arguments {
                Some(arguments) => connection.fetch_many(sqlx::query_with(sql, arguments)),
                None => connection.fetch_many(sqlx::raw_sql(sql)),
            };

            Box::pin(results.map_ok(|result| match result {
                Either::Left(done) => ServerEvent::Done {
                    affected: done.rows_affected(),
                    first_id: Self::first_generated_id(&done),
                },
                Either::Right(row) => ServerEvent::Row(Row($driver_row(row))),
            }))
        }
    };
}
pub(super) use impl_send;
