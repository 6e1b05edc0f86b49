//! Shares a server's connection slots with the other runs on it, and notices when it is gone.
//!
//! A run owns a slot by holding its lock on the server. It takes more slots while its tests wait,
//! and gives up those that it does not use.
//!
//! So that a busy run cannot starve the others, a run with no slot at all takes the lock
//! [`ServerLock::NextInLine`]. The others see that, give up a slot, and take no new ones.

use std::convert::Infallible;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::time::timeout;

use super::connection_budget::ConnectionBudget;
use super::database_pool::DatabasePool;
use super::server::{DatabaseServer, ServerLock};
use crate::{Result, failure};

/// How often the server is asked whether another run is waiting.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// How often a run whose tests are waiting tries for another slot.
const RETRY_INTERVAL: Duration = Duration::from_millis(20);

/// A run has a slot for at least this long before it gives it to a run that has none.
const MIN_OWNERSHIP: Duration = Duration::from_millis(500);

/// A slot that no test has used for this long is given up.
const MAX_IDLE_TIME: Duration = Duration::from_secs(2);

/// A server that does not answer for this long counts as gone.
const SERVER_TIMEOUT: Duration = Duration::from_secs(60);

/// Takes and releases slots for as long as the server answers. Returns only when it fails.
pub(super) async fn share_slots(
    server: &dyn DatabaseServer,
    budget: &Rc<ConnectionBudget>,
    pool: &DatabasePool,
) -> Result<Infallible> {
    let now = Instant::now();
    let mut sharer = SlotSharer {
        server,
        budget,
        pool,
        is_next_in_line: false,
        next_poll: now,
        next_attempt: now,
    };

    loop {
        match timeout(SERVER_TIMEOUT, sharer.rebalance()).await {
            Ok(result) => result?,
            Err(_) => return Err(failure!("no answer in {SERVER_TIMEOUT:?}")),
        }

        let pause = if budget.has_waiting_tests() {
            RETRY_INTERVAL
        } else {
            POLL_INTERVAL
        };
        let _ = timeout(pause, budget.changed.notified()).await;
    }
}

struct SlotSharer<'a> {
    server: &'a dyn DatabaseServer,
    budget: &'a Rc<ConnectionBudget>,
    pool: &'a DatabasePool,
    /// Whether this run holds [`ServerLock::NextInLine`].
    is_next_in_line: bool,
    /// When to ask again whether another run is waiting.
    next_poll: Instant,
    /// When to try again for another slot.
    next_attempt: Instant,
}

impl SlotSharer<'_> {
    async fn rebalance(&mut self) -> Result<()> {
        if !self.is_next_in_line && self.next_poll <= Instant::now() {
            self.poll_for_waiting_run().await?;
        }

        // This comes before the run's own tests, which would otherwise take every free slot.
        self.release_surplus_slot().await?;
        self.budget.admit_waiting_tests();

        if self.budget.has_waiting_tests() && self.next_attempt <= Instant::now() {
            self.try_for_another_slot().await?;
        }

        if self.is_next_in_line && !self.needs_first_slot() {
            self.is_next_in_line = false;
            self.server.unlock(ServerLock::NextInLine).await?;
        }
        Ok(())
    }

    fn needs_first_slot(&self) -> bool {
        self.budget.has_waiting_tests() && !self.budget.owns_any_slot()
    }

    /// Finds out whether another run is next in line, by taking that lock for a moment.
    async fn poll_for_waiting_run(&mut self) -> Result<()> {
        self.next_poll = Instant::now() + POLL_INTERVAL;

        let was_free = self.server.try_lock(ServerLock::NextInLine).await?;
        self.budget.other_run_waits.set(!was_free);
        if was_free {
            self.server.unlock(ServerLock::NextInLine).await?;
        }
        Ok(())
    }

    /// Gives up one free slot, if it has long been unused or another run needs it.
    async fn release_surplus_slot(&mut self) -> Result<()> {
        let budget = self.budget;
        let surplus = budget.remove_free_slot(|slot| {
            slot.free_since.elapsed() > MAX_IDLE_TIME
                || (budget.other_run_waits.get() && slot.owned_since.elapsed() > MIN_OWNERSHIP)
        });
        let Some(slot) = surplus else {
            return Ok(());
        };

        // The slot's connections must be free before another run can have it.
        self.pool.close_surplus_connections().await;

        // The waiting run gets time to take the slot, before this one takes it back or gives more.
        if budget.other_run_waits.replace(false) {
            self.next_attempt = Instant::now() + POLL_INTERVAL;
            self.next_poll = self.next_attempt;
        }
        self.server.unlock(ServerLock::Slot(slot.index)).await
    }

    async fn try_for_another_slot(&mut self) -> Result<()> {
        let has_slot = self.budget.owns_any_slot();
        if !has_slot && !self.is_next_in_line {
            self.is_next_in_line = self.server.try_lock(ServerLock::NextInLine).await?;
        }

        // A run with no slot goes before the others, and such runs go one at a time.
        let may_take = self.is_next_in_line || (has_slot && !self.budget.other_run_waits.get());
        if may_take && let Some(index) = self.lock_any_slot().await? {
            self.budget.add_slot(index);
        } else {
            self.next_attempt = Instant::now() + RETRY_INTERVAL;
        }
        Ok(())
    }

    /// Locks the first slot that no run owns, and returns its index.
    async fn lock_any_slot(&self) -> Result<Option<usize>> {
        for index in 0..self.budget.server_slots {
            // The server would grant a lock again to the connection that holds it.
            if self.budget.owns_slot(index) {
                continue;
            }
            if self.server.try_lock(ServerLock::Slot(index)).await? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}
