//! A layer over sqlx's pool that keeps recently used connections at hand.
//!
//! sqlx pings a connection when it is returned and again when it is taken, which doubles the time
//! of a small query. So a connection is not returned after each statement, but "parked" here. Once
//! it has been idle for a moment it goes back to sqlx, which checks it and applies its timeouts.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::engine::rules;
use super::execute::is_connection_failure;
use crate::connection::{DynPool, Session};
use crate::{Error, ErrorKind, Result};

/// A connection that was parked for this long goes back to sqlx, to be checked before its next use.
const MAX_PARKED_TIME: Duration = Duration::from_millis(500);

/// How often connections are sent back while nobody uses the pool.
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

/// Even a connection in constant use goes back this often, so that sqlx can enforce its lifetime.
const MAX_CHECKOUT_TIME: Duration = Duration::from_secs(10);

/// Who made the sqlx pool.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PoolOrigin {
    Yorm,
    /// The user, who may also use it directly, and may have given it hooks.
    User,
}

pub(super) struct SessionPool {
    pub(super) sqlx: Box<dyn DynPool>,
    pub(super) origin: PoolOrigin,
    /// One for each connection. A task that waited inside sqlx would never see a parked
    /// connection, so all tasks wait here.
    permits: Arc<Semaphore>,
    parked: Mutex<Vec<ParkedSession>>,
    /// Off once others use the sqlx pool, since they would wait in vain for parked connections.
    may_park: AtomicBool,
    waiting_tasks: AtomicU32,
}

/// An idle connection that sqlx believes to be in use. Dropping it returns it to sqlx.
struct ParkedSession {
    session: Session,
    checked_out_at: Instant,
    parked_at: Instant,
}

impl ParkedSession {
    fn is_fresh(&self) -> bool {
        self.parked_at.elapsed() < MAX_PARKED_TIME
    }
}

impl SessionPool {
    pub(super) fn new(sqlx: Box<dyn DynPool>, origin: PoolOrigin) -> Arc<Self> {
        let max_connections = sqlx.gauges().max as usize;
        let may_park = origin == PoolOrigin::Yorm;

        let pool = Arc::new(Self {
            sqlx,
            origin,
            permits: Arc::new(Semaphore::new(max_connections)),
            parked: Mutex::default(),
            may_park: AtomicBool::new(may_park),
            waiting_tasks: AtomicU32::new(0),
        });

        if may_park {
            tokio::spawn(sweep_parked(Arc::downgrade(&pool)));
        }
        pool
    }

    pub(super) fn parked_count(&self) -> u32 {
        self.parked().len().try_into().unwrap_or(u32::MAX)
    }

    pub(super) fn waiting_count(&self) -> u32 {
        self.waiting_tasks.load(Relaxed)
    }

    /// Leaves all further pooling to sqlx.
    pub(super) fn stop_parking(&self) {
        // The flag changes under the lock, so that nothing is parked after the list is emptied.
        let mut parked = self.parked();
        self.may_park.store(false, Relaxed);

        for parked in parked.drain(..) {
            parked.session.release();
        }
    }

    /// Sends the parked connections back to sqlx, which checks each before its next use.
    ///
    /// What has broken one connection, such as a restart, has often broken them all.
    pub(super) fn recheck_parked(&self) {
        for parked in self.parked().drain(..) {
            parked.session.release();
        }
    }

    pub(super) async fn acquire(self: &Arc<Self>) -> Result<PooledSession> {
        let permit = match self.permits.clone().try_acquire_owned() {
            Ok(permit) => permit,
            // Boxed because it is rare, and would swell the future of every statement.
            Err(_) => Box::pin(self.wait_for_permit()).await?,
        };

        let (session, checked_out_at) = match self.take_parked() {
            Some(parked) => (parked.session, parked.checked_out_at),
            None => {
                let acquired = self.sqlx.acquire().await;
                let session = acquired.map_err(|error| self.explain_timeout(error))?;
                (session, Instant::now())
            }
        };

        Ok(PooledSession {
            session: Some(session),
            checked_out_at,
            is_busy: false,
            must_close: false,
            checkout: Some(PoolCheckout {
                pool: self.clone(),
                _permit: permit,
            }),
        })
    }

    async fn wait_for_permit(&self) -> Result<OwnedSemaphorePermit> {
        let _waiting = WaitingTask::count_in(&self.waiting_tasks);
        let timeout = self.sqlx.gauges().acquire_timeout;

        match tokio::time::timeout(timeout, self.permits.clone().acquire_owned()).await {
            Ok(Ok(permit)) => Ok(permit),
            Ok(Err(_closed)) => Err(sqlx::Error::PoolClosed.into()),
            Err(_elapsed) => Err(self.explain_timeout(sqlx::Error::PoolTimedOut.into())),
        }
    }

    /// Adds the likely cause to a timeout. Other errors pass unchanged.
    fn explain_timeout(&self, error: Error) -> Error {
        if error.kind() != ErrorKind::PoolTimeout {
            return error;
        }

        let gauges = self.sqlx.gauges();
        if gauges.open < gauges.max {
            return error
                .hint("the server refuses new connections, or the after-connect hook fails");
        }

        error.hint(format_args!(
            "all {} connections are in use; look for a transaction or a stream that is left open",
            gauges.max
        ))
    }

    /// Takes the connection that was parked last, after sending the stale ones back to sqlx.
    fn take_parked(&self) -> Option<ParkedSession> {
        let mut parked = self.parked();
        parked.retain(ParkedSession::is_fresh);
        parked.pop()
    }

    /// Parks a healthy connection, or returns it to sqlx if it is due.
    fn park(&self, session: Session, checked_out_at: Instant) {
        let now = Instant::now();
        let mut parked = self.parked();

        if self.may_park.load(Relaxed) && now - checked_out_at < MAX_CHECKOUT_TIME {
            parked.push(ParkedSession {
                session,
                checked_out_at,
                parked_at: now,
            });
        } else {
            session.release();
        }
    }

    fn parked(&self) -> MutexGuard<'_, Vec<ParkedSession>> {
        self.parked.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for SessionPool {
    fn drop(&mut self) {
        self.stop_parking();
    }
}

/// Sends stale connections back to sqlx, until the pool is dropped or stops parking.
async fn sweep_parked(pool: Weak<SessionPool>) {
    loop {
        tokio::time::sleep(SWEEP_INTERVAL).await;

        let Some(pool) = pool.upgrade() else {
            return;
        };
        if !pool.may_park.load(Relaxed) {
            return;
        }

        pool.parked().retain(ParkedSession::is_fresh);
    }
}

/// Counts a task as waiting until it is dropped, which also happens if the wait is cancelled.
struct WaitingTask<'a>(&'a AtomicU32);

impl<'a> WaitingTask<'a> {
    fn count_in(counter: &'a AtomicU32) -> Self {
        counter.fetch_add(1, Relaxed);
        Self(counter)
    }
}

impl Drop for WaitingTask<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

/// A connection in use. When it is dropped, it is parked, returned to sqlx, or closed.
pub(super) struct PooledSession {
    /// `None` only while this is being consumed or dropped.
    session: Option<Session>,
    /// When sqlx last handed it out.
    checked_out_at: Instant,
    /// Set while a statement runs. One that is cancelled, or breaks the connection, leaves it set.
    pub(super) is_busy: bool,
    /// It is to be closed and not reused, which ends whatever it was doing.
    pub(super) must_close: bool,
    /// `None` for a connection that belongs to no pool.
    checkout: Option<PoolCheckout>,
}

struct PoolCheckout {
    pool: Arc<SessionPool>,
    /// Fields are dropped after [`PooledSession`]'s `drop` has run. So the task that this permit
    /// wakes finds the connection parked already.
    _permit: OwnedSemaphorePermit,
}

impl PooledSession {
    /// Wraps a connection that belongs to no pool.
    pub(super) fn unpooled(session: Session) -> Self {
        Self {
            session: Some(session),
            checked_out_at: Instant::now(),
            is_busy: false,
            must_close: false,
            checkout: None,
        }
    }

    /// Whether a statement was cut short, on an engine whose driver cannot recover from that.
    pub(super) fn was_interrupted(&self) -> bool {
        self.is_busy && rules(self.engine()).cancellation_breaks_connection()
    }

    /// Begins or ends a transaction or a savepoint. Like any statement, that may be cut short.
    pub(super) async fn control_transaction(&mut self, sql: &str) -> Result<()> {
        self.is_busy = true;
        let result = self.batch(sql).await;
        self.is_busy = is_connection_failure(result.as_ref().err());

        result.map(drop)
    }

    pub(super) fn into_session(mut self) -> Option<Session> {
        self.session.take()
    }

    fn can_be_reused(&self) -> bool {
        if self.was_interrupted() {
            return false;
        }

        // The transaction of a test in rollback mode lives on this connection, and must survive.
        if self.came_in_transaction {
            return true;
        }

        // The next user would find itself inside a transaction that nobody is going to commit.
        !self.must_close && !self.in_transaction && !self.has_open_bracket()
    }
}

impl Drop for PooledSession {
    fn drop(&mut self) {
        let can_be_reused = self.session.is_some() && self.can_be_reused();
        let Some(session) = self.session.take() else {
            return;
        };
        let Some(checkout) = &self.checkout else {
            return;
        };

        if !can_be_reused {
            // This closes the connection, and the server rolls back whatever was open on it.
            drop(session.detach());
        } else if self.is_busy {
            // sqlx's ping reads what is left of the answer, or finds the connection broken.
            session.release();
        } else {
            checkout.pool.park(session, self.checked_out_at);
        }
    }
}

impl Deref for PooledSession {
    type Target = Session;

    fn deref(&self) -> &Session {
        self.session
            .as_ref()
            .expect("the session is taken only by methods that consume it")
    }
}

impl DerefMut for PooledSession {
    fn deref_mut(&mut self) -> &mut Session {
        self.session
            .as_mut()
            .expect("the session is taken only by methods that consume it")
    }
}
