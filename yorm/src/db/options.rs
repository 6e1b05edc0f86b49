//! The settings of a pool.

use std::fmt;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use futures_util::future::BoxFuture;

use super::Db;
use crate::connection::{self, Address, NewConnection, PoolSettings};
use crate::{Engine, Error, Result};

/// How to connect, for when [`Db::connect`] will not do.
#[derive(Clone)]
#[must_use]
pub struct DbOptions {
    pool: PoolSettings,
    slow: Option<Duration>,
}

impl Default for DbOptions {
    fn default() -> Self {
        let minutes = |count: u64| Some(Duration::from_secs(60 * count));
        let pool = PoolSettings {
            min: 0,
            max: 10,
            acquire_timeout: Duration::from_secs(30),
            idle_timeout: minutes(10),
            max_lifetime: minutes(30),
            after_connect: None,
        };
        Self {
            pool,
            slow: Some(Duration::from_secs(1)),
        }
    }
}

impl DbOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps this many connections open. The default is none.
    pub fn min_connections(mut self, count: u32) -> Self {
        self.pool.min = count;
        self
    }

    /// Opens no more than this many connections. The default is 10.
    pub fn max_connections(mut self, count: u32) -> Self {
        self.pool.max = count;
        self
    }

    /// How long to wait for a connection. The default is 30 seconds.
    pub fn acquire_timeout(mut self, timeout: Duration) -> Self {
        self.pool.acquire_timeout = timeout;
        self
    }

    /// Closes a connection that was idle for this long. The default is 10 minutes.
    pub fn idle_timeout(mut self, timeout: impl Into<Option<Duration>>) -> Self {
        self.pool.idle_timeout = timeout.into();
        self
    }

    /// Replaces a connection at about this age. The default is 30 minutes.
    pub fn max_lifetime(mut self, lifetime: impl Into<Option<Duration>>) -> Self {
        self.pool.max_lifetime = lifetime.into();
        self
    }

    /// Logs a warning, with the target `yorm::slow`, for slower statements. The default is 1 second.
    pub fn slow_query(mut self, threshold: impl Into<Option<Duration>>) -> Self {
        self.slow = threshold.into();
        self
    }

    /// Runs on every new connection.
    ///
    /// ```
    /// let options = yorm::DbOptions::new()
    ///     .after_connect(|mut connection| Box::pin(async move { connection.execute("set statement_timeout = '5s'").await }));
    /// ```
    pub fn after_connect(
        mut self,
        hook: impl for<'a> Fn(NewConnection<'a>) -> BoxFuture<'a, Result<()>> + Send + Sync + 'static,
    ) -> Self {
        self.pool.after_connect = Some(Arc::new(hook));
        self
    }

    /// Connects once, so that a wrong URL or a server that is down is an error now.
    pub async fn connect(self, url: &str) -> Result<Db> {
        let mut address = Address::parse(url)?;
        let is_in_memory = address.engine() == Engine::Sqlite && address.file().is_none();
        if is_in_memory {
            // Unlike a shared cache, this file system locks as a real one does.
            address = Address::parse(&format!(
                "sqlite:///yorm-{}?vfs=memdb&mode=rwc",
                uuid::Uuid::new_v4()
            ))?;
        } else if address.engine() == Engine::Sqlite && !url.contains("mode=") {
            address = address.with_parameter("mode", "rwc");
        }
        let db = self.lazy(&address)?;
        let first = db
            .core
            .pool
            .sqlx
            .connect()
            .await
            .map_err(|error| error.while_connecting(&address))?;
        if is_in_memory {
            *db.core
                .anchor
                .lock()
                .unwrap_or_else(PoisonError::into_inner) = Some(first);
        } else {
            first.close().await;
        }
        Ok(db)
    }

    pub(crate) fn lazy(&self, address: &Address) -> Result<Db> {
        let PoolSettings { min, max, .. } = self.pool;
        if max == 0 || min > max || max > 100_000 {
            return Err(Error::invalid(format!(
                "a pool of {min} to {max} connections makes no sense"
            ))
            .hint("the maximum must be from 1 to 100,000, and not below the minimum"));
        }
        let db = Db::new(connection::open_pool(address, &self.pool)?, true);
        db.core.listeners.set_slow(self.slow);
        Ok(db)
    }
}

impl fmt::Debug for DbOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DbOptions")
            .field("min", &self.pool.min)
            .field("max", &self.pool.max)
            .finish_non_exhaustive()
    }
}
