//! Makes tests wait their turn, so that the server never runs out of connections.
//!
//! The server's connections are cut into slots, each enough for one test. A run owns a slot by
//! holding a lock on the server, which [`super::broker`] takes and releases.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::sync::{Notify, oneshot};

use crate::shared::protocol::POOL_SIZE;

/// A pool, the janitor of its database, and the janitor of one idle database.
pub(super) const SLOT_SIZE: usize = POOL_SIZE as usize + 2;

/// Left for the keepers themselves, of which each has one connection.
const RESERVED: usize = 3;

/// Tests that wait for each other's databases would wait for ever. After this long, one is let in.
const STALL: Duration = Duration::from_secs(30);

#[derive(Debug, Clone, Copy)]
pub(super) struct Slot {
    pub(super) index: usize,
    pub(super) owned_since: Instant,
    pub(super) free_since: Instant,
}

pub(super) struct Budget {
    /// The slots of the whole server.
    pub(super) capacity: usize,
    pub(super) ledger: RefCell<Ledger>,
    pub(super) changed: Notify,
    /// Another run has no slot, and wants one.
    pub(super) other_waits: Cell<bool>,
}

pub(super) struct Ledger {
    /// The indexes of this run's slots, free or in use.
    pub(super) owned: Vec<usize>,
    pub(super) free: Vec<Slot>,
    waiting: VecDeque<oneshot::Sender<Option<Permit>>>,
    last_progress: Instant,
}

/// A slot in use.
pub(super) struct Permit {
    budget: Rc<Budget>,
    slot: Slot,
}

impl Budget {
    pub(super) fn new(connections: usize) -> Self {
        let ledger = Ledger {
            owned: Vec::new(),
            free: Vec::new(),
            waiting: VecDeque::new(),
            last_progress: Instant::now(),
        };
        Self {
            capacity: (connections.saturating_sub(RESERVED) / SLOT_SIZE).max(1),
            ledger: ledger.into(),
            changed: Notify::new(),
            other_waits: Cell::new(false),
        }
    }

    /// Waits in line. Nothing comes back for a test that is let in without a slot.
    pub(super) async fn acquire(self: &Rc<Self>) -> Option<Permit> {
        if self.is_quiet()
            && let Some(slot) = self.ledger.borrow_mut().free.pop()
        {
            return Some(Permit {
                budget: self.clone(),
                slot,
            });
        }
        let (sender, receiver) = oneshot::channel();
        self.ledger.borrow_mut().waiting.push_back(sender);
        self.changed.notify_one();
        receiver.await.ok().flatten()
    }

    /// Whether nobody is in line, here or in another run, so that the broker has nothing to decide.
    fn is_quiet(&self) -> bool {
        !self.other_waits.get() && self.ledger.borrow().waiting.is_empty()
    }

    /// How many idle databases may keep their janitors connected.
    pub(super) fn spare_connections(&self) -> usize {
        let ledger = self.ledger.borrow();
        ledger.owned.len() + ledger.free.len()
    }

    pub(super) fn has_waiters(&self) -> bool {
        let mut ledger = self.ledger.borrow_mut();
        ledger.waiting.retain(|waiter| !waiter.is_closed());
        !ledger.waiting.is_empty()
    }

    /// Gives free slots to those who have waited longest.
    pub(super) fn hand_out(self: &Rc<Self>) {
        while self.has_waiters() {
            let mut ledger = self.ledger.borrow_mut();
            let permit = ledger.free.pop().map(|slot| Permit {
                budget: self.clone(),
                slot,
            });
            if permit.is_none()
                && (ledger.owned.is_empty() || ledger.last_progress.elapsed() < STALL)
            {
                return;
            }
            ledger.last_progress = Instant::now();
            let waiter = ledger.waiting.pop_front();
            // A permit that is refused is dropped, which needs the ledger.
            drop(ledger);
            let _ = waiter.map(|waiter| waiter.send(permit));
        }
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.budget.ledger.borrow_mut().free.push(Slot {
            free_since: Instant::now(),
            ..self.slot
        });
        self.budget.ledger.borrow_mut().last_progress = Instant::now();
        if !self.budget.is_quiet() {
            self.budget.changed.notify_one();
        }
    }
}
