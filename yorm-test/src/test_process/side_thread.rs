//! Runs our own work on a thread with its own runtime.
//!
//! The caller's runtime may have a paused clock, or there may be none.

use std::panic::{self, AssertUnwindSafe};
use std::thread::{self, JoinHandle};

use futures_util::FutureExt;
use tokio::runtime::Builder;
use tokio::sync::oneshot;

use crate::{Result, failure};

/// Awaits the future that `start` makes. Dropping this future cancels that one.
pub(super) async fn run<T, F>(start: impl FnOnce() -> F + Send + 'static) -> Result<T>
where
    T: Send + 'static,
    F: Future<Output = Result<T>>,
{
    let (mut sender, receiver) = oneshot::channel();

    let thread = spawn(async move || {
        let outcome = tokio::select! {
            outcome = AssertUnwindSafe(start()).catch_unwind() => outcome,
            () = sender.closed() => return Ok(()),
        };
        let _ = sender.send(outcome);
        Ok(())
    })?;

    match receiver.await {
        Ok(outcome) => outcome.unwrap_or_else(|payload| panic::resume_unwind(payload)),
        Err(_) => join(thread).and(Err(failure!("a thread of yorm-test ended early"))),
    }
}

/// Like [`run`], but blocks the calling thread.
pub(super) fn run_blocking<T, F>(start: impl FnOnce() -> F + Send + 'static) -> Result<T>
where
    T: Send + 'static,
    F: Future<Output = Result<T>>,
{
    join(spawn(async move || start().await)?)
}

fn spawn<T: Send + 'static>(
    work: impl AsyncFnOnce() -> Result<T> + Send + 'static,
) -> Result<JoinHandle<Result<T>>> {
    let run_work = move || {
        let runtime = Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| failure!("cannot start a tokio runtime: {error}"))?;
        runtime.block_on(Box::pin(work()))
    };

    thread::Builder::new()
        .name("yorm-test".to_owned())
        .spawn(run_work)
        .map_err(|error| failure!("cannot start a thread: {error}"))
}

fn join<T>(thread: JoinHandle<T>) -> T {
    thread
        .join()
        .unwrap_or_else(|payload| panic::resume_unwind(payload))
}
