//! Keeps a paused tokio clock from running out the timeouts of our own work.
//!
//! A paused clock jumps to the next timer whenever its runtime has nothing to do, as while it waits
//! for the server. It does not jump while a blocking task runs, so one of those holds it still.

use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use tokio::task::spawn_blocking;

/// A hold ends by itself after this long, so that a timeout which is due does come.
const LONGEST_HOLD: Duration = Duration::from_secs(10);

/// Whether the current runtime's clock is paused. Tokio has no function that tells.
pub(super) fn is_paused() -> bool {
    let before = tokio::time::Instant::now();

    let real_time = Instant::now();
    while real_time.elapsed().is_zero() {
        std::hint::spin_loop();
    }

    tokio::time::Instant::now() == before
}

/// Keeps a paused clock from jumping until it is dropped.
pub(super) struct ClockHold {
    _release: Sender<()>,
}

impl ClockHold {
    /// Returns `None` if the clock runs, as it nearly always does.
    pub(super) fn if_paused() -> Option<Self> {
        if !is_paused() {
            return None;
        }

        let (release, released) = mpsc::channel();
        spawn_blocking(move || released.recv_timeout(LONGEST_HOLD));
        Some(Self { _release: release })
    }
}

/// Waits in real time, and leaves a paused clock where it is.
pub(super) async fn sleep(duration: Duration) {
    if is_paused() {
        let _ = spawn_blocking(move || std::thread::sleep(duration)).await;
    } else {
        tokio::time::sleep(duration).await;
    }
}
