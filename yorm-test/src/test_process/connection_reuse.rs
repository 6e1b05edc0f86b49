//! Avoids the second connection that a sqlx pool opens for queries that come one after another.
//!
//! sqlx returns a connection to its pool in a task of its own, which first pings the server. The
//! next query starts before that is done, finds nothing idle, and connects again. That costs
//! Postgres a process, and a short test a third of its time. So the test is paused for the ping.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::time::{Duration, Instant};

use sqlx::pool::PoolOptions;
use sqlx::{Connection, Pool};

use super::engine::{DriverOptions, TestDriver};

/// A return that takes longer than a new connection would is not worth waiting for.
const RETURN_TIMEOUT: Duration = Duration::from_millis(10);

/// A connection that came back this recently needs no second ping.
const JUST_PINGED: Duration = Duration::from_micros(500);

/// How often a paused test looks whether it may go on.
const RECHECK_INTERVAL: Duration = Duration::from_millis(1);

/// Knows whether a connection is on its way back to the pool.
#[derive(Clone, Default)]
pub(super) struct ReturnTracker {
    /// When a connection was released, unless one has been acquired since.
    released_at: Arc<Mutex<Option<Instant>>>,
}

impl ReturnTracker {
    /// Adds the hooks through which a pool reports to this tracker.
    pub(super) fn add_hooks<DB: TestDriver>(
        &self,
        options: PoolOptions<DB>,
        connect_options: &DriverOptions<DB>,
    ) -> PoolOptions<DB> {
        // A pool with a parent yields once before it connects, which lets the return begin.
        let parent = options.clone().connect_lazy_with(connect_options.clone());
        let options = options.parent(parent);

        let tracker = self.clone();
        let options = options.after_release(move |_, _| {
            *tracker.released_at() = Some(Instant::now());
            Box::pin(async { Ok(true) })
        });

        // This hook takes the place of sqlx's own test, which would always ping.
        let tracker = self.clone();
        options
            .test_before_acquire(false)
            .before_acquire(move |connection, metadata| {
                *tracker.released_at() = None;
                Box::pin(async move {
                    if metadata.idle_for >= JUST_PINGED {
                        connection.ping().await?;
                    }
                    Ok(true)
                })
            })
    }

    /// Whether the pool's only connection is on its way back, and still worth waiting for.
    pub(super) fn is_returning<DB: TestDriver>(&self, pool: &Pool<DB>) -> bool {
        let mut released_at = self.released_at();
        let Some(released) = *released_at else {
            return false;
        };

        let is_returning =
            pool.size() == 1 && pool.num_idle() == 0 && released.elapsed() < RETURN_TIMEOUT;
        if !is_returning {
            *released_at = None;
        }
        is_returning
    }

    fn released_at(&self) -> MutexGuard<'_, Option<Instant>> {
        self.released_at
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// Runs a test, but does not poll it while `must_pause` returns true.
pub(super) async fn run_with_pauses<T>(
    test: impl Future<Output = T>,
    must_pause: impl Fn() -> bool,
) -> T {
    let mut test = pin!(test);
    // A test that waits for the pool is woken by it. One that waits for something else needs this.
    let mut timer = pin!(None);

    poll_fn(|context| {
        while must_pause() {
            timer.set(Some(tokio::time::sleep(RECHECK_INTERVAL)));
            if let Some(sleep) = timer.as_mut().as_pin_mut()
                && sleep.poll(context).is_pending()
            {
                return Poll::Pending;
            }
        }

        timer.set(None);
        test.as_mut().poll(context)
    })
    .await
}
