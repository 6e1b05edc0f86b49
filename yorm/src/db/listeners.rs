//! Tells a database's listeners about each statement, and logs the slow ones.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, Instant};

use crate::text::shorten;
use crate::{Error, Value};

pub(super) const DEFAULT_SLOW_THRESHOLD: Duration = Duration::from_secs(1);

/// The SQL of a slow statement is shortened to this length in the log.
const MAX_LOGGED_SQL_LENGTH: usize = 2000;

/// What a listener is told about a statement. See [`Db::on_response`](crate::Db::on_response).
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct QueryEvent<'a> {
    /// The statement's text, with the engine's own placeholders.
    pub sql: &'a str,
    /// The bound values. They may be secrets, so think before you log them.
    pub bindings: &'a [Value],
    /// How long it took, without the wait for a connection. It is zero before it is sent.
    pub duration: Duration,
    /// The number of rows that it returned, or if there were none, that it changed.
    pub rows: u64,
    /// Why it failed. Only [`Db::on_error`](crate::Db::on_error) sees one.
    pub error: Option<&'a Error>,
}

/// When a listener is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum QueryPhase {
    Starting,
    Succeeded,
    Failed,
}

pub(super) type ListenerFn = Arc<dyn Fn(&QueryEvent<'_>) + Send + Sync>;

#[derive(Clone)]
struct Subscription {
    phase: QueryPhase,
    callback: ListenerFn,
}

pub(super) struct Listeners {
    /// Replaced as a whole, so that no listener is called under the lock. `None` if there are no
    /// listeners, so that a statement then has no reference count to touch.
    subscriptions: RwLock<Option<Arc<[Subscription]>>>,
    slow_microseconds: AtomicU64,
}

impl Default for Listeners {
    fn default() -> Self {
        let slow_microseconds = threshold_microseconds(Some(DEFAULT_SLOW_THRESHOLD));

        Self {
            subscriptions: RwLock::default(),
            slow_microseconds: AtomicU64::new(slow_microseconds),
        }
    }
}

impl Listeners {
    pub(super) fn set_slow_threshold(&self, threshold: Option<Duration>) {
        self.slow_microseconds
            .store(threshold_microseconds(threshold), Relaxed);
    }

    pub(super) fn add(&self, phase: QueryPhase, callback: ListenerFn) {
        self.edit(|subscriptions| subscriptions.push(Subscription { phase, callback }));
    }

    pub(super) fn remove(&self, callback: &ListenerFn) {
        self.edit(|subscriptions| {
            subscriptions.retain(|subscription| !Arc::ptr_eq(&subscription.callback, callback));
        });
    }

    fn edit(&self, edit: impl FnOnce(&mut Vec<Subscription>)) {
        let mut current = self
            .subscriptions
            .write()
            .unwrap_or_else(PoisonError::into_inner);

        let mut edited = current.as_deref().unwrap_or_default().to_vec();
        edit(&mut edited);

        *current = if edited.is_empty() {
            None
        } else {
            Some(edited.into())
        };
    }

    /// Reports a statement that is about to be sent, and returns the time to measure it from.
    pub(super) fn notify_start(&self, sql: &str, bindings: &[Value]) -> Instant {
        let event = QueryEvent {
            sql,
            bindings,
            duration: Duration::ZERO,
            rows: 0,
            error: None,
        };
        self.notify(QueryPhase::Starting, &event);

        Instant::now()
    }

    /// Reports a statement that has ended, with its number of rows or its error.
    pub(super) fn notify_end(
        &self,
        sql: &str,
        bindings: &[Value],
        started: Instant,
        result: Result<u64, &Error>,
    ) {
        let event = QueryEvent {
            sql,
            bindings,
            duration: started.elapsed(),
            rows: result.unwrap_or(0),
            error: result.err(),
        };
        self.log_if_slow(&event);

        let phase = match result {
            Ok(_) => QueryPhase::Succeeded,
            Err(_) => QueryPhase::Failed,
        };
        self.notify(phase, &event);
    }

    fn log_if_slow(&self, event: &QueryEvent<'_>) {
        let threshold = u128::from(self.slow_microseconds.load(Relaxed));

        if event.duration.as_micros() >= threshold {
            tracing::warn!(
                target: "yorm::slow",
                sql = %shorten(event.sql, MAX_LOGGED_SQL_LENGTH),
                duration = ?event.duration,
                rows = event.rows,
                "slow statement"
            );
        }
    }

    fn notify(&self, phase: QueryPhase, event: &QueryEvent<'_>) {
        let subscriptions = self
            .subscriptions
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();

        for subscription in subscriptions.as_deref().unwrap_or_default() {
            if subscription.phase == phase {
                (subscription.callback)(event);
            }
        }
    }
}

/// Without a threshold, it is a time that no statement reaches.
fn threshold_microseconds(threshold: Option<Duration>) -> u64 {
    match threshold {
        Some(threshold) => threshold.as_micros().try_into().unwrap_or(u64::MAX),
        None => u64::MAX,
    }
}
