//! The ways to get a [`Db`]: from a URL, from a named environment, or from a sqlx pool.

use super::pool::PoolOrigin;
use super::{Db, DbOptions, Environment};
use crate::connection::{self, Backend};
use crate::{Error, Result};

/// `sqlx::Postgres`, `sqlx::MySql` or `sqlx::Sqlite`, for [`Db::from_pool`] and [`Db::pool`].
#[allow(private_bounds)]
pub trait SqlxDatabase: sqlx::Database + Backend {}

impl<B: Backend> SqlxDatabase for B {}

impl Db {
    /// Connects to the database at a URL, with a pool of up to 10 connections.
    ///
    /// | URL | Notes |
    /// |---|---|
    /// | `postgres://…`, `mysql://…`, `mariadb://…` | As in sqlx, TLS settings included |
    /// | `sqlite://file.db` | The file is created if it is missing, unless the URL has a `mode` |
    /// | `sqlite::memory:` | A new database, which all of the pool's connections share |
    ///
    /// It fails if the URL is not valid, if the engine's cargo feature is off, or if the server
    /// cannot be reached or refuses the login. The error never shows the password. For other
    /// settings of the pool, use [`DbOptions`].
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run_empty(async |_| {
    /// let db = Db::connect("sqlite::memory:").await?;
    ///
    /// let two: i64 = db.raw("select 1 + ?").bind(1).one().await?;
    /// assert_eq!(two, 2);
    /// # Ok(()) });
    /// ```
    pub async fn connect(url: &str) -> Result<Self> {
        DbOptions::new().connect(url).await
    }

    /// Connects to an environment of `.config/yorm.toml`, with the pool settings given there.
    ///
    /// It is short for [`Environment::named`] and [`Environment::connect`], and fails where they
    /// do. [`Environment`] has an example.
    pub async fn connect_env(name: &str) -> Result<Self> {
        Environment::named(name)?.connect().await
    }

    /// Uses a sqlx pool that you have already. You can go on using it directly too.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run_empty(async |_| {
    /// let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
    /// sqlx::query("create table notes (body text)")
    ///     .execute(&pool)
    ///     .await?;
    ///
    /// let db = Db::from_pool(pool.clone());
    /// assert_eq!(db.table("notes").count().await?, 0);
    /// # Ok(()) });
    /// ```
    pub fn from_pool<DB: SqlxDatabase>(pool: sqlx::Pool<DB>) -> Self {
        Self::new(connection::wrap_pool(pool), PoolOrigin::User)
    }

    /// Returns the sqlx pool. Asking for another engine's type is an [`Error::Invalid`].
    ///
    /// What runs on it directly joins no transaction of yorm's. From this call on, connections go
    /// back to it after every statement, which costs a ping.
    ///
    /// ```
    /// # example_db::run(async |db| {
    /// let pool: sqlx::SqlitePool = db.pool()?;
    ///
    /// let posts: i64 = sqlx::query_scalar("select count(*) from posts")
    ///     .fetch_one(&pool)
    ///     .await?;
    /// assert_eq!(posts, 3);
    /// # Ok(()) });
    /// ```
    pub fn pool<DB: SqlxDatabase>(&self) -> Result<sqlx::Pool<DB>> {
        let any_pool = self.core.pool.sqlx.as_any();
        let Some(pool) = any_pool.downcast_ref::<sqlx::Pool<DB>>() else {
            return Err(Error::invalid(format!(
                "this database is on {}, and not on {}",
                self.engine(),
                DB::NAME
            )));
        };

        self.core.pool.stop_parking();
        Ok(pool.clone())
    }
}
