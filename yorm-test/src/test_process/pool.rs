//! The test's sqlx pool, whose engine is known only at run time.

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use futures_util::FutureExt;
use sqlx::pool::{PoolConnection, PoolOptions};
use sqlx::{Connection, Pool};
use yorm::__private::ErrorExt;
use yorm::__private::{Address, Session, feature_is_off};

use crate::shared::protocol::POOL_SIZE;
use crate::test_process::connection_reuse::Returning;
use crate::test_process::rollback::{self, Watch};
use crate::{Engine, Isolation, Result, failure};

pub(crate) type Options<DB> = <<DB as sqlx::Database>::Connection as Connection>::Options;

/// One of sqlx's drivers.
pub trait Driver: yorm::SqlxDatabase {
    const KIND: Engine;

    fn session(connection: PoolConnection<Self>) -> Session;

    fn execute(
        connection: &mut Self::Connection,
        sql: &'static str,
    ) -> impl Future<Output = sqlx::Result<()>> + Send;

    fn tune(options: Options<Self>) -> Options<Self> {
        options
    }
}

macro_rules! driver {
    ($feature:literal, $engine:ident $(, $tune:item)?) => {
        #[cfg(feature = $feature)]
        impl Driver for sqlx::$engine {
            const KIND: Engine = Engine::$engine;

            fn session(connection: PoolConnection<Self>) -> Session {
                Session::pooled(connection)
            }

            async fn execute(connection: &mut Self::Connection, sql: &'static str) -> sqlx::Result<()> {
                sqlx::Executor::execute(connection, sqlx::raw_sql(sql)).await.map(drop)
            }

            $($tune)?
        }
    };
}

driver!("postgres", Postgres);
driver!("mysql", MySql);
driver!(
    "sqlite",
    Sqlite,
    fn tune(options: Options<Self>) -> Options<Self> {
        options
            .synchronous(sqlx::sqlite::SqliteSynchronous::Off)
            .busy_timeout(Duration::from_secs(30))
    }
);

#[async_trait]
pub(crate) trait AnyPool: Send + Sync {
    /// The `sqlx::Pool`.
    fn as_any(&self) -> &dyn Any;
    fn db(&self) -> yorm::Db;
    async fn session(&self) -> Result<Session>;
    /// Closes every connection, and leaves the pool open.
    async fn drain(&self) -> Result<()>;
    /// Checks how a test in rollback mode left its transaction.
    async fn verdict(&self) -> Result<()>;
    /// Commits the transaction of rollback mode, if that can be done.
    async fn commit(&self);
    /// Whether the only connection is on its way back to the pool.
    fn is_returning(&self) -> bool;
    fn close(&self);
}

struct Typed<DB: Driver> {
    pool: Pool<DB>,
    rollback: Option<Arc<Watch>>,
    returning: Returning,
}

/// Nothing connects until the pool is used.
pub(crate) fn open(address: &Address, isolation: Isolation) -> Result<Box<dyn AnyPool>> {
    match address.engine() {
        #[cfg(feature = "postgres")]
        Engine::Postgres => Typed::<sqlx::Postgres>::open(address, isolation),
        #[cfg(feature = "mysql")]
        Engine::MySql => Typed::<sqlx::MySql>::open(address, isolation),
        #[cfg(feature = "sqlite")]
        Engine::Sqlite => Typed::<sqlx::Sqlite>::open(address, isolation),
        engine => Err(feature_is_off(engine)),
    }
}

/// Without timeouts for idle connections the pool needs no task of its own.
pub(crate) fn options<DB: Driver>() -> PoolOptions<DB> {
    PoolOptions::new()
        .max_connections(POOL_SIZE)
        .idle_timeout(None)
        .max_lifetime(None)
}

impl<DB: Driver> Typed<DB> {
    fn open(address: &Address, isolation: Isolation) -> Result<Box<dyn AnyPool>> {
        let rollback = (isolation == Isolation::Rollback).then(Arc::<Watch>::default);
        let (connect, returning) = (DB::tune(address.expose().parse()?), Returning::default());
        let options = match &rollback {
            Some(watch) => rollback::confine(options::<DB>(), watch.clone()),
            None => returning.watch(options(), &connect),
        };
        Ok(Box::new(Self {
            pool: options.connect_lazy_with(connect),
            rollback,
            returning,
        }))
    }

    /// The session that has the transaction of rollback mode, if one was begun.
    async fn in_transaction(&self) -> Result<Option<Session>> {
        let Some(watch) = self.rollback.as_ref().filter(|watch| watch.has_begun()) else {
            return Ok(None);
        };
        let session = self.session().await.map_err(rollback::explain)?;
        watch.ensure_unbroken()?;
        Ok(Some(session))
    }
}

#[async_trait]
impl<DB: Driver> AnyPool for Typed<DB> {
    fn as_any(&self) -> &dyn Any {
        &self.pool
    }

    fn db(&self) -> yorm::Db {
        yorm::Db::from_pool(self.pool.clone())
    }

    async fn session(&self) -> Result<Session> {
        Ok(DB::session(self.pool.acquire().await?))
    }

    async fn drain(&self) -> Result<()> {
        let started = Instant::now();
        while self.pool.size() > 0 {
            match self.pool.try_acquire() {
                Some(connection) => connection.close().await.unwrap_or(()),
                // sqlx returns a connection in a task of its own.
                None if started.elapsed() < Duration::from_secs(3) => {
                    tokio::time::sleep(Duration::from_millis(1)).await
                }
                None => {
                    return Err(failure!(
                        "the database cannot be reset while a connection of its pool is in use"
                    )
                    .hint("drop the connection or the transaction first"));
                }
            }
        }
        self.rollback.iter().for_each(|watch| watch.restart());
        Ok(())
    }

    async fn verdict(&self) -> Result<()> {
        // A test that closed its pool has rolled back already.
        if self.pool.is_closed() {
            return Ok(());
        }
        match self.in_transaction().await? {
            Some(mut session) => rollback::verdict(&mut session).await,
            None => Ok(()),
        }
    }

    async fn commit(&self) {
        if let Ok(Some(mut session)) = self.in_transaction().await {
            let _ = session.batch("commit").await;
        }
    }

    fn is_returning(&self) -> bool {
        self.returning.is_awaited(&self.pool)
    }

    fn close(&self) {
        // This marks the pool as closed at once. Idle connections rarely need a second poll.
        let closing = self.pool.close();
        if tokio::runtime::Handle::try_current().is_ok() {
            closing.now_or_never();
        }
    }
}
