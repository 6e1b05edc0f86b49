//! Runs one test: this is what the attribute expands to.

use std::any::Any;
use std::env;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::process::ExitCode;

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use tokio::runtime::{Builder, Runtime};
use yorm::__private::{DbExt, ErrorExt};

use super::fixture::Fixture;
use super::lease_options::{LeaseOptions, RequestedSchema};
use super::parameter::ParameterNeeds;
use super::test_db::TestDb;
use crate::{Db, Engine, Error, Isolation, Result, failure};

/// Makes the parameters, calls the user's function, and reports what it returned.
type TestBody = fn(TestDb) -> LocalBoxFuture<'static, Result<ExitCode>>;

/// All that the attribute knows about a test.
pub struct TestSpec {
    /// The name of the test's package.
    pub package_name: &'static str,
    /// Where the package was at compile time.
    pub package_folder: &'static str,
    /// The engine, if the test was written with `engines(…)`.
    pub engine: Option<Engine>,
    /// What the parameters ask of the database.
    pub needs: ParameterNeeds,
    /// The mode, if the attribute names one.
    pub isolation: Option<Isolation>,
    /// Where the schema comes from.
    pub schema: RequestedSchema,
    /// The path and the contents of each fixture.
    pub fixtures: &'static [(&'static str, &'static [u8])],
    /// What the panic's message must contain, if the test has `#[should_panic]`.
    pub expected_panic: Option<&'static str>,
    /// The runtime to run on.
    pub runtime: TestRuntime,
}

/// The kind of tokio runtime that a test asks for.
#[derive(Clone, Copy)]
pub enum TestRuntime {
    /// Everything runs on the test's thread.
    CurrentThread,
    /// One worker thread for each core.
    MultiThread,
    /// This many worker threads, which is at least one.
    WorkerThreads(usize),
}

enum TestOutcome {
    Returned(ExitCode),
    Panicked(Box<dyn Any + Send>),
    /// The database could not be set up, or went away. The test's own code is not to blame.
    HarnessFailed(Error),
}

/// Runs the test, and ends as Rust's test harness expects a test to.
pub fn run(test: TestSpec, body: TestBody) -> ExitCode {
    let outcome = run_with_database(&test, body).unwrap_or_else(TestOutcome::HarnessFailed);

    match outcome {
        TestOutcome::Returned(code) => code,
        TestOutcome::Panicked(payload) => panic::resume_unwind(payload),
        // Not a panic, which `#[should_panic]` would take for a pass.
        TestOutcome::HarnessFailed(error) => {
            eprintln!("yorm-test: {error}");
            ExitCode::FAILURE
        }
    }
}

/// Leases a database, runs the test on it, and gives it back.
fn run_with_database(test: &TestSpec, body: TestBody) -> Result<TestOutcome> {
    let runtime = test.runtime.start()?;
    let fixtures = test.parse_fixtures()?;
    let db = runtime.block_on(TestDb::lease(test.lease_options(), fixtures))?;

    // Models find the database through the runtime, so spawned tasks find it too.
    let runtime_id = runtime.handle().id();
    Db::set_runtime_default(runtime_id, Some(db.db()));

    let (outcome, passed) = runtime.block_on(async {
        let outcome = tokio::select! {
            biased;
            outcome = test.run_body(&db, body) => outcome,
            error = db.wait_until_lost() => TestOutcome::HarnessFailed(error),
        };

        let passed = test.has_passed(&outcome);
        if !passed {
            db.commit_if_kept().await;
        }
        (outcome, passed)
    });

    // This ends the tasks that the test spawned, before the next test gets the database.
    drop(runtime);
    Db::set_runtime_default(runtime_id, None);
    db.end(passed);

    Ok(outcome)
}

impl TestRuntime {
    fn start(self) -> Result<Runtime> {
        let mut builder = match self {
            Self::CurrentThread => Builder::new_current_thread(),
            Self::MultiThread | Self::WorkerThreads(_) => Builder::new_multi_thread(),
        };
        if let Self::WorkerThreads(count) = self {
            builder.worker_threads(count);
        }

        builder
            .enable_all()
            .build()
            .map_err(|error| failure!("cannot start a tokio runtime: {error}"))
    }
}

impl TestSpec {
    fn parse_fixtures(&self) -> Result<Vec<Fixture>> {
        self.fixtures
            .iter()
            .map(|(path, bytes)| Fixture::parse(path, bytes))
            .collect()
    }

    fn lease_options(&self) -> LeaseOptions {
        LeaseOptions {
            package: self.current_package_folder(),
            engine: self.engine.or(self.needs.engine),
            isolation: self.isolation,
            schema: self.schema.clone(),
            ..LeaseOptions::default()
        }
    }

    /// Where the package is now. When the tests were built somewhere else, nextest gives the true
    /// folder at run time.
    fn current_package_folder(&self) -> PathBuf {
        // The variables may have been inherited from a cargo that runs another package.
        let is_our_package = env::var("CARGO_PKG_NAME").is_ok_and(|name| name == self.package_name);

        match env::var_os("CARGO_MANIFEST_DIR") {
            Some(folder) if is_our_package => folder.into(),
            _ => self.package_folder.into(),
        }
    }

    async fn run_body(&self, db: &TestDb, body: TestBody) -> TestOutcome {
        // When the attribute itself says `rollback`, this is caught at compile time.
        if self.needs.opens_connections && db.isolation() == Isolation::Rollback {
            let error = failure!(
                "the configuration chooses rollback mode, but this test opens connections by itself"
            );
            return TestOutcome::HarnessFailed(error.hint("write #[yorm_test::db(truncate)]"));
        }

        let running = AssertUnwindSafe(db.run_reusing_connection(body(db.clone())));
        let code = match running.catch_unwind().await {
            Ok(Ok(code)) => code,
            Ok(Err(error)) => return TestOutcome::HarnessFailed(error),
            Err(payload) => return TestOutcome::Panicked(payload),
        };

        if code == ExitCode::SUCCESS
            && let Err(error) = db.check_transaction().await
        {
            // This is the test's own failure, so it may be the panic that is expected.
            eprintln!("yorm-test: {error}");
            return TestOutcome::Panicked(Box::new(error.to_string()));
        }

        TestOutcome::Returned(code)
    }

    /// Predicts what Rust's test harness will say, which the keeper needs to know earlier.
    fn has_passed(&self, outcome: &TestOutcome) -> bool {
        match (outcome, self.expected_panic) {
            (TestOutcome::Returned(code), None) => *code == ExitCode::SUCCESS,
            (TestOutcome::Panicked(payload), Some(expected)) => {
                panic_message(payload.as_ref()).contains(expected)
            }
            _ => false,
        }
    }
}

/// The text of a panic, which is empty if its payload is not a string.
fn panic_message(payload: &(dyn Any + Send)) -> &str {
    if let Some(message) = payload.downcast_ref::<String>() {
        return message;
    }
    payload.downcast_ref::<&str>().copied().unwrap_or_default()
}
