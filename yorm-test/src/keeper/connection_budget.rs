//! Makes tests wait their turn, so that the server never runs out of connections.
//!
//! The server's connections are divided into *slots*, each enough for one test. This module lends
//! the slots that this run owns to its tests. Which slots it owns is up to `slot_sharing`.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::sync::{Notify, oneshot};

use crate::shared::protocol::POOL_SIZE;

/// A test's pool, the resetter of its database, and the resetter of one idle database.
pub(super) const CONNECTIONS_PER_SLOT: usize = POOL_SIZE as usize + 2;

/// These are in no slot. They are for the keepers, each of which has one connection for its locks.
const RESERVED_CONNECTIONS: usize = 3;

/// Tests that wait for each other's databases would wait for ever. So when no slot has changed
/// hands for this long, one test is let in without a slot.
const DEADLOCK_TIMEOUT: Duration = Duration::from_secs(30);

/// A slot that this run owns.
#[derive(Debug, Clone, Copy)]
pub(super) struct ConnectionSlot {
    /// Which of the server's slots it is.
    pub(super) index: usize,
    pub(super) owned_since: Instant,
    pub(super) free_since: Instant,
}

/// This run's slots on one server, and the tests that wait for them.
pub(super) struct ConnectionBudget {
    /// How many slots the whole server has.
    pub(super) server_slots: usize,
    /// Wakes the task that shares slots, when it has something to decide.
    pub(super) changed: Notify,
    /// Whether another run has no slot, and wants one.
    pub(super) other_run_waits: Cell<bool>,
    /// The connections with which the keeper drops or copies databases that no test waits for.
    background_connections: Cell<usize>,
    state: RefCell<BudgetState>,
}

struct BudgetState {
    /// The indexes of this run's slots, free or in use.
    owned: Vec<usize>,
    free: Vec<ConnectionSlot>,
    /// The tests that wait, the earliest first.
    waiting: VecDeque<oneshot::Sender<Option<SlotPermit>>>,
    /// When a waiting test was last let in, or a slot was last returned.
    last_progress: Instant,
}

/// A slot that a test is using. Dropping the permit frees the slot.
pub(super) struct SlotPermit {
    budget: Rc<ConnectionBudget>,
    slot: ConnectionSlot,
}

/// A connection that no test waits for. It counts against the budget until this is dropped.
pub(super) struct BackgroundConnection(Rc<ConnectionBudget>);

impl ConnectionBudget {
    /// A budget that owns no slot yet, on a server that allows tests this many connections.
    pub(super) fn new(connection_limit: usize) -> Self {
        let usable = connection_limit.saturating_sub(RESERVED_CONNECTIONS);
        Self {
            server_slots: (usable / CONNECTIONS_PER_SLOT).max(1),
            changed: Notify::new(),
            other_run_waits: Cell::new(false),
            background_connections: Cell::new(0),
            state: RefCell::new(BudgetState {
                owned: Vec::new(),
                free: Vec::new(),
                waiting: VecDeque::new(),
                last_progress: Instant::now(),
            }),
        }
    }

    /// Waits for a slot. Returns `None` to a test that is let in without one, to end a deadlock.
    pub(super) async fn acquire(self: &Rc<Self>) -> Option<SlotPermit> {
        if self.is_uncontended()
            && let Some(permit) = self.take_free_slot()
        {
            return Some(permit);
        }

        let (sender, receiver) = oneshot::channel();
        self.state.borrow_mut().waiting.push_back(sender);
        self.changed.notify_one();
        receiver.await.ok().flatten()
    }

    /// Gives free slots to the tests that have waited longest.
    pub(super) fn admit_waiting_tests(self: &Rc<Self>) {
        while self.has_waiting_tests() {
            let permit = self.take_free_slot();
            if permit.is_none() && !self.seems_deadlocked() {
                return;
            }

            let mut state = self.state.borrow_mut();
            state.last_progress = Instant::now();
            let test = state.waiting.pop_front();
            // If the test is gone, its permit is dropped here, and that borrows the state.
            drop(state);
            if let Some(test) = test {
                let _ = test.send(permit);
            }
        }
    }

    /// Whether any test waits. Those that have given up are forgotten.
    pub(super) fn has_waiting_tests(&self) -> bool {
        let mut state = self.state.borrow_mut();
        state.waiting.retain(|test| !test.is_closed());
        !state.waiting.is_empty()
    }

    /// How many idle databases may keep their resetters connected: one for each slot, and one more
    /// for each slot that no test is using. Work in the background goes before them.
    pub(super) fn idle_connections_allowed(&self) -> usize {
        let state = self.state.borrow();
        (state.owned.len() + state.free.len()).saturating_sub(self.background_connections.get())
    }

    /// How many tests are running, or having their databases reset.
    pub(super) fn slots_in_use(&self) -> usize {
        let state = self.state.borrow();
        state.owned.len() - state.free.len()
    }

    /// Whether a slot of this run still has its one connection for work in the background.
    pub(super) fn has_room_in_background(&self) -> bool {
        self.background_connections.get() < self.state.borrow().owned.len()
    }

    pub(super) fn count_background_connection(self: &Rc<Self>) -> BackgroundConnection {
        self.background_connections.update(|count| count + 1);
        BackgroundConnection(self.clone())
    }

    pub(super) fn owns_any_slot(&self) -> bool {
        !self.state.borrow().owned.is_empty()
    }

    pub(super) fn owns_slot(&self, index: usize) -> bool {
        self.state.borrow().owned.contains(&index)
    }

    /// Adds a slot whose lock this run has just taken.
    pub(super) fn add_slot(&self, index: usize) {
        let now = Instant::now();
        let mut state = self.state.borrow_mut();
        state.owned.push(index);
        state.free.push(ConnectionSlot {
            index,
            owned_since: now,
            free_since: now,
        });
        self.changed.notify_one();
    }

    /// Gives up the first free slot that `is_surplus`. The caller must release its lock.
    pub(super) fn remove_free_slot(
        &self,
        is_surplus: impl Fn(&ConnectionSlot) -> bool,
    ) -> Option<ConnectionSlot> {
        let mut state = self.state.borrow_mut();
        let position = state.free.iter().position(is_surplus)?;

        let slot = state.free.remove(position);
        state.owned.retain(|index| *index != slot.index);
        Some(slot)
    }

    fn take_free_slot(self: &Rc<Self>) -> Option<SlotPermit> {
        let slot = self.state.borrow_mut().free.pop()?;
        Some(SlotPermit {
            budget: self.clone(),
            slot,
        })
    }

    /// Whether nobody waits, in this run or another, so that there is nothing to decide.
    fn is_uncontended(&self) -> bool {
        !self.other_run_waits.get() && self.state.borrow().waiting.is_empty()
    }

    /// A run without slots is waiting for other runs, and not for its own tests.
    fn seems_deadlocked(&self) -> bool {
        self.owns_any_slot() && self.state.borrow().last_progress.elapsed() >= DEADLOCK_TIMEOUT
    }
}

impl Drop for BackgroundConnection {
    fn drop(&mut self) {
        self.0.background_connections.update(|count| count - 1);
    }
}

impl Drop for SlotPermit {
    fn drop(&mut self) {
        let now = Instant::now();
        let mut state = self.budget.state.borrow_mut();
        state.free.push(ConnectionSlot {
            free_since: now,
            ..self.slot
        });
        state.last_progress = now;
        drop(state);

        if !self.budget.is_uncontended() {
            self.budget.changed.notify_one();
        }
    }
}
