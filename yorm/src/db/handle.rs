//! The handle of a database.

use std::any::Any;
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};
use std::time::{Duration, Instant};

use super::frame::Frame;
use super::listen::Listeners;
use super::pool::Pool;
use super::{DbOptions, Environment};
use crate::connection::{self, Backend, DynPool, Session};
use crate::sql::Flavor;
use crate::{Engine, Error, Result};

/// A database, with a pool of connections. Clones share the pool.
///
/// ```
/// # yorm::__private::doctest(async {
/// use yorm::prelude::*;
///
/// let db = Db::connect("sqlite::memory:").await?;
/// let two: i64 = db.raw("select 1 + ?").bind(1).one().await?;
/// assert_eq!(two, 2);
/// # Ok(()) })
/// ```
#[derive(Clone)]
pub struct Db {
    pub(super) core: Arc<Core>,
    /// The transaction that this handle belongs to, whichever task uses it.
    pub(super) frame: Option<Arc<Frame>>,
}

pub(super) struct Core {
    pub(super) engine: Engine,
    pub(super) pool: Arc<Pool>,
    pub(super) listeners: Listeners,
    pub(super) is_mariadb: OnceLock<bool>,
    /// What higher layers keep for each database, by its type.
    attachments: RwLock<Vec<Arc<dyn Any + Send + Sync>>>,
    /// A database in memory lasts only while a connection to it is open.
    pub(super) anchor: Mutex<Option<Session>>,
}

/// What the pool is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct PoolStats {
    /// Connections that are in use.
    pub used: u32,
    /// Connections that are open and free.
    pub idle: u32,
    /// Tasks that wait for a connection.
    pub waiting: u32,
    /// The most connections that may be open.
    pub max: u32,
}

/// `sqlx::Postgres`, `sqlx::MySql` or `sqlx::Sqlite`.
#[allow(private_bounds)]
pub trait SqlxDatabase: sqlx::Database + Backend {}

impl<B: Backend> SqlxDatabase for B {}

impl Db {
    /// Connects to `postgres://…`, `mysql://…`, `mariadb://…`, `sqlite://file` or `sqlite::memory:`.
    ///
    /// TLS is chosen in the URL, as in sqlx. A SQLite file is created if it is missing, unless the
    /// URL has a `mode`.
    pub async fn connect(url: &str) -> Result<Self> {
        DbOptions::new().connect(url).await
    }

    /// Connects to an environment of `.config/yorm.toml`. See [`Environment`].
    pub async fn connect_env(name: &str) -> Result<Self> {
        Environment::named(name)?.connect().await
    }

    /// Runs on a pool that you have already, beside your other uses of it.
    pub fn from_pool<DB: SqlxDatabase>(pool: sqlx::Pool<DB>) -> Self {
        Self::new(connection::wrap_pool(pool), false)
    }

    pub(super) fn new(sqlx: Box<dyn DynPool>, parks: bool) -> Self {
        let core = Core {
            engine: sqlx.engine(),
            pool: Pool::new(sqlx, parks),
            listeners: Listeners::default(),
            is_mariadb: OnceLock::new(),
            attachments: RwLock::default(),
            anchor: None.into(),
        };
        Self {
            core: Arc::new(core),
            frame: None,
        }
    }

    /// The sqlx pool. Another engine's type is an error.
    ///
    /// What runs on it directly joins no transaction of yorm's. From this call on, connections go
    /// back to it after every statement, which costs a ping.
    pub fn pool<DB: SqlxDatabase>(&self) -> Result<sqlx::Pool<DB>> {
        let pool = self
            .core
            .pool
            .sqlx
            .as_any()
            .downcast_ref::<sqlx::Pool<DB>>()
            .cloned();
        let pool = pool.ok_or_else(|| {
            Error::invalid(format!(
                "this database is on {}, and not on {}",
                self.engine(),
                DB::NAME
            ))
        })?;
        self.core.pool.stop_parking();
        Ok(pool)
    }

    /// The engine.
    pub fn engine(&self) -> Engine {
        self.core.engine
    }

    /// What the pool is doing now.
    pub fn stats(&self) -> PoolStats {
        let (pool, gauges) = (&self.core.pool, self.core.pool.sqlx.gauges());
        let idle = gauges.idle + pool.parked_count();
        PoolStats {
            used: gauges.open.saturating_sub(idle),
            idle,
            waiting: pool.waiting.load(Relaxed),
            max: gauges.max,
        }
    }

    /// Checks that the database answers, and gives the time that it took.
    pub async fn ping(&self) -> Result<Duration> {
        let started = Instant::now();
        self.control("select 1").await.map(|_| started.elapsed())
    }

    /// Refuses new statements, waits for the connections in use, and closes them all.
    pub async fn close(&self) {
        self.core.pool.stop_parking();
        self.core.pool.sqlx.close().await;
        let anchor = self
            .core
            .anchor
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        if let Some(anchor) = anchor {
            anchor.close().await;
        }
    }

    /// Whether [`Self::close`] was called.
    pub fn is_closed(&self) -> bool {
        self.core.pool.sqlx.is_closed()
    }

    pub(crate) async fn flavor(&self) -> Result<Flavor> {
        let engine = self.engine();
        let is_mariadb = match self.core.is_mariadb.get() {
            _ if engine != Engine::MySql => false,
            Some(known) => *known,
            None => {
                let version = Box::pin(self.control("select version()"))
                    .await?
                    .decode::<String>()?
                    .concat();
                *self
                    .core
                    .is_mariadb
                    .get_or_init(|| version.contains("MariaDB"))
            }
        };
        Ok(Flavor { engine, is_mariadb })
    }

    /// Has MariaDB treated as Oracle's MySQL, to test what is emulated for that.
    pub(crate) fn assume_oracle_mysql(&self) {
        let _ = self.core.is_mariadb.set(false);
    }

    /// Has statements prepared again, after the schema has changed.
    pub(crate) fn forget_plans(&self) {
        self.core.pool.sqlx.forget_plans();
    }

    /// A connection with the pool's settings that is the caller's to close.
    pub(crate) async fn own_session(&self) -> Result<Session> {
        let sqlx = &self.core.pool.sqlx;
        if self.core.pool.is_ours {
            return sqlx.connect().await;
        }
        // Only the pool can run the hook of one that was made elsewhere.
        match sqlx.acquire().await? {
            session if session.in_transaction => Err(Error::invalid(
                "this needs connections of its own, and the test is in rollback mode",
            )
            .hint("use `truncate` or `fresh`")),
            session => Ok(session.detach()),
        }
    }

    pub(crate) fn may_have_hook(&self) -> bool {
        !self.core.pool.is_ours || self.core.pool.sqlx.has_hook()
    }

    /// The value of this type that is kept with the database, if one was made.
    #[cfg_attr(not(feature = "models"), allow(dead_code))]
    pub(crate) fn attachment<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        self.core
            .attachments
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
            .find(|any| any.is::<T>())?
            .clone()
            .downcast()
            .ok()
    }

    #[cfg_attr(not(feature = "models"), allow(dead_code))]
    pub(crate) fn attach<T: Any + Send + Sync + Default>(&self) -> Arc<T> {
        let mut all = self
            .core
            .attachments
            .write()
            .unwrap_or_else(PoisonError::into_inner);
        all.iter()
            .find_map(|any| any.clone().downcast().ok())
            .unwrap_or_else(|| {
                let made = Arc::<T>::default();
                all.push(made.clone());
                made
            })
    }

    /// Whether both handles share one pool.
    pub(crate) fn is(&self, other: &Db) -> bool {
        Arc::ptr_eq(&self.core, &other.core)
    }
}

impl fmt::Debug for Db {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Db")
            .field("engine", &self.engine())
            .finish_non_exhaustive()
    }
}
