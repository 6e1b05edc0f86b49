//! Ends a lease when nothing uses its database any more.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;
use std::thread;

use super::lease::Lease;

/// How many databases a test keeps only because their URLs may be in use. A loop could make any
/// number.
const MAX_LINGERING: usize = 4;

thread_local! {
    /// Each test has a thread of its own, so this is dropped when the test ends.
    static LINGERING: RefCell<LingeringLeases> = RefCell::default();
}

/// Shared by a `TestDb` and its pools. The lease ends when the last of them is dropped, or with the
/// test if the URL was handed out.
pub(super) struct LeaseGuard(pub(super) Arc<Lease>);

impl Drop for LeaseGuard {
    fn drop(&mut self) {
        let lease = &self.0;
        if thread::panicking() {
            lease.report(false);
        }

        if lease.is_url_handed_out() && !lease.has_ended() {
            let kept = LINGERING.try_with(|leases| leases.borrow_mut().add(lease.clone()));
            if kept.is_ok() {
                return;
            }
        }
        lease.end();
    }
}

/// The oldest comes first.
#[derive(Default)]
struct LingeringLeases(VecDeque<Arc<Lease>>);

impl LingeringLeases {
    fn add(&mut self, lease: Arc<Lease>) {
        self.0.push_back(lease);

        if self.0.len() > MAX_LINGERING
            && let Some(oldest) = self.0.pop_front()
        {
            oldest.end();
        }
    }
}

impl Drop for LingeringLeases {
    fn drop(&mut self) {
        for lease in &self.0 {
            lease.end_with_test();
        }
    }
}
