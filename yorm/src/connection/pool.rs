//! Hides the type of a sqlx pool behind a trait object, and runs its after-connect hook.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::TryStreamExt;
use futures_util::future::BoxFuture;
use sqlx::pool::PoolOptions;
use sqlx::{AssertSqlSafe, SqlSafeStr};

use super::backend::{Backend, ConnectOptionsOf};
use super::dyn_connection::TypedConnection;
use super::engine::with_backend;
use super::{Address, Session};
use crate::{Engine, Error, Result};

pub(crate) type AfterConnectHook =
    Arc<dyn for<'a> Fn(NewConnection<'a>) -> BoxFuture<'a, Result<()>> + Send + Sync>;

/// What [`DbOptions`](crate::DbOptions) passes on to sqlx.
#[derive(Clone)]
pub(crate) struct PoolSettings {
    pub(crate) min: u32,
    pub(crate) max: u32,
    pub(crate) acquire_timeout: Duration,
    pub(crate) idle_timeout: Option<Duration>,
    pub(crate) max_lifetime: Option<Duration>,
    pub(crate) after_connect: Option<AfterConnectHook>,
}

/// A connection that the pool has just opened.
///
/// The hook of [`DbOptions::after_connect`](crate::DbOptions::after_connect) is given one.
pub struct NewConnection<'a>(Box<dyn DynExecutor + 'a>);

impl<'a> NewConnection<'a> {
    fn new<B: Backend>(connection: &'a mut B::Connection) -> Self {
        Self(Box::new(BorrowedConnection::<B>(connection)))
    }

    /// Runs one or more statements, such as `set time zone 'UTC'`, and discards their rows.
    pub async fn execute(&mut self, sql: &str) -> Result<()> {
        self.0
            .execute(sql)
            .await
            .map_err(|error| Error::from(error).in_statement(sql))
    }
}

/// Keeps the driver's type out of [`NewConnection`].
#[async_trait]
trait DynExecutor: Send {
    async fn execute(&mut self, sql: &str) -> sqlx::Result<()>;
}

struct BorrowedConnection<'a, B: Backend>(&'a mut B::Connection);

#[async_trait]
impl<B: Backend> DynExecutor for BorrowedConnection<'_, B> {
    async fn execute(&mut self, sql: &str) -> sqlx::Result<()> {
        let mut events = B::send(self.0, AssertSqlSafe(sql).into_sql_str());
        while events.try_next().await?.is_some() {}
        Ok(())
    }
}

/// The counts and limits of a sqlx pool.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PoolGauges {
    pub(crate) open: u32,
    pub(crate) idle: u32,
    pub(crate) max: u32,
    pub(crate) acquire_timeout: Duration,
}

/// A sqlx pool whose engine is known only at run time.
#[async_trait]
pub(crate) trait DynPool: Send + Sync {
    fn engine(&self) -> Engine;

    /// The `sqlx::Pool`, to downcast.
    fn as_any(&self) -> &dyn Any;

    fn gauges(&self) -> PoolGauges;

    fn is_closed(&self) -> bool;

    /// Whether yorm gave it an after-connect hook.
    fn has_hook(&self) -> bool;

    /// Forgets what is known about statements, after the schema has changed.
    fn forget_plans(&self);

    async fn acquire(&self) -> Result<Session>;

    /// Opens a connection like the pool's that is not part of it.
    ///
    /// Where [`Self::acquire`] would try again and time out, this returns the true error at once.
    async fn connect(&self) -> Result<Session>;

    async fn close(&self);
}

struct TypedPool<B: Backend> {
    pool: sqlx::Pool<B>,
    plans: Arc<B::Plans>,
    /// sqlx has a copy. This one is for connections that are opened outside the pool.
    after_connect: Option<AfterConnectHook>,
}

/// Adopts a pool that the user made.
pub(crate) fn wrap_pool<B: Backend>(pool: sqlx::Pool<B>) -> Box<dyn DynPool> {
    Box::new(TypedPool {
        pool,
        plans: Arc::default(),
        after_connect: None,
    })
}

/// Makes a pool. Nothing connects until it is used.
pub(crate) fn open_pool(address: &Address, settings: &PoolSettings) -> Result<Box<dyn DynPool>> {
    with_backend!(address.engine(), B => open_pool_as::<B>(address, settings))
}

fn open_pool_as<B: Backend>(
    address: &Address,
    settings: &PoolSettings,
) -> Result<Box<dyn DynPool>> {
    let mut pool_options = PoolOptions::<B>::new()
        .min_connections(settings.min)
        .max_connections(settings.max)
        .acquire_timeout(settings.acquire_timeout)
        .idle_timeout(settings.idle_timeout)
        .max_lifetime(settings.max_lifetime);

    if let Some(hook) = settings.after_connect.clone() {
        pool_options = pool_options.after_connect(move |connection, _metadata| {
            let hook_future = hook(NewConnection::new::<B>(connection));
            Box::pin(async {
                let result = hook_future.await;
                result.map_err(|error| sqlx::Error::Configuration(error.into()))
            })
        });
    }

    let connect_options = B::connect_options(address)
        .map_err(|error| Error::from(error).while_connecting(address))?;

    Ok(Box::new(TypedPool {
        pool: pool_options.connect_lazy_with(connect_options),
        plans: Arc::default(),
        after_connect: settings.after_connect.clone(),
    }))
}

#[async_trait]
impl<B: Backend> DynPool for TypedPool<B> {
    fn engine(&self) -> Engine {
        B::ENGINE
    }

    fn as_any(&self) -> &dyn Any {
        &self.pool
    }

    fn gauges(&self) -> PoolGauges {
        let options = self.pool.options();

        PoolGauges {
            idle: self.pool.num_idle().try_into().unwrap_or(u32::MAX),
            open: self.pool.size(),
            max: options.get_max_connections(),
            acquire_timeout: options.get_acquire_timeout(),
        }
    }

    fn is_closed(&self) -> bool {
        self.pool.is_closed()
    }

    fn has_hook(&self) -> bool {
        self.after_connect.is_some()
    }

    fn forget_plans(&self) {
        B::forget_plans(&self.plans);
    }

    async fn acquire(&self) -> Result<Session> {
        let pooled = self.pool.acquire().await?;
        let connection = TypedConnection::pooled(pooled, self.plans.clone());
        Ok(Session::new(connection))
    }

    async fn connect(&self) -> Result<Session> {
        let mut options = ConnectOptionsOf::<B>::clone(&self.pool.connect_options());
        let mut connection = TypedConnection::<B>::connect(&mut options).await?;

        // The pool's own connections must log in as this one did.
        self.pool.set_connect_options(options.clone());

        if let Some(hook) = &self.after_connect {
            B::ensure_settings_last(connection.as_sqlx(), &options).await?;
            hook(NewConnection::new::<B>(connection.as_sqlx())).await?;
        }
        Ok(Session::new(connection))
    }

    async fn close(&self) {
        self.pool.close().await;
    }
}
