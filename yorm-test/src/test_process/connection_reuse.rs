//! Avoids the second connection that a sqlx pool opens for queries that come one after another.
//!
//! sqlx returns a connection to its pool in a task of its own, which first pings the server. The
//! next query starts before that is done, finds nothing idle, and connects again. That costs
//! Postgres a process, and a short test a third of its time. So the test is paused for the ping.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

/// How often a paused test looks whether it may go on.
const RECHECK_INTERVAL: Duration = Duration::from_millis(1);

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
