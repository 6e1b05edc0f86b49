//! What each engine's driver must provide, and the one way that all of them are driven.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::stream::BoxStream;
use sqlx::pool::PoolConnection;
use sqlx::{ConnectOptions, Connection, SqlStr};

use super::{Address, Row};
use crate::{Engine, Error, Result, Value};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

/// One thing that the server sent back.
pub(crate) enum Event {
    Row(Row),
    /// A statement finished.
    Done {
        affected: u64,
        first_id: Option<u64>,
    },
}

pub(crate) type Events<'a> = BoxStream<'a, sqlx::Result<Event>>;
pub(crate) type Options<B> = <<B as sqlx::Database>::Connection as Connection>::Options;

/// The part of a driver that differs by engine.
pub(crate) trait Backend: sqlx::Database {
    const ENGINE: Engine;

    /// What is learnt about statements, and shared by all connections to one database.
    type Plans: Default + Send + Sync + 'static;

    fn options(address: &Address) -> sqlx::Result<Options<Self>> {
        address.expose().parse()
    }

    fn forget(_: &Self::Plans) {}

    /// Encodes the values, and gives the text to prepare.
    fn bind(
        connection: &mut Self::Connection,
        plans: &Self::Plans,
        in_transaction: bool,
        sql: &str,
        values: &[Value],
    ) -> impl Future<Output = Result<(SqlStr, Self::Arguments)>> + Send;

    /// Without arguments the text is not prepared, and may hold several statements.
    fn send(
        connection: &mut Self::Connection,
        sql: SqlStr,
        arguments: Option<Self::Arguments>,
    ) -> Events<'_>;

    fn copy_in(
        _: &mut Self::Connection,
        _sql: &str,
        _data: &[u8],
    ) -> impl Future<Output = Result<u64>> + Send {
        async { Err(Error::unsupported(Self::ENGINE, "COPY")) }
    }

    fn copy_out(
        _: &mut Self::Connection,
        _sql: &str,
    ) -> impl Future<Output = Result<Vec<u8>>> + Send {
        async { Err(Error::unsupported(Self::ENGINE, "COPY")) }
    }
}

/// A connection whose engine is known only at run time.
#[async_trait]
pub(crate) trait Link: Send {
    async fn prepared<'a>(
        &'a mut self,
        in_transaction: bool,
        sql: &str,
        values: &[Value],
    ) -> Result<Events<'a>>;
    fn unprepared(&mut self, sql: SqlStr) -> Events<'_>;
    async fn copy_in(&mut self, sql: &str, data: &[u8]) -> Result<u64>;
    async fn copy_out(&mut self, sql: &str) -> Result<Vec<u8>>;
    fn forget_plans(&self);
    /// Whether a transaction was begun on it through sqlx.
    fn in_sqlx_transaction(&mut self) -> bool;
    /// Takes it out of its pool for good.
    fn detach(self: Box<Self>) -> Box<dyn Link>;
    async fn close(self: Box<Self>) -> sqlx::Result<()>;
}

pub(crate) enum Handle<B: Backend> {
    Owned(B::Connection),
    Pooled(PoolConnection<B>),
}

impl<B: Backend> Handle<B> {
    pub(crate) fn get(&mut self) -> &mut B::Connection {
        match self {
            Handle::Owned(connection) => connection,
            Handle::Pooled(connection) => connection,
        }
    }
}

pub(crate) struct Driver<B: Backend> {
    pub(crate) handle: Handle<B>,
    pub(crate) plans: Arc<B::Plans>,
}

impl<B: Backend> Driver<B> {
    pub(crate) async fn connect(options: &Options<B>) -> sqlx::Result<Self> {
        let connection = tokio::time::timeout(CONNECT_TIMEOUT, options.connect())
            .await
            .map_err(|_| {
                std::io::Error::new(std::io::ErrorKind::TimedOut, "no answer in 30 seconds")
            })??;
        Ok(Self {
            handle: Handle::Owned(connection),
            plans: Arc::default(),
        })
    }
}

#[async_trait]
impl<B: Backend> Link for Driver<B> {
    async fn prepared<'a>(
        &'a mut self,
        in_transaction: bool,
        sql: &str,
        values: &[Value],
    ) -> Result<Events<'a>> {
        let connection = self.handle.get();
        let (sql, arguments) =
            B::bind(connection, &self.plans, in_transaction, sql, values).await?;
        Ok(B::send(connection, sql, Some(arguments)))
    }

    fn unprepared(&mut self, sql: SqlStr) -> Events<'_> {
        B::send(self.handle.get(), sql, None)
    }

    async fn copy_in(&mut self, sql: &str, data: &[u8]) -> Result<u64> {
        B::copy_in(self.handle.get(), sql, data).await
    }

    async fn copy_out(&mut self, sql: &str) -> Result<Vec<u8>> {
        B::copy_out(self.handle.get(), sql).await
    }

    fn forget_plans(&self) {
        B::forget(&self.plans);
    }

    fn in_sqlx_transaction(&mut self) -> bool {
        self.handle.get().is_in_transaction()
    }

    fn detach(self: Box<Self>) -> Box<dyn Link> {
        match self.handle {
            Handle::Pooled(connection) => Box::new(Self {
                handle: Handle::Owned(connection.detach()),
                plans: self.plans,
            }),
            Handle::Owned(_) => self,
        }
    }

    async fn close(self: Box<Self>) -> sqlx::Result<()> {
        match self.handle {
            Handle::Owned(connection) => connection.close().await,
            Handle::Pooled(connection) => connection.close().await,
        }
    }
}

/// Implements [`Backend::send`], whose bounds cannot be written once for all of sqlx's drivers.
macro_rules! send_with {
    ($cells:ident, $first_id:expr) => {
        fn send(
            connection: &mut Self::Connection,
            sql: SqlStr,
            arguments: Option<Self::Arguments>,
        ) -> Events<'_> {
            use futures_util::TryStreamExt;
            let results = match arguments {
                Some(arguments) => {
                    sqlx::Executor::fetch_many(connection, sqlx::query_with(sql, arguments))
                }
                None => sqlx::Executor::fetch_many(connection, sqlx::raw_sql(sql)),
            };
            let first_id: fn(&Self::QueryResult) -> Option<u64> = $first_id;
            Box::pin(results.map_ok(move |result| match result {
                sqlx::Either::Left(done) => Event::Done {
                    affected: done.rows_affected(),
                    first_id: first_id(&done),
                },
                sqlx::Either::Right(row) => Event::Row(Row(Cells::$cells(row))),
            }))
        }
    };
}
pub(crate) use send_with;
