//! Rollback mode: a pool of one connection, which is inside a transaction from the start.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use sqlx::Connection;
use sqlx::pool::PoolOptions;
use yorm::__private::ErrorExt;
use yorm::__private::Session;
use yorm::ErrorKind;

use crate::test_process::pool::Driver;
use crate::{Engine, Error, Result, failure};

const USE_TRUNCATE: &str = "use `truncate` for this test, in which commits are real";

/// Counts the connections that the pool opened. A second one means that the first was lost.
#[derive(Default)]
pub(crate) struct Watch(AtomicU32);

impl Watch {
    pub(crate) fn has_begun(&self) -> bool {
        self.0.load(Relaxed) > 0
    }

    pub(crate) fn restart(&self) {
        self.0.store(0, Relaxed);
    }

    pub(crate) fn ensure_unbroken(&self) -> Result<()> {
        if self.0.load(Relaxed) > 1 {
            return Err(
                failure!("the test's connection was closed, and its transaction with it")
                    .hint(USE_TRUNCATE),
            );
        }
        Ok(())
    }
}

pub(crate) fn confine<DB: Driver>(options: PoolOptions<DB>, watch: Arc<Watch>) -> PoolOptions<DB> {
    options
        .max_connections(1)
        .test_before_acquire(false)
        .acquire_timeout(Duration::from_secs(10))
        .after_connect(move |connection, _| {
            let watch = watch.clone();
            Box::pin(async move {
                // Begun through sqlx, so that it makes savepoints of the transactions that follow.
                std::mem::forget(connection.begin().await?);
                // Any end of the transaction takes this with it, which is how that is noticed.
                DB::execute(connection, "savepoint yorm_test").await?;
                watch.0.fetch_add(1, Relaxed);
                Ok(())
            })
        })
}

/// Says why the pool had no connection to give.
pub(crate) fn explain(error: Error) -> Error {
    match error.kind() {
        ErrorKind::PoolTimeout => error.hint(format_args!(
            "rollback mode has one connection, and it is still in use; {USE_TRUNCATE}"
        )),
        _ => error,
    }
}

/// Fails if committing would have, or if the transaction has ended.
pub(crate) async fn verdict(session: &mut Session) -> Result<()> {
    let deferred = check_deferred(session).await;
    if let Err(error) = session.batch("rollback to savepoint yorm_test").await {
        let causes = match session.engine() {
            _ if error.kind() == ErrorKind::Connection => return Err(error),
            Engine::MySql => {
                "COMMIT, ROLLBACK, BEGIN or a change of schema, which commits on MySQL"
            }
            _ => "COMMIT or ROLLBACK",
        };
        return Err(failure!(
            "this test runs in rollback mode, but its transaction was ended by {causes}"
        )
        .hint(USE_TRUNCATE));
    }
    deferred.map_err(|error| {
        failure!(
            "a deferred constraint does not hold, so a commit would fail: {}",
            error.without_statement()
        )
    })
}

async fn check_deferred(session: &mut Session) -> Result<()> {
    match session.engine() {
        Engine::Postgres => match session.batch("set constraints all immediate").await {
            // The test's last statement failed, which it has had the chance to see.
            Err(error) if error.code() == Some("25P02") => Ok(()),
            checked => checked.map(drop),
        },
        Engine::Sqlite => {
            let broken = session
                .batch("select `table`, parent from pragma_foreign_key_check limit 1")
                .await?;
            match broken.decode::<(String, String)>()?.first() {
                Some((table, parent)) => Err(failure!(
                    "a row of {table} refers to a missing row of {parent}"
                )),
                None => Ok(()),
            }
        }
        _ => Ok(()),
    }
}
