//! The test's sqlx pool, whose engine is known only at run time.

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use futures_util::FutureExt;
use sqlx::Pool;
use sqlx::pool::PoolOptions;
use yorm::__private::{Address, ErrorExt, Session};

use super::connection_reuse::ReturnTracker;
use super::engine::{self, DriverTask, TestDriver};
use super::rollback::{self, TestTransaction};
use crate::shared::protocol::POOL_SIZE;
use crate::{Isolation, Result, failure};

/// How long a reset waits for connections to come back to the pool.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(3);
const DRAIN_INTERVAL: Duration = Duration::from_millis(1);

/// A test's pool, of any driver.
#[async_trait]
pub(super) trait TestPool: Send + Sync {
    /// The `sqlx::Pool`.
    fn as_any(&self) -> &dyn Any;

    /// A new handle of yorm's on this pool.
    fn db(&self) -> yorm::Db;

    /// Takes a connection.
    async fn session(&self) -> Result<Session>;

    /// Closes every connection, and leaves the pool open.
    async fn drain(&self) -> Result<()>;

    /// Checks how a test in rollback mode left its transaction. Other modes always pass.
    async fn check_transaction(&self) -> Result<()>;

    /// Commits the transaction of rollback mode, if there is one and that can be done.
    async fn try_commit(&self);

    /// Whether the only connection is on its way back to the pool.
    fn is_connection_returning(&self) -> bool;

    /// Closes the pool without waiting, so that it can be done in `drop`.
    fn close(&self);
}

/// Makes a pool for a database. Nothing connects until the pool is used.
pub(super) fn open(address: &Address, isolation: Isolation) -> Result<Box<dyn TestPool>> {
    engine::with_driver(address.engine(), OpenPool { address, isolation })
}

/// The options that every test's pool starts from.
pub(super) fn default_options<DB: TestDriver>() -> PoolOptions<DB> {
    // Without timeouts for its connections, the pool needs no task of its own.
    PoolOptions::new()
        .max_connections(POOL_SIZE)
        .idle_timeout(None)
        .max_lifetime(None)
}

struct OpenPool<'a> {
    address: &'a Address,
    isolation: Isolation,
}

impl DriverTask for OpenPool<'_> {
    type Output = Box<dyn TestPool>;

    fn run<DB: TestDriver>(self) -> Result<Self::Output> {
        let pool = DriverPool::<DB>::open(self.address, self.isolation)?;
        Ok(Box::new(pool))
    }
}

/// The [`TestPool`] of one driver.
struct DriverPool<DB: TestDriver> {
    pool: Pool<DB>,
    /// Only rollback mode has one.
    transaction: Option<Arc<TestTransaction>>,
    returns: ReturnTracker,
}

impl<DB: TestDriver> DriverPool<DB> {
    fn open(address: &Address, isolation: Isolation) -> Result<Self> {
        let connect_options = DB::adjust_options(address.expose().parse()?);
        let returns = ReturnTracker::default();
        let transaction = match isolation {
            Isolation::Rollback => Some(Arc::new(TestTransaction::default())),
            Isolation::Truncate | Isolation::Fresh => None,
        };

        let options = match &transaction {
            Some(transaction) => transaction.clone().add_hooks(default_options::<DB>()),
            None => returns.add_hooks(default_options(), &connect_options),
        };

        Ok(Self {
            pool: options.connect_lazy_with(connect_options),
            transaction,
            returns,
        })
    }

    /// The connection that has the transaction of rollback mode, if one was begun.
    async fn session_in_transaction(&self) -> Result<Option<Session>> {
        let Some(transaction) = &self.transaction else {
            return Ok(None);
        };
        if !transaction.has_begun() {
            return Ok(None);
        }

        let session = self
            .session()
            .await
            .map_err(rollback::explain_pool_timeout)?;
        // Checked afterwards, since taking the connection may be what replaces it.
        transaction.ensure_same_connection()?;

        Ok(Some(session))
    }
}

#[async_trait]
impl<DB: TestDriver> TestPool for DriverPool<DB> {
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
            if let Some(connection) = self.pool.try_acquire() {
                let _ = connection.close().await;
            } else if started.elapsed() < DRAIN_TIMEOUT {
                // sqlx returns a connection in a task of its own, so one may be about to arrive.
                tokio::time::sleep(DRAIN_INTERVAL).await;
            } else {
                let error = failure!(
                    "the database cannot be reset while a connection of its pool is in use"
                );
                return Err(error.hint("drop the connection or the transaction first"));
            }
        }

        if let Some(transaction) = &self.transaction {
            transaction.forget_connections();
        }
        Ok(())
    }

    async fn check_transaction(&self) -> Result<()> {
        // A test that closed its pool has rolled back already.
        if self.pool.is_closed() {
            return Ok(());
        }

        match self.session_in_transaction().await? {
            Some(mut session) => rollback::check_and_roll_back::<DB>(&mut session).await,
            None => Ok(()),
        }
    }

    async fn try_commit(&self) {
        if let Ok(Some(mut session)) = self.session_in_transaction().await {
            let _ = session.batch("commit").await;
        }
    }

    fn is_connection_returning(&self) -> bool {
        self.returns.is_returning(&self.pool)
    }

    fn close(&self) {
        // The call alone marks the pool as closed. One poll nearly always closes the idle
        // connections too, but it needs a runtime.
        let closing = self.pool.close();
        if tokio::runtime::Handle::try_current().is_ok() {
            closing.now_or_never();
        }
    }
}
