//! Keeps the connections that were just used at hand.
//!
//! sqlx pings a connection when it is returned and again when it is taken, which doubles the time
//! of a small query. So a busy connection is not returned. It is parked here, and goes back to
//! sqlx, which checks it and times it out, once it has been idle for a moment.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::connection::{DynPool, Session};
use crate::{Engine, Error, ErrorKind, Result};

/// A connection that was idle for longer is checked before it is used.
const FRESH: Duration = Duration::from_millis(500);

/// Even a busy connection goes back this often, so that its lifetime is honoured.
const TENURE: Duration = Duration::from_secs(10);

pub(super) struct Pool {
    pub(super) sqlx: Box<dyn DynPool>,
    /// One for each connection. Whoever waits in sqlx would never see a parked one, so all wait here.
    permits: Arc<Semaphore>,
    parked: Mutex<Vec<Parked>>,
    /// Off once others use the sqlx pool, who would be starved.
    parks: AtomicBool,
    /// Whether yorm made the sqlx pool.
    pub(super) is_ours: bool,
    pub(super) waiting: AtomicU32,
}

struct Parked {
    session: Session,
    taken: Instant,
    since: Instant,
}

/// A connection in use.
pub(super) struct Lent {
    session: Option<Session>,
    taken: Instant,
    /// Set while a statement runs, and so left set by one that is cancelled or breaks the connection.
    pub(super) is_busy: bool,
    /// It is to be closed, which ends whatever it was doing.
    pub(super) is_spoilt: bool,
    home: Option<(Arc<Pool>, OwnedSemaphorePermit)>,
}

impl Pool {
    pub(super) fn new(sqlx: Box<dyn DynPool>, parks: bool) -> Arc<Self> {
        let permits = Arc::new(Semaphore::new(sqlx.gauges().max as usize));
        let pool = Arc::new(Self {
            sqlx,
            permits,
            parked: Mutex::default(),
            parks: parks.into(),
            is_ours: parks,
            waiting: 0.into(),
        });
        if parks {
            tokio::spawn(return_stale(Arc::downgrade(&pool)));
        }
        pool
    }

    fn parked(&self) -> MutexGuard<'_, Vec<Parked>> {
        self.parked.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn parked_count(&self) -> u32 {
        self.parked().len().try_into().unwrap_or(u32::MAX)
    }

    /// Leaves all further pooling to sqlx.
    pub(super) fn stop_parking(&self) {
        let mut parked = self.parked();
        self.parks.store(false, Relaxed);
        parked.drain(..).for_each(|parked| parked.session.release());
    }

    pub(super) async fn acquire(self: &Arc<Self>) -> Result<Lent> {
        let permit = match self.permits.clone().try_acquire_owned() {
            Ok(permit) => permit,
            Err(_) => Box::pin(self.wait()).await?,
        };
        let parked = {
            let mut parked = self.parked();
            parked.retain(|parked| parked.since.elapsed() < FRESH);
            parked.pop()
        };
        let (session, taken) = match parked {
            Some(parked) => (parked.session, parked.taken),
            None => (
                self.sqlx
                    .acquire()
                    .await
                    .map_err(|error| self.explain(error))?,
                Instant::now(),
            ),
        };
        Ok(Lent {
            session: Some(session),
            taken,
            is_busy: false,
            is_spoilt: false,
            home: Some((self.clone(), permit)),
        })
    }

    async fn wait(&self) -> Result<OwnedSemaphorePermit> {
        struct Waiting<'a>(&'a AtomicU32);
        impl Drop for Waiting<'_> {
            fn drop(&mut self) {
                self.0.fetch_sub(1, Relaxed);
            }
        }
        self.waiting.fetch_add(1, Relaxed);
        let _waiting = Waiting(&self.waiting);
        let permit = tokio::time::timeout(
            self.sqlx.gauges().acquire_timeout,
            self.permits.clone().acquire_owned(),
        )
        .await;
        permit
            .map_err(|_| self.explain(sqlx::Error::PoolTimedOut.into()))?
            .map_err(|_| sqlx::Error::PoolClosed.into())
    }

    fn explain(&self, error: Error) -> Error {
        let gauges = self.sqlx.gauges();
        match error.kind() {
            ErrorKind::PoolTimeout if gauges.open < gauges.max => {
                error.hint("the server refuses new connections, or the after-connect hook fails")
            }
            ErrorKind::PoolTimeout => error.hint(format_args!(
                "all {} connections are in use; look for a transaction or a stream that is left open",
                gauges.max
            )),
            _ => error,
        }
    }
}

async fn return_stale(pool: Weak<Pool>) {
    loop {
        tokio::time::sleep(FRESH * 2).await;
        let Some(pool) = pool.upgrade().filter(|pool| pool.parks.load(Relaxed)) else {
            return;
        };
        pool.parked()
            .retain(|parked| parked.since.elapsed() < FRESH);
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.stop_parking();
    }
}

impl Lent {
    /// A connection of no pool.
    pub(super) fn unpooled(session: Session) -> Self {
        Self {
            session: Some(session),
            taken: Instant::now(),
            is_busy: false,
            is_spoilt: false,
            home: None,
        }
    }

    /// sqlx's MySQL driver loses its place in the protocol when it is cancelled, and may then wait for ever.
    pub(super) fn is_torn(&self) -> bool {
        self.is_busy && self.engine() == Engine::MySql
    }

    pub(super) fn into_session(mut self) -> Option<Session> {
        self.session.take()
    }
}

impl Deref for Lent {
    type Target = Session;

    fn deref(&self) -> &Session {
        self.session
            .as_ref()
            .expect("the session is taken only by methods that consume it")
    }
}

impl DerefMut for Lent {
    fn deref_mut(&mut self) -> &mut Session {
        self.session
            .as_mut()
            .expect("the session is taken only by methods that consume it")
    }
}

impl Drop for Lent {
    fn drop(&mut self) {
        let is_torn = self.session.is_some() && self.is_torn();
        let (Some(session), Some((pool, _))) = (self.session.take(), &self.home) else {
            return;
        };
        // The transaction of a test's rollback mode lives on this connection.
        if is_torn || ((self.is_spoilt || session.in_transaction) && !session.came_in_transaction) {
            return drop(session.detach());
        }
        let (now, mut parked) = (Instant::now(), pool.parked());
        if pool.parks.load(Relaxed) && !self.is_busy && now - self.taken < TENURE {
            parked.push(Parked {
                session,
                taken: self.taken,
                since: now,
            });
        } else {
            session.release();
        }
    }
}
