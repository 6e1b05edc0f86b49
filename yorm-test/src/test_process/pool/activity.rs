//! What a pool's hooks have seen of its connections.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::runtime::{self, Handle};

/// A return that takes longer than a new connection would is not worth waiting for.
const RETURN_TIMEOUT: Duration = Duration::from_millis(10);

#[derive(Default)]
pub(super) struct PoolActivity(Mutex<ActivityState>);

#[derive(Default)]
struct ActivityState {
    /// When a connection was released, unless one has been asked for since.
    released_at: Option<Instant>,
    /// How many connections the test holds.
    lent: usize,
    first_runtime: Option<runtime::Id>,
    has_several_runtimes: bool,
}

impl PoolActivity {
    /// Notes that a connection is about to be lent. Returns whether the pool has been used on more
    /// than one runtime.
    pub(super) fn note_request(&self) -> bool {
        let mut state = self.state();
        state.released_at = None;

        if let Ok(runtime) = Handle::try_current() {
            let first = *state.first_runtime.get_or_insert(runtime.id());
            state.has_several_runtimes |= first != runtime.id();
        }
        state.has_several_runtimes
    }

    pub(super) fn note_lent(&self) {
        self.state().lent += 1;
    }

    pub(super) fn note_released(&self) {
        let mut state = self.state();
        state.released_at = Some(Instant::now());
        state.lent = state.lent.saturating_sub(1);
    }

    /// Whether the pool's only connection is on its way back, and still worth waiting for.
    pub(super) fn is_returning(&self, size: usize, idle: usize) -> bool {
        let mut state = self.state();
        let Some(released) = state.released_at else {
            return false;
        };

        let is_returning = size == 1 && idle == 0 && released.elapsed() < RETURN_TIMEOUT;
        if !is_returning {
            state.released_at = None;
        }
        is_returning
    }

    /// Whether some connection is neither idle nor with the test.
    pub(super) fn has_connection_in_transit(&self, size: usize, idle: usize) -> bool {
        let busy = size.saturating_sub(idle);

        // No hook hears of a connection that the test closes or detaches.
        let mut state = self.state();
        state.lent = state.lent.min(busy);
        busy > state.lent
    }

    fn state(&self) -> MutexGuard<'_, ActivityState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
