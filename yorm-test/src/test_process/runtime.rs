//! The tokio runtime on which the attribute runs a test.

use std::cell::Cell;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use futures_util::future::LocalBoxFuture;
use tokio::runtime::{Builder, Runtime};
use tokio::task::LocalSet;

use super::clock::ClockHold;
use super::test_db::TestDb;
use crate::{Result, failure};

/// Runs a test in an actix `System`, on the runtime that the first argument gives. The attribute
/// writes this function, so that yorm-test need not depend on actix.
type RunInSystem = fn(&dyn Fn() -> Runtime, LocalBoxFuture<'_, ()>);

/// The kind of tokio runtime that a test asks for.
#[derive(Clone, Copy)]
pub enum TestRuntime {
    /// Everything runs on the test's thread.
    CurrentThread,
    /// The same, inside an actix `System`.
    Actix(RunInSystem),
    /// One worker thread for each core.
    MultiThread,
    /// This many worker threads, which is at least one.
    WorkerThreads(usize),
}

impl TestRuntime {
    pub(super) fn start(self, watch: &Arc<ClockWatch>) -> Result<Runtime> {
        let mut builder = match self {
            Self::CurrentThread | Self::Actix(_) => Builder::new_current_thread(),
            Self::MultiThread | Self::WorkerThreads(_) => Builder::new_multi_thread(),
        };

        match self {
            // Only on such a runtime can the clock be paused.
            Self::CurrentThread | Self::Actix(_) => {
                let watch = Arc::downgrade(watch);
                builder.on_thread_park(move || {
                    if let Some(watch) = watch.upgrade() {
                        watch.before_waiting();
                    }
                });
            }
            Self::WorkerThreads(count) => {
                builder.worker_threads(count);
            }
            Self::MultiThread => {}
        }

        builder
            .enable_all()
            .build()
            .map_err(|error| failure!("cannot start a tokio runtime: {error}"))
    }

    /// Runs a test, and then drops the runtime, which ends the tasks that the test spawned.
    pub(super) fn run_to_end(self, runtime: Runtime, test: LocalBoxFuture<'_, ()>) {
        // What those tasks hold may need a runtime to be dropped, as a pool's connection does.
        let handle = runtime.handle().clone();
        let _context = handle.enter();

        match self {
            Self::CurrentThread => LocalSet::new().block_on(&runtime, test),
            Self::Actix(run_in_system) => {
                let runtime = Cell::new(Some(runtime));
                let take_runtime = || runtime.take().expect("a system has one runtime");
                run_in_system(&take_runtime, test);
            }
            // A `LocalSet` would forbid `block_in_place`.
            Self::MultiThread | Self::WorkerThreads(_) => runtime.block_on(test),
        }
    }
}

/// Holds a paused clock still while a pool waits for the server. Otherwise the clock would jump to
/// the pool's timeout.
#[derive(Default)]
pub(super) struct ClockWatch {
    pub(super) db: OnceLock<TestDb>,
    hold: Mutex<Option<ClockHold>>,
}

impl ClockWatch {
    fn before_waiting(&self) {
        let Some(db) = self.db.get() else {
            return;
        };
        let mut hold = self.hold.lock().unwrap_or_else(PoisonError::into_inner);

        if !db.pools().any(|pool| pool.has_connection_in_transit()) {
            *hold = None;
        } else if hold.is_none() {
            *hold = ClockHold::if_paused();
        }
    }
}
