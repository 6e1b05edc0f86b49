//! Shares a server's slots with the other runs on it, and notices when the server is gone.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use tokio::time::timeout;

use super::budget::Slot;
use super::host::Host;
use super::server::Lock;
use crate::{Result, failure};

/// How often the server is asked whether another run is waiting.
const PULSE: Duration = Duration::from_millis(100);

/// A slot is used for this long before it goes to a run that has none.
const TENURE: Duration = Duration::from_millis(500);

/// A slot that no test wants for this long is given up.
const IDLENESS: Duration = Duration::from_secs(2);

const PATIENCE: Duration = Duration::from_secs(60);

struct Broker<'a> {
    host: &'a Host,
    has_turn: bool,
    next_pulse: Instant,
    next_attempt: Instant,
}

/// Returns only when the server fails.
pub(super) async fn run(host: &Host) -> Result<Infallible> {
    let now = Instant::now();
    let mut broker = Broker {
        host,
        has_turn: false,
        next_pulse: now,
        next_attempt: now,
    };
    loop {
        timeout(PATIENCE, broker.step())
            .await
            .map_err(|_| failure!("no answer in {PATIENCE:?}"))??;
        let _ = timeout(
            if host.budget.has_waiters() {
                PULSE / 5
            } else {
                PULSE
            },
            host.budget.changed.notified(),
        )
        .await;
    }
}

impl Broker<'_> {
    async fn step(&mut self) -> Result<()> {
        let (server, budget) = (&self.host.server, &self.host.budget);
        if !self.has_turn && self.next_pulse <= Instant::now() {
            self.next_pulse = Instant::now() + PULSE;
            budget.other_waits.set(!server.try_lock(Lock::Turn).await?);
            if !budget.other_waits.get() {
                server.unlock(Lock::Turn).await?;
            }
        }
        self.release().await?;
        budget.hand_out();
        if budget.has_waiters() && self.next_attempt <= Instant::now() {
            self.grow().await?;
        }
        if self.has_turn && !(budget.has_waiters() && budget.ledger.borrow().owned.is_empty()) {
            self.has_turn = false;
            server.unlock(Lock::Turn).await?;
        }
        Ok(())
    }

    async fn release(&mut self) -> Result<()> {
        let budget = &self.host.budget;
        let is_due = |slot: &Slot| {
            slot.free_since.elapsed() > IDLENESS
                || (budget.other_waits.get() && slot.owned_since.elapsed() > TENURE)
        };
        let Some(position) = budget.ledger.borrow().free.iter().position(is_due) else {
            return Ok(());
        };
        let slot = budget.ledger.borrow_mut().free.remove(position);
        budget
            .ledger
            .borrow_mut()
            .owned
            .retain(|index| *index != slot.index);
        self.host.stock.hang_up(budget.spare_connections()).await;
        if budget.other_waits.take() {
            self.next_attempt = Instant::now() + PULSE;
            self.next_pulse = self.next_attempt;
        }
        self.host.server.unlock(Lock::Slot(slot.index)).await
    }

    /// Tries to take one more slot. A run without any goes first.
    async fn grow(&mut self) -> Result<()> {
        let (server, budget) = (&self.host.server, &self.host.budget);
        let owned = budget.ledger.borrow().owned.clone();
        if owned.is_empty() && !self.has_turn {
            self.has_turn = server.try_lock(Lock::Turn).await?;
        }
        if self.has_turn || !(owned.is_empty() || budget.other_waits.get()) {
            for index in (0..budget.capacity).filter(|index| !owned.contains(index)) {
                if server.try_lock(Lock::Slot(index)).await? {
                    let mut ledger = budget.ledger.borrow_mut();
                    ledger.owned.push(index);
                    ledger.free.push(Slot {
                        index,
                        owned_since: Instant::now(),
                        free_since: Instant::now(),
                    });
                    budget.changed.notify_one();
                    return Ok(());
                }
            }
        }
        self.next_attempt = Instant::now() + PULSE / 5;
        Ok(())
    }
}
