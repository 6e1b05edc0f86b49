//! Rollback mode: a pool of one connection, which is inside a transaction from the start.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use sqlx::Connection;
use sqlx::pool::PoolOptions;
use yorm::__private::{ErrorExt, Session};
use yorm::ErrorKind;

use super::engine::TestDriver;
use crate::{Error, Result, failure};

const USE_TRUNCATE: &str = "use `truncate` for this test, in which commits are real";

/// How long a query waits for the only connection.
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(10);

// Any end of the transaction takes this savepoint with it, which is how that is noticed.
const SET_MARKER: &str = "savepoint yorm_test";
const ROLL_BACK_TO_MARKER: &str = "rollback to savepoint yorm_test";

/// The transaction that a test in rollback mode runs in.
#[derive(Default)]
pub(super) struct TestTransaction {
    /// A second connection means that the first was lost, and the transaction with it.
    opened_connections: AtomicU32,
}

impl TestTransaction {
    /// Limits a pool to one connection, which begins the transaction as soon as it is opened.
    pub(super) fn add_hooks<DB: TestDriver>(
        self: Arc<Self>,
        options: PoolOptions<DB>,
    ) -> PoolOptions<DB> {
        options
            .max_connections(1)
            .test_before_acquire(false)
            .acquire_timeout(ACQUIRE_TIMEOUT)
            .after_connect(move |connection, _| {
                let transaction = self.clone();
                Box::pin(async move { transaction.begin::<DB>(connection).await })
            })
    }

    async fn begin<DB: TestDriver>(&self, connection: &mut DB::Connection) -> sqlx::Result<()> {
        // Begun through sqlx, so that it makes savepoints of the transactions that follow. The
        // guard is forgotten because dropping it would roll back.
        std::mem::forget(connection.begin().await?);
        DB::execute(connection, SET_MARKER).await?;

        self.opened_connections.fetch_add(1, Ordering::Relaxed);
        Ok(())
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
}

/// Adds to a timeout of the pool why it had no connection to give. Other errors stay as they are.
pub(super) fn explain_pool_timeout(error: Error) -> Error {
    if error.kind() != ErrorKind::PoolTimeout {
        return error;
    }

    error.hint(format_args!(
        "rollback mode has one connection, and it is still in use; {USE_TRUNCATE}"
    ))
}

/// Undoes the test's work. Fails if the test ended the transaction, or if a commit would fail.
pub(super) async fn check_and_roll_back<DB: TestDriver>(session: &mut Session) -> Result<()> {
    // This must run while the test's rows are there, but an ended transaction is reported first.
    let constraints = DB::check_deferred_constraints(session).await;

    if let Err(error) = session.batch(ROLL_BACK_TO_MARKER).await {
        if error.kind() == ErrorKind::Connection {
            return Err(error);
        }

        let error = failure!(
            "this test runs in rollback mode, but its transaction was ended by {}",
            DB::TRANSACTION_ENDED_BY
        );
        return Err(error.hint(USE_TRUNCATE));
    }

    constraints.map_err(|error| {
        failure!(
            "a deferred constraint does not hold, so a commit would fail: {}",
            error.without_statement()
        )
    })
}
