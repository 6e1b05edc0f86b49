//! The settings of a pool, and opening one with them.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;

use super::Db;
use super::engine::{ConnectTarget, rules};
use super::listeners::DEFAULT_SLOW_THRESHOLD;
use super::pool::PoolOrigin;
use crate::connection::{self, Address, NewConnection, PoolSettings};
use crate::{Error, Result};

/// A larger pool than this is taken for a mistake.
const MAX_POOL_SIZE: u32 = 100_000;

/// The settings of a pool, for when the defaults of [`Db::connect`] will not do.
///
/// ```
/// use std::time::Duration;
///
/// use yorm::DbOptions;
///
/// # example_db::run_empty(async |_| {
/// let db = DbOptions::new()
///     .max_connections(20)
///     .acquire_timeout(Duration::from_secs(5))
///     .idle_timeout(None)
///     .slow_query(Duration::from_millis(200))
///     .connect("sqlite::memory:")
///     .await?;
///
/// assert_eq!(db.stats().max, 20);
/// # Ok(()) });
/// ```
#[derive(Clone)]
#[must_use]
pub struct DbOptions {
    pool: PoolSettings,
    slow_threshold: Option<Duration>,
}

impl Default for DbOptions {
    fn default() -> Self {
        Self {
            pool: PoolSettings {
                min: 0,
                max: 10,
                acquire_timeout: Duration::from_secs(30),
                idle_timeout: Some(Duration::from_mins(10)),
                max_lifetime: Some(Duration::from_mins(30)),
                after_connect: None,
            },
            slow_threshold: Some(DEFAULT_SLOW_THRESHOLD),
        }
    }
}

impl DbOptions {
    /// The settings that [`Db::connect`] uses. Each method below gives its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps at least this many connections open. The default is 0.
    pub fn min_connections(mut self, count: u32) -> Self {
        self.pool.min = count;
        self
    }

    /// Opens no more than this many connections. The default is 10.
    ///
    /// A transaction or a stream holds one connection until it ends.
    pub fn max_connections(mut self, count: u32) -> Self {
        self.pool.max = count;
        self
    }

    /// Sets how long a statement waits for a connection. The default is 30 seconds.
    ///
    /// After that it fails with [`ErrorKind::PoolTimeout`](crate::ErrorKind::PoolTimeout). The same
    /// limit applies to futures that take turns on the connection of one transaction.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use yorm::{DbOptions, ErrorKind};
    /// # example_db::run_empty(async |_| {
    /// let db = DbOptions::new()
    ///     .max_connections(1)
    ///     .acquire_timeout(Duration::from_secs(1))
    ///     .connect("sqlite::memory:")
    ///     .await?;
    ///
    /// let _holds_the_connection = db.begin().await?;
    /// assert_eq!(db.ping().await.unwrap_err().kind(), ErrorKind::PoolTimeout);
    /// # Ok(()) });
    /// ```
    pub fn acquire_timeout(mut self, timeout: Duration) -> Self {
        self.pool.acquire_timeout = timeout;
        self
    }

    /// Closes a connection that was idle for this long, or with `None` never. The default is
    /// 10 minutes.
    pub fn idle_timeout(mut self, timeout: impl Into<Option<Duration>>) -> Self {
        self.pool.idle_timeout = timeout.into();
        self
    }

    /// Replaces a connection at about this age, or with `None` never. The default is 30 minutes.
    pub fn max_lifetime(mut self, lifetime: impl Into<Option<Duration>>) -> Self {
        self.pool.max_lifetime = lifetime.into();
        self
    }

    /// Logs a warning for each statement that takes this long, or with `None` for none. The
    /// default is 1 second.
    ///
    /// The warning goes to `tracing` with the target `yorm::slow`. It has the SQL, and never the
    /// bound values.
    pub fn slow_query(mut self, threshold: impl Into<Option<Duration>>) -> Self {
        self.slow_threshold = threshold.into();
        self
    }

    /// Runs a hook on every new connection. Use it for settings that last as long as a connection,
    /// such as Postgres's `set statement_timeout = '5s'`.
    ///
    /// A second call replaces the hook. If the hook fails, so does [`Self::connect`]. That also
    /// fails behind a pooler in transaction mode, where a setting does not stay with a connection.
    ///
    /// ```
    /// # use yorm::DbOptions;
    /// # example_db::run_empty(async |_| {
    /// let db = DbOptions::new()
    ///     .after_connect(|mut connection| {
    ///         Box::pin(async move { connection.execute("pragma cache_size = 500").await })
    ///     })
    ///     .connect("sqlite::memory:")
    ///     .await?;
    ///
    /// assert_eq!(db.raw("pragma cache_size").one::<i64>().await?, 500);
    /// # Ok(()) });
    /// ```
    pub fn after_connect(
        mut self,
        hook: impl Fn(NewConnection<'_>) -> BoxFuture<'_, Result<()>> + Send + Sync + 'static,
    ) -> Self {
        self.pool.after_connect = Some(Arc::new(hook));
        self
    }

    /// Opens the pool. [`Db::connect`] describes the URL.
    ///
    /// It connects once, so that a wrong URL or a server that is down is an error now. It also
    /// fails unless the maximum of connections is from 1 to 100,000, and at least the minimum.
    pub async fn connect(self, url: &str) -> Result<Db> {
        let address = Address::parse(url)?;
        let ConnectTarget {
            address,
            is_in_memory,
        } = rules(address.engine()).connect_target(address)?;

        let db = self.connect_lazy(&address)?;

        // Not from the pool, which would try again until its timeout and hide the cause.
        let connected = db.core.pool.sqlx.connect().await;
        let session = connected.map_err(|error| error.while_connecting(&address))?;

        if is_in_memory {
            *db.core.keep_alive() = Some(session);
        } else {
            session.close().await;
        }
        Ok(db)
    }

    /// Makes the pool without connecting.
    pub(crate) fn connect_lazy(&self, address: &Address) -> Result<Db> {
        let PoolSettings { min, max, .. } = self.pool;
        if max == 0 || min > max || max > MAX_POOL_SIZE {
            return Err(Error::invalid(format!(
                "a pool of {min} to {max} connections makes no sense"
            ))
            .hint("the maximum must be from 1 to 100,000, and not below the minimum"));
        }

        let pool = connection::open_pool(address, &self.pool)?;
        let db = Db::new(pool, PoolOrigin::Yorm);
        db.core.listeners.set_slow_threshold(self.slow_threshold);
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
