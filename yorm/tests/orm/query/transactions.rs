//! Transactions: what commits, what rolls back, and what joins them.

mod cancellation;
mod failed_statements;
mod options;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use yorm::prelude::*;
use yorm::{Error, ErrorKind, Result};

use super::{add_tag, tags};
use crate::{failure, refused};

async fn add_and_fail(db: &Db, name: &str) -> Result<()> {
    add_tag(db, name).await?;
    Err(Error::invalid("on purpose"))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_error_rolls_back_and_is_returned(db: Db) -> Result<()> {
    let result = db.transaction(add_and_fail(&db, "lost")).await;

    refused(result, &["on purpose"]);
    assert_eq!(tags(&db).await?, "");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_error_in_a_nested_transaction_undoes_only_that(db: Db) -> Result<()> {
    yorm::transaction(async {
        add_tag(&db, "outer").await?;

        let own_error = db.transaction(add_and_fail(&db, "inner")).await;
        refused(own_error, &["on purpose"]);

        let server_error = db.transaction(add_tag(&db, "outer")).await;
        failure(server_error, ErrorKind::Unique);

        db.transaction(add_tag(&db, "kept")).await
    })
    .await?;

    assert_eq!(tags(&db).await?, "outer kept");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_task_in_a_transactions_scope_joins_it(db: Db) -> Result<()> {
    let transaction = db.begin().await?;
    let handle = Db::clone(&transaction);

    let plain_db = db.clone();
    let task = transaction.scope(async move { add_tag(&plain_db, "a").await });
    tokio::spawn(task).await.unwrap()?;

    assert_eq!(tags(&handle).await?, "a");
    assert_eq!(tags(&db).await?, "");

    transaction.commit().await?;
    assert_eq!(tags(&db).await?, "a");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_dropped_savepoint_is_undone_before_its_transaction_goes_on(db: Db) -> Result<()> {
    let transaction = db.begin().await?;
    add_tag(&transaction, "a").await?;

    let savepoint = transaction.begin().await?;
    add_tag(&savepoint, "b").await?;
    drop(savepoint);

    assert_eq!(tags(&transaction).await?, "a");
    transaction.commit().await?;
    assert_eq!(tags(&db).await?, "a");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_handle_refuses_statements_after_the_commit(db: Db) -> Result<()> {
    let transaction = db.begin().await?;
    let handle = Db::clone(&transaction);

    transaction.commit().await?;

    refused(add_tag(&handle, "late").await, &["has ended"]);
    assert_eq!(tags(&db).await?, "");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_rollback_undoes_its_own_transaction_and_not_the_one_before(db: Db) -> Result<()> {
    let first = db.begin().await?;
    add_tag(&first, "a").await?;
    first.commit().await?;

    let second = db.begin().await?;
    add_tag(&second, "b").await?;
    second.rollback().await?;

    assert_eq!(tags(&db).await?, "a");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn two_transactions_in_one_task_never_join_each_other(db: Db) -> Result<()> {
    let failing = db.transaction(async {
        add_tag(&db, "lost").await?;
        tokio::time::sleep(Duration::from_millis(30)).await;
        add_and_fail(&db, "lost too").await
    });
    let passing = db.transaction(add_tag(&db, "kept"));

    let (failed, passed) = tokio::join!(failing, passing);

    assert!(failed.is_err());
    assert_eq!(passed?, 1);
    assert_eq!(tags(&db).await?, "kept");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_savepoint_does_not_undo_statements_that_run_beside_it(db: Db) -> Result<()> {
    db.transaction(async {
        let (before, savepoint, after) = tokio::join!(
            add_tag(&db, "a"),
            db.transaction(add_and_fail(&db, "lost")),
            add_tag(&db, "b")
        );

        assert!(savepoint.is_err());
        before?;
        after
    })
    .await?;

    assert_eq!(tags(&db).await?, "a b");
    Ok(())
}

/// The names of the `after_commit` callbacks that have run.
#[derive(Default)]
struct CallbackLog(Arc<Mutex<Vec<&'static str>>>);

impl CallbackLog {
    async fn add_after_commit(&self, db: &Db, name: &'static str) {
        let names = self.0.clone();
        db.after_commit(async move { names.lock().unwrap().push(name) })
            .await;
    }

    fn names(&self) -> Vec<&'static str> {
        self.0.lock().unwrap().clone()
    }
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn only_callbacks_of_kept_savepoints_run_at_the_outermost_commit(db: Db) -> Result<()> {
    let log = CallbackLog::default();

    db.transaction(async {
        let kept = db.transaction(async {
            log.add_after_commit(&db, "kept").await;
            Ok::<_, Error>(())
        });
        kept.await?;

        let undone = db.transaction(async {
            log.add_after_commit(&db, "lost").await;
            add_and_fail(&db, "x").await
        });
        assert!(undone.await.is_err());

        assert!(log.names().is_empty());
        Ok::<_, Error>(())
    })
    .await?;

    assert_eq!(log.names(), ["kept"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn outside_a_transaction_a_callback_runs_at_once(db: Db) {
    let log = CallbackLog::default();

    log.add_after_commit(&db, "at once").await;

    assert_eq!(log.names(), ["at once"]);
}
