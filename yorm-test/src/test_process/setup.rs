//! The function that `setup = "…"` names, which finishes a template with the project's own code.

use std::any::{TypeId, type_name};
use std::env;
use std::fmt::Debug;

use tokio::runtime::Builder;
use tokio::task::spawn_blocking;
use yorm::__private::Address;

use super::harness::panic_message;
use crate::shared::protocol::SetupIdentity;
use crate::{Result, failure};

/// A user's setup function, whether async or not.
#[derive(Debug, Clone, Copy)]
pub struct SetupFunction {
    /// The full path, however the attribute spelled it.
    pub(super) path: &'static str,
    /// Tells apart functions with one path, such as those in two blocks.
    type_id: TypeId,
    call: fn(&str) -> Result<(), String>,
}

impl SetupFunction {
    /// `function` only identifies it. `call` calls it with a URL, and waits for its end.
    pub fn new<F: 'static>(_function: &F, call: fn(&str) -> Result<(), String>) -> Self {
        // All pointers to functions have one type, so their templates would be mixed up.
        const {
            assert!(
                size_of::<F>() == 0,
                "`setup` must name a function, and not a constant or a static"
            );
        }

        Self {
            path: type_name::<F>(),
            type_id: TypeId::of::<F>(),
            call,
        }
    }

    pub(super) fn identity(&self) -> Result<SetupIdentity> {
        let executable = env::current_exe()
            .map_err(|error| failure!("cannot find the test's own executable: {error}"))?;

        Ok(SetupIdentity {
            executable,
            function: format!("{} {:?}", self.path, self.type_id),
        })
    }

    /// Calls the function on a thread where it may block, or start a runtime of its own.
    pub(super) async fn run(self, address: &Address) -> Result<()> {
        let url = address.expose().to_owned();

        let problem = match spawn_blocking(move || (self.call)(&url)).await {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(message)) => format!("failed: {message}"),
            Err(error) => match error.try_into_panic() {
                Ok(payload) => format!("panicked: {}", panic_message(payload.as_ref())),
                Err(error) => format!("did not run: {error}"),
            },
        };

        // Such messages often quote the URL.
        let problem = problem.replace(address.expose(), &address.to_string());
        Err(failure!("the setup function `{}` {problem}", self.path))
    }
}

/// What a setup function may return. `Kind` only keeps the implementations from overlapping.
#[diagnostic::on_unimplemented(
    message = "a setup function cannot return `{Self}`",
    note = "return nothing, or a `Result` whose error is `Debug`"
)]
pub trait SetupOutput<Kind> {
    /// Waits for the function's end, and returns the text of its error.
    fn finish(self) -> Result<(), String>;
}

/// The kind of what a plain function returns.
pub enum PlainOutput {}

/// The kind of what an async function returns.
pub enum FutureOutput {}

impl SetupOutput<PlainOutput> for () {
    fn finish(self) -> Result<(), String> {
        Ok(())
    }
}

impl<T, E: Debug> SetupOutput<PlainOutput> for Result<T, E> {
    fn finish(self) -> Result<(), String> {
        self.map(drop).map_err(|error| format!("{error:?}"))
    }
}

impl<F: Future<Output: SetupOutput<PlainOutput>>> SetupOutput<FutureOutput> for F {
    fn finish(self) -> Result<(), String> {
        // Some migrators call `block_in_place`, which needs this kind of runtime.
        let runtime = Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .map_err(|error| format!("cannot start a tokio runtime: {error}"))?;

        runtime.block_on(Box::pin(async { self.await.finish() }))
    }
}
