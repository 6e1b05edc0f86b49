//! Rollback mode: a pool of one connection, which is inside a transaction from the start.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use async_trait::async_trait;
use yorm::__private::ErrorExt;

use super::engine::{self, DriverTask, TestDriver};
use crate::{Engine, Error, Result, failure};

const USE_TRUNCATE: &str = "use `truncate` for this test, in which commits are real";

/// How long a query waits for the only connection.
pub(super) const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(10);

// Any end of the transaction takes this savepoint with it, which is how that is noticed.
pub(super) const SET_MARKER: &str = "savepoint yorm_test";
const ROLL_BACK_TO_MARKER: &str = "rollback to savepoint yorm_test";

/// What differs by engine in the checks at the end of a test.
pub(super) struct RollbackRules {
    /// What can end a transaction, in the words of an error message.
    pub(super) ended_by: &'static str,
    /// Fails, or returns the problem, if a deferred constraint would make a commit fail.
    pub(super) check_deferred_constraints: Option<&'static str>,
    /// The code with which that fails if the test's last statement has. The test has had the chance
    /// to see that failure.
    pub(super) aborted_code: Option<&'static str>,
}

/// A connection of any driver and any version of sqlx.
#[async_trait]
pub(super) trait CheckedConnection: Send {
    /// Runs a statement, and returns the first column of its first row.
    async fn first_text(&mut self, sql: &'static str) -> Result<Option<String>, CheckFailure>;
}

pub(super) enum CheckFailure {
    /// The server answered with an error.
    Refused {
        code: Option<String>,
        message: String,
    },
    Other(Error),
}

/// The transaction that a test in rollback mode runs in.
pub(super) struct TestTransaction {
    engine: Engine,
    /// A second connection means that the first was lost, and the transaction with it.
    opened_connections: AtomicU32,
}

impl TestTransaction {
    pub(super) fn new(engine: Engine) -> Self {
        Self {
            engine,
            opened_connections: AtomicU32::new(0),
        }
    }

    /// Notes that a new connection has begun the transaction.
    pub(super) fn note_connection(&self) {
        self.opened_connections.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn has_begun(&self) -> bool {
        self.opened_connections.load(Ordering::Relaxed) > 0
    }

    /// Starts over, after the connection was closed on purpose.
    pub(super) fn forget_connections(&self) {
        self.opened_connections.store(0, Ordering::Relaxed);
    }

    pub(super) fn ensure_same_connection(&self) -> Result<()> {
        if self.opened_connections.load(Ordering::Relaxed) > 1 {
            let error = failure!("the test's connection was closed, and its transaction with it");
            return Err(error.hint(USE_TRUNCATE));
        }
        Ok(())
    }

    /// Undoes the test's work. Fails if the test ended the transaction, or if a commit would fail.
    pub(super) async fn check_and_roll_back(
        &self,
        connection: &mut dyn CheckedConnection,
    ) -> Result<()> {
        let rules = engine::with_driver(self.engine, GetRules)?;

        // This needs the test's rows, but an ended transaction is reported first.
        let broken_constraint = find_broken_constraint(connection, &rules).await?;

        match connection.first_text(ROLL_BACK_TO_MARKER).await {
            Ok(_) => {}
            Err(CheckFailure::Other(error)) => return Err(error),
            Err(CheckFailure::Refused { .. }) => {
                let error = failure!(
                    "this test runs in rollback mode, but its transaction was ended by {}",
                    rules.ended_by
                );
                return Err(error.hint(USE_TRUNCATE));
            }
        }

        match broken_constraint {
            Some(problem) => Err(failure!(
                "a deferred constraint does not hold, so a commit would fail: {problem}"
            )),
            None => Ok(()),
        }
    }
}

async fn find_broken_constraint(
    connection: &mut dyn CheckedConnection,
    rules: &RollbackRules,
) -> Result<Option<String>> {
    let Some(check) = rules.check_deferred_constraints else {
        return Ok(None);
    };

    match connection.first_text(check).await {
        Ok(problem) => Ok(problem),
        Err(CheckFailure::Refused { code, message }) => {
            let was_aborted = code.is_some() && code.as_deref() == rules.aborted_code;
            Ok((!was_aborted).then_some(message))
        }
        Err(CheckFailure::Other(error)) => Err(error),
    }
}

/// The error for a pool that timed out.
pub(super) fn connection_in_use() -> Error {
    Error::from(sqlx::Error::PoolTimedOut).hint(format_args!(
        "rollback mode has one connection, and it is still in use; {USE_TRUNCATE}"
    ))
}

struct GetRules;

impl DriverTask for GetRules {
    type Output = RollbackRules;

    fn run<DB: TestDriver>(self) -> Result<RollbackRules> {
        Ok(DB::ROLLBACK_RULES)
    }
}
