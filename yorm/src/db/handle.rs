//! [`Db`], the handle of a database, and the state that its clones share.

use std::any::Any;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, RwLock};
use std::time::{Duration, Instant};

use super::engine::rules;
use super::frame::Frame;
use super::listeners::Listeners;
use super::pool::{PoolOrigin, SessionPool};
use crate::connection::{DynPool, Session};
use crate::sql::Flavor;
use crate::{Engine, Error, Result};

/// A database, with a pool of connections to it.
///
/// Connect once, and clone the handle wherever it is needed. Clones are cheap, and share the pool.
///
/// ```
/// use yorm::prelude::*;
///
/// # example_db::run_empty(async |_| {
/// let db = Db::connect("sqlite::memory:").await?;
///
/// db.raw("create table notes (body text)").await?;
/// db.table("notes").insert(row! { "body" => "Hello" }).await?;
///
/// let bodies: Vec<String> = db.table("notes").pluck("body").await?;
/// assert_eq!(bodies, ["Hello"]);
/// # Ok(()) });
/// ```
///
/// # Building queries
///
/// [`table`](Self::table) starts a [`Query`](crate::Query), which can read, insert, update and
/// delete. Nothing is sent until it is awaited.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let popular: Vec<(String, i64)> = db
///     .table("posts")
///     .select(["title", "views"])
///     .filter(col("views").gt(20))
///     .all_as()
///     .await?;
/// assert_eq!(popular, [("Rust".to_owned(), 30)]);
/// # Ok(()) });
/// ```
///
/// # Running raw SQL
///
/// [`raw`](Self::raw) takes SQL with `?` placeholders, on every engine. **To run a statement that
/// returns no rows, await it**; there is no `execute` method. The result is the number of rows that
/// it affected. To read rows, end with a method of [`Raw`](crate::Raw), such as `one` or `all`.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// db.raw("create index posts_title on posts (title)").await?;
///
/// let deleted = db.raw("delete from posts where views < ?").bind(20).await?;
/// assert_eq!(deleted, 2);
///
/// let title: String = db.raw("select title from posts").one().await?;
/// assert_eq!(title, "Rust");
/// # Ok(()) });
/// ```
///
/// # Transactions
///
/// Every statement inside the future given to [`transaction`](Self::transaction) joins it. `Ok`
/// commits, and anything else rolls back.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// db.transaction(async {
///     db.table("posts").delete().await?;
///     db.table("tags").delete().await
/// })
/// .await?;
///
/// assert_eq!(db.table("tags").count().await?, 0);
/// # Ok(()) });
/// ```
///
/// # Methods by task
///
/// | To | Use |
/// |---|---|
/// | Connect | [`Db::connect`], [`Db::connect_env`], [`DbOptions`](crate::DbOptions) |
/// | Share a pool with sqlx | [`Db::from_pool`], [`Db::pool`] |
/// | Query | [`Db::table`], [`Db::select`], [`Db::raw`] |
/// | Run a transaction | [`Db::transaction`], [`Db::begin`], [`Db::retry`], [`Db::after_commit`] |
/// | Choose the database of models | [`Db::set_default`], [`Db::scope`], [`Db::current`] |
/// | Change the schema | [`Db::schema`], [`Db::migrator`] |
#[cfg_attr(
    feature = "schema-files",
    doc = "| Match the schema to a file | [`Db::plan`] |"
)]
#[cfg_attr(feature = "seeds", doc = "| Fill tables from files | [`Db::seed`] |")]
#[cfg_attr(
    feature = "models",
    doc = "| React to changes of records | [`Db::observe`] |"
)]
/// | Log or count statements | [`Db::on_query`], [`Db::on_response`], [`Db::on_error`] |
/// | Check its health | [`Db::ping`], [`Db::stats`] |
/// | Shut down | [`Db::close`] |
#[derive(Clone)]
pub struct Db {
    pub(super) core: Arc<DbCore>,
    /// The transaction that this handle belongs to, whichever task uses it.
    pub(super) frame: Option<Arc<Frame>>,
}

/// What all handles of one database share.
pub(super) struct DbCore {
    engine: Engine,
    pub(super) pool: Arc<SessionPool>,
    pub(super) listeners: Listeners,
    /// What the server said when it was first asked.
    is_mariadb: OnceLock<bool>,
    /// What higher layers keep for each database: at most one value of each type.
    attachments: RwLock<Vec<Arc<dyn Any + Send + Sync>>>,
    /// A database in memory lasts only while a connection to it is open. This is that connection.
    keep_alive: Mutex<Option<Session>>,
}

impl DbCore {
    pub(super) fn keep_alive(&self) -> MutexGuard<'_, Option<Session>> {
        self.keep_alive
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// A snapshot of the pool, from [`Db::stats`]. It serializes, for a health endpoint.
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

impl Db {
    pub(super) fn new(sqlx: Box<dyn DynPool>, origin: PoolOrigin) -> Self {
        let core = DbCore {
            engine: sqlx.engine(),
            pool: SessionPool::new(sqlx, origin),
            listeners: Listeners::default(),
            is_mariadb: OnceLock::new(),
            attachments: RwLock::default(),
            keep_alive: Mutex::default(),
        };

        Self {
            core: Arc::new(core),
            frame: None,
        }
    }

    /// Returns the engine that this database runs on. MariaDB counts as MySQL.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// assert_eq!(db.engine().to_string(), "SQLite");
    /// # Ok(()) });
    /// ```
    pub fn engine(&self) -> Engine {
        self.core.engine
    }

    /// Returns how many connections are in use and free, and how many tasks wait for one.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// let transaction = db.begin().await?;
    /// assert_eq!(db.stats().used, 1);
    ///
    /// transaction.commit().await?;
    /// assert_eq!(db.stats().used, 0);
    /// # Ok(()) });
    /// ```
    pub fn stats(&self) -> PoolStats {
        let pool = &self.core.pool;
        let gauges = pool.sqlx.gauges();

        // sqlx counts a parked connection as in use.
        let idle = gauges.idle + pool.parked_count();

        PoolStats {
            used: gauges.open.saturating_sub(idle),
            idle,
            waiting: pool.waiting_count(),
            max: gauges.max,
        }
    }

    /// Checks that the database answers, and returns how long that took.
    ///
    /// The time includes any wait for a connection. Listeners are not told.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// let latency = db.ping().await?;
    /// assert!(latency.as_secs() < 30);
    /// # Ok(()) });
    /// ```
    pub async fn ping(&self) -> Result<Duration> {
        let started = Instant::now();
        self.batch_without_listeners("select 1").await?;
        Ok(started.elapsed())
    }

    /// Refuses new statements, waits for the connections in use, and closes them all.
    ///
    /// It affects every clone. A transaction that is open may still finish.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// db.close().await;
    /// assert!(db.is_closed());
    ///
    /// let error = db.ping().await.unwrap_err();
    /// assert_eq!(error.kind(), yorm::ErrorKind::PoolClosed);
    /// # Ok(()) });
    /// ```
    pub async fn close(&self) {
        // sqlx would wait for parked connections as if they were in use.
        self.core.pool.stop_parking();
        self.core.pool.sqlx.close().await;

        let keep_alive = self.core.keep_alive().take();
        if let Some(session) = keep_alive {
            session.close().await;
        }
    }

    /// Whether [`Self::close`] was called, on this handle or on a clone.
    pub fn is_closed(&self) -> bool {
        self.core.pool.sqlx.is_closed()
    }

    /// The dialect of SQL that the server speaks. The first call may have to ask it.
    pub(crate) async fn flavor(&self) -> Result<Flavor> {
        let engine = self.engine();
        let Some(version_query) = rules(engine).version_query() else {
            return Ok(Flavor::from(engine));
        };

        let is_mariadb = match self.core.is_mariadb.get() {
            Some(known) => *known,
            None => {
                // Boxed because it runs once, and would swell the future of every query.
                let outcome = Box::pin(self.batch_without_listeners(version_query)).await?;
                let version = outcome.decode::<String>()?.concat();
                let is_mariadb = version.contains("MariaDB");
                *self.core.is_mariadb.get_or_init(|| is_mariadb)
            }
        };

        Ok(Flavor { engine, is_mariadb })
    }

    /// Treats MariaDB as Oracle's MySQL, to test what is emulated for that. It has no effect after
    /// the first query.
    pub(crate) fn assume_oracle_mysql(&self) {
        let _ = self.core.is_mariadb.set(false);
    }

    /// Makes statements be prepared again. Call it after the schema has changed.
    pub(crate) fn forget_plans(&self) {
        self.core.pool.sqlx.forget_plans();
    }

    /// Opens a connection that is set up as the pool's are, and is the caller's to close.
    pub(crate) async fn dedicated_session(&self) -> Result<Session> {
        let pool = &self.core.pool;
        if pool.origin == PoolOrigin::Yorm {
            return pool.sqlx.connect().await;
        }

        // The user's pool may have an after-connect hook, which only that pool can run.
        let session = pool.sqlx.acquire().await?;
        if session.in_transaction {
            return Err(Error::invalid(
                "this needs connections of its own, and the test is in rollback mode",
            )
            .hint("use `truncate` or `fresh`"));
        }

        Ok(session.detach())
    }

    /// Whether new connections may be set up by an after-connect hook.
    pub(crate) fn may_have_hook(&self) -> bool {
        let pool = &self.core.pool;
        pool.origin == PoolOrigin::User || pool.sqlx.has_hook()
    }

    /// The value of this type that is kept with the database, if [`Self::attach`] has made one.
    #[cfg_attr(not(feature = "models"), allow(dead_code))]
    pub(crate) fn attachment<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        let attachments = &self.core.attachments;
        find_by_type(&attachments.read().unwrap_or_else(PoisonError::into_inner))
    }

    /// The value of this type that is kept with the database. The first call makes it.
    #[cfg_attr(not(feature = "models"), allow(dead_code))]
    pub(crate) fn attach<T: Any + Send + Sync + Default>(&self) -> Arc<T> {
        let attachments = &self.core.attachments;
        let mut attachments = attachments.write().unwrap_or_else(PoisonError::into_inner);

        if let Some(existing) = find_by_type(&attachments) {
            return existing;
        }

        let created = Arc::<T>::default();
        attachments.push(created.clone());
        created
    }

    /// Whether both handles share one pool.
    pub(crate) fn shares_pool_with(&self, other: &Db) -> bool {
        Arc::ptr_eq(&self.core, &other.core)
    }
}

fn find_by_type<T: Any + Send + Sync>(values: &[Arc<dyn Any + Send + Sync>]) -> Option<Arc<T>> {
    let value = values.iter().find(|value| value.is::<T>())?;
    value.clone().downcast().ok()
}

impl fmt::Debug for Db {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Db")
            .field("engine", &self.engine())
            .finish_non_exhaustive()
    }
}
