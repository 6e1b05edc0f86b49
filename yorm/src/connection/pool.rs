//! A sqlx pool whose engine is known only at run time.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::TryStreamExt;
use futures_util::future::BoxFuture;
use sqlx::pool::PoolOptions;
use sqlx::{AssertSqlSafe, SqlSafeStr};

use super::backend::{Backend, Driver, Handle};
use super::{Address, Session, with_backend};
use crate::{Engine, Error, Result};

pub(crate) type Hook =
    Arc<dyn for<'a> Fn(NewConnection<'a>) -> BoxFuture<'a, Result<()>> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct PoolSettings {
    pub(crate) min: u32,
    pub(crate) max: u32,
    pub(crate) acquire_timeout: Duration,
    pub(crate) idle_timeout: Option<Duration>,
    pub(crate) max_lifetime: Option<Duration>,
    pub(crate) after_connect: Option<Hook>,
}

/// A connection that the pool has just opened.
pub struct NewConnection<'a>(Box<dyn Run + 'a>);

impl NewConnection<'_> {
    /// Runs statements, such as `set time zone 'UTC'`.
    pub async fn execute(&mut self, sql: &str) -> Result<()> {
        self.0
            .run(sql)
            .await
            .map_err(|error| Error::from(error).in_statement(sql))
    }
}

#[async_trait]
trait Run: Send {
    async fn run(&mut self, sql: &str) -> sqlx::Result<()>;
}

struct Borrowed<'a, B: Backend>(&'a mut B::Connection);

#[async_trait]
impl<B: Backend> Run for Borrowed<'_, B> {
    async fn run(&mut self, sql: &str) -> sqlx::Result<()> {
        let mut events = B::send(self.0, AssertSqlSafe(sql).into_sql_str(), None);
        while events.try_next().await?.is_some() {}
        Ok(())
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Gauges {
    pub(crate) open: u32,
    pub(crate) idle: u32,
    pub(crate) max: u32,
    pub(crate) acquire_timeout: Duration,
}

#[async_trait]
pub(crate) trait AnyPool: Send + Sync {
    fn engine(&self) -> Engine;
    /// The `sqlx::Pool`.
    fn as_any(&self) -> &dyn Any;
    fn gauges(&self) -> Gauges;
    fn is_closed(&self) -> bool;
    fn has_hook(&self) -> bool;
    /// Forgets what is known about statements, after the schema has changed.
    fn forget_plans(&self);
    async fn acquire(&self) -> Result<Session>;
    /// A connection like the pool's that is not part of it. Unlike the pool, it gives the true error at once.
    async fn connect(&self) -> Result<Session>;
    async fn close(&self);
}

struct Typed<B: Backend> {
    pool: sqlx::Pool<B>,
    plans: Arc<B::Plans>,
    after_connect: Option<Hook>,
}

pub(crate) fn wrap<B: Backend>(pool: sqlx::Pool<B>) -> Box<dyn AnyPool> {
    Box::new(Typed {
        pool,
        plans: Arc::default(),
        after_connect: None,
    })
}

/// Nothing connects until the pool is used.
pub(crate) fn open(address: &Address, settings: &PoolSettings) -> Result<Box<dyn AnyPool>> {
    with_backend!(address.engine(), B => open_as::<B>(address, settings))
}

fn open_as<B: Backend>(address: &Address, settings: &PoolSettings) -> Result<Box<dyn AnyPool>> {
    let mut options = (PoolOptions::<B>::new()
        .min_connections(settings.min)
        .max_connections(settings.max))
    .acquire_timeout(settings.acquire_timeout)
    .idle_timeout(settings.idle_timeout)
    .max_lifetime(settings.max_lifetime);
    if let Some(hook) = settings.after_connect.clone() {
        options = options.after_connect(move |connection, _| {
            let greeting = hook(NewConnection(Box::new(Borrowed::<B>(connection))));
            Box::pin(async {
                greeting
                    .await
                    .map_err(|error| sqlx::Error::Configuration(error.into()))
            })
        });
    }
    let connect =
        B::options(address).map_err(|error| Error::from(error).while_connecting(address))?;
    Ok(Box::new(Typed {
        pool: options.connect_lazy_with(connect),
        plans: Arc::default(),
        after_connect: settings.after_connect.clone(),
    }))
}

#[async_trait]
impl<B: Backend> AnyPool for Typed<B> {
    fn engine(&self) -> Engine {
        B::ENGINE
    }

    fn as_any(&self) -> &dyn Any {
        &self.pool
    }

    fn gauges(&self) -> Gauges {
        let options = self.pool.options();
        let idle = self.pool.num_idle().try_into().unwrap_or(u32::MAX);
        Gauges {
            open: self.pool.size(),
            idle,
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
        B::forget(&self.plans);
    }

    async fn acquire(&self) -> Result<Session> {
        Ok(Session::new(Driver {
            handle: Handle::Pooled(self.pool.acquire().await?),
            plans: self.plans.clone(),
        }))
    }

    async fn connect(&self) -> Result<Session> {
        let mut driver = Driver::<B>::connect(&self.pool.connect_options()).await?;
        if let Some(hook) = &self.after_connect {
            hook(NewConnection(Box::new(Borrowed::<B>(driver.handle.get())))).await?;
        }
        Ok(Session::new(driver))
    }

    async fn close(&self) {
        self.pool.close().await;
    }
}
