//! Saves the second connection that a sqlx pool opens for queries that come one after another.
//!
//! sqlx returns a connection in a task of its own, which first pings the server. The next query
//! starts before that is done, finds nothing idle, and connects again. That costs Postgres a
//! process, and a short test a third of its time. So the test is held back for the ping.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::time::{Duration, Instant};

use sqlx::pool::PoolOptions;
use sqlx::{Connection, Pool};

use crate::test_process::pool::{Driver, Options};

/// A return that takes longer than a new connection would is not worth waiting for.
const PATIENCE: Duration = Duration::from_millis(10);

/// A connection that came back this recently needs no second ping.
const JUST_PINGED: Duration = Duration::from_micros(500);

/// When a connection began its way back, if it has not been taken since.
#[derive(Clone, Default)]
pub(crate) struct Returning(Arc<Mutex<Option<Instant>>>);

impl Returning {
    fn since(&self) -> MutexGuard<'_, Option<Instant>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn watch<DB: Driver>(
        &self,
        options: PoolOptions<DB>,
        connect: &Options<DB>,
    ) -> PoolOptions<DB> {
        let (released, acquired) = (self.clone(), self.clone());
        // A pool with a parent yields once before it connects, which lets the return begin.
        (options
            .clone()
            .parent(options.connect_lazy_with(connect.clone())))
        .after_release(move |_, _| {
            *released.since() = Some(Instant::now());
            Box::pin(async { Ok(true) })
        })
        .test_before_acquire(false)
        .before_acquire(move |connection, facts| {
            *acquired.since() = None;
            Box::pin(async move {
                if facts.idle_for < JUST_PINGED {
                    Ok(true)
                } else {
                    connection.ping().await.map(|()| true)
                }
            })
        })
    }

    pub(crate) fn is_awaited<DB: Driver>(&self, pool: &Pool<DB>) -> bool {
        let mut since = self.since();
        *since = since
            .filter(|since| pool.size() == 1 && pool.num_idle() == 0 && since.elapsed() < PATIENCE);
        since.is_some()
    }
}

/// Runs a test, but not while `is_held` says so.
pub(crate) async fn hold_back<T>(test: impl Future<Output = T>, is_held: impl Fn() -> bool) -> T {
    let mut test = pin!(test);
    // A test that waits for the pool is woken by it. One that waits for something else needs this.
    let mut alarm = pin!(None);
    poll_fn(|context| {
        while is_held() {
            alarm.set(Some(tokio::time::sleep(Duration::from_millis(1))));
            if alarm
                .as_mut()
                .as_pin_mut()
                .is_some_and(|alarm| alarm.poll(context).is_pending())
            {
                return Poll::Pending;
            }
        }
        alarm.set(None);
        test.as_mut().poll(context)
    })
    .await
}
