//! Telling listeners and the log about statements.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock, Weak};
use std::time::{Duration, Instant};

use super::Db;
use super::handle::Core;
use crate::{Error, Value};

/// A statement, as a listener hears of it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct QueryEvent<'a> {
    /// The text.
    pub sql: &'a str,
    /// The bound values, which may be secrets.
    pub bindings: &'a [Value],
    /// How long it took, without the wait for a connection. Zero before it is sent.
    pub duration: Duration,
    /// The rows that it gave, or else that it changed.
    pub rows: u64,
    /// Why it failed.
    pub error: Option<&'a Error>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Moment {
    Query,
    Response,
    Error,
}

type Entry = (Moment, Arc<dyn Fn(&QueryEvent<'_>) + Send + Sync>);

pub(super) struct Listeners {
    /// Replaced as a whole, so that none is called under the lock.
    entries: RwLock<Option<Arc<[Entry]>>>,
    slow_microseconds: AtomicU64,
}

impl Default for Listeners {
    fn default() -> Self {
        Self {
            entries: None.into(),
            slow_microseconds: 1_000_000.into(),
        }
    }
}

impl Listeners {
    pub(super) fn set_slow(&self, threshold: Option<Duration>) {
        self.slow_microseconds.store(
            threshold
                .and_then(|threshold| threshold.as_micros().try_into().ok())
                .unwrap_or(u64::MAX),
            Relaxed,
        );
    }

    fn edit(&self, edit: impl FnOnce(&mut Vec<Entry>)) {
        let mut entries = self.entries.write().unwrap_or_else(PoisonError::into_inner);
        let mut edited = entries.as_deref().unwrap_or_default().to_vec();
        edit(&mut edited);
        *entries = (!edited.is_empty()).then(|| edited.into());
    }

    fn tell(&self, moment: Moment, event: &QueryEvent<'_>) {
        let entries = self
            .entries
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        entries
            .iter()
            .flat_map(|entries| entries.iter())
            .filter(|(wanted, _)| *wanted == moment)
            .for_each(|(_, listener)| listener(event));
    }

    pub(super) fn starting(&self, sql: &str, bindings: &[Value]) -> Instant {
        self.tell(
            Moment::Query,
            &QueryEvent {
                sql,
                bindings,
                duration: Duration::ZERO,
                rows: 0,
                error: None,
            },
        );
        Instant::now()
    }

    pub(super) fn ended(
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
        if event.duration.as_micros() >= self.slow_microseconds.load(Relaxed).into() {
            tracing::warn!(target: "yorm::slow", sql = %crate::text::shorten(sql, 2000), duration = ?event.duration, rows = event.rows, "slow statement");
        }
        self.tell(
            if result.is_ok() {
                Moment::Response
            } else {
                Moment::Error
            },
            &event,
        );
    }
}

/// A listener that was added. It listens on when this is dropped.
pub struct Listener {
    core: Weak<Core>,
    entry: Entry,
}

impl Listener {
    /// Stops it.
    pub fn remove(&self) {
        if let Some(core) = self.core.upgrade() {
            core.listeners.edit(|entries| {
                entries.retain(|(_, listener)| !Arc::ptr_eq(listener, &self.entry.1))
            });
        }
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}

impl Db {
    /// Calls a function before each statement. Those that begin and end transactions do not count.
    pub fn on_query(&self, listener: impl Fn(&QueryEvent<'_>) + Send + Sync + 'static) -> Listener {
        self.listen((Moment::Query, Arc::new(listener)))
    }

    /// Calls a function after each statement that succeeds.
    pub fn on_response(
        &self,
        listener: impl Fn(&QueryEvent<'_>) + Send + Sync + 'static,
    ) -> Listener {
        self.listen((Moment::Response, Arc::new(listener)))
    }

    /// Calls a function after each statement that fails.
    pub fn on_error(&self, listener: impl Fn(&QueryEvent<'_>) + Send + Sync + 'static) -> Listener {
        self.listen((Moment::Error, Arc::new(listener)))
    }

    fn listen(&self, entry: Entry) -> Listener {
        self.core
            .listeners
            .edit(|entries| entries.push(entry.clone()));
        Listener {
            core: Arc::downgrade(&self.core),
            entry,
        }
    }
}
