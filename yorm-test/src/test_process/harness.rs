//! Runs one test: what the attribute expands to.

use std::any::Any;
use std::env;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::process::ExitCode;

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use tokio::runtime::{Builder, Runtime};

use yorm::__private::DbExt;
use yorm::__private::ErrorExt;

use crate::test_process::fixture::Fixture;
use crate::test_process::lease::{Source, Wish};
use crate::test_process::parameter::Needs;
use crate::{Db, Engine, Error, Isolation, Result, TestDb, failure};

/// Makes the parameters, calls the user's function, and reports what it returned.
type Body = fn(TestDb) -> LocalBoxFuture<'static, Result<ExitCode>>;

/// All that the attribute knows about a test.
#[allow(missing_docs)]
pub struct Test {
    /// The name and the folder of the package, at compile time.
    pub package: (&'static str, &'static str),
    pub engine: Option<Engine>,
    pub needs: Needs,
    pub isolation: Option<Isolation>,
    pub source: Source,
    pub fixtures: &'static [(&'static str, &'static [u8])],
    pub expected_panic: Option<&'static str>,
    /// Asks for a multi-thread runtime. Zero is one thread for each core.
    pub workers: Option<usize>,
}

enum Ending {
    Returned(ExitCode),
    Panicked(Box<dyn Any + Send>),
    /// The test itself is not to blame.
    Broken(Error),
}

/// Runs the test, and ends as the test harness expects it to.
pub fn run(test: Test, body: Body) -> ExitCode {
    match attempt(&test, body).unwrap_or_else(Ending::Broken) {
        Ending::Returned(code) => code,
        Ending::Panicked(payload) => panic::resume_unwind(payload),
        // Not a panic, which `#[should_panic]` would take for a pass.
        Ending::Broken(error) => {
            eprintln!("yorm-test: {error}");
            ExitCode::FAILURE
        }
    }
}

fn attempt(test: &Test, body: Body) -> Result<Ending> {
    let runtime = runtime(test.workers)?;
    let fixtures = test
        .fixtures
        .iter()
        .map(|(path, bytes)| Fixture::new(path, bytes))
        .collect::<Result<_>>()?;
    let wish = Wish {
        package: test.package(),
        engine: test.engine.or(test.needs.engine),
        isolation: test.isolation,
        source: test.source.clone(),
        ..Wish::default()
    };
    let db = runtime.block_on(TestDb::lease(wish, fixtures))?;
    let id = runtime.handle().id();
    Db::set_runtime_default(id, Some(db.db()));
    let (ending, passed) = runtime.block_on(async {
        let ending = tokio::select! {
            biased;
            ending = test.play(&db, body) => ending,
            error = db.lost() => Ending::Broken(error),
        };
        let passed = test.has_passed(&ending);
        if !passed {
            db.preserve().await;
        }
        (ending, passed)
    });
    // This ends the tasks that the test spawned, before the next test gets the database.
    drop(runtime);
    Db::set_runtime_default(id, None);
    db.end(passed);
    Ok(ending)
}

fn runtime(workers: Option<usize>) -> Result<Runtime> {
    let mut builder = if workers.is_some() {
        Builder::new_multi_thread()
    } else {
        Builder::new_current_thread()
    };
    if let Some(count @ 1..) = workers {
        builder.worker_threads(count);
    }
    builder
        .enable_all()
        .build()
        .map_err(|error| failure!("cannot start a tokio runtime: {error}"))
}

impl Test {
    /// nextest gives the true folder at run time, when the tests were built somewhere else.
    fn package(&self) -> PathBuf {
        let (name, folder) = self.package;
        let is_for_us = env::var("CARGO_PKG_NAME").is_ok_and(|running| running == name);
        env::var_os("CARGO_MANIFEST_DIR")
            .filter(|_| is_for_us)
            .map_or_else(|| folder.into(), PathBuf::from)
    }

    async fn play(&self, db: &TestDb, body: Body) -> Ending {
        if self.needs.connects && db.isolation() == Isolation::Rollback {
            let error = failure!(
                "the configuration chooses rollback mode, but this test opens connections by itself"
            );
            return Ending::Broken(error.hint("write #[yorm_test::db(truncate)]"));
        }
        match AssertUnwindSafe(db.drive(body(db.clone())))
            .catch_unwind()
            .await
        {
            Ok(Ok(code)) if code == ExitCode::SUCCESS => match db.verdict().await {
                Ok(()) => Ending::Returned(code),
                // It is the test's own failure, so it may be the panic that is expected.
                Err(error) => {
                    eprintln!("yorm-test: {error}");
                    Ending::Panicked(Box::new(error.to_string()))
                }
            },
            Ok(Ok(code)) => Ending::Returned(code),
            Ok(Err(error)) => Ending::Broken(error),
            Err(payload) => Ending::Panicked(payload),
        }
    }

    fn has_passed(&self, ending: &Ending) -> bool {
        match (ending, self.expected_panic) {
            (Ending::Returned(code), None) => *code == ExitCode::SUCCESS,
            (Ending::Panicked(payload), Some(expected)) => {
                let message = payload
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or_else(|| payload.downcast_ref::<&str>().copied());
                message.unwrap_or_default().contains(expected)
            }
            _ => false,
        }
    }
}
