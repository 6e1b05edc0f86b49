//! Transactions and statements that are dropped, panic, or are no longer polled.

use std::future::pending;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use futures_util::{FutureExt, TryStreamExt};
use yorm::prelude::*;
use yorm::{DbOptions, Engine, Error, Result};
use yorm_test::TestDb;

use super::{add_tag, tags};
use crate::refused;

/// With one connection, the next statement meets whatever a cancellation has left on it.
async fn connect_with_one_connection(test: &TestDb) -> Result<Db> {
    let options = DbOptions::new().max_connections(1);
    options.connect(test.url()).await
}

/// Polls a future up to this many times, and drops it. Returns its output if it got to the end.
async fn cancel_after<F: Future>(polls: u64, future: F) -> Option<F::Output> {
    let mut future = Box::pin(future);

    for _ in 0..polls {
        if let Some(output) = future.as_mut().now_or_never() {
            return Some(output);
        }
        tokio::time::sleep(Duration::from_millis(1)).await;
    }

    None
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_transaction_cancelled_at_any_point_leaves_nothing_open(test: TestDb) -> Result<()> {
    let db = connect_with_one_connection(&test).await?;
    let other_pool = test.db();
    let has_reached_the_end = AtomicBool::new(false);

    for polls in 0.. {
        let transaction = db.transaction(async {
            add_tag(&db, "lost").await?;
            db.transaction(add_tag(&db, "lost too")).await?;

            has_reached_the_end.store(true, Relaxed);
            pending::<Result<()>>().await
        });
        assert!(cancel_after(polls, transaction).await.is_none());

        // Another pool sees this only if it has committed by itself, outside any transaction.
        add_tag(&db, "kept").await?;
        let delete = other_pool.table("tags").delete().returning("name");
        assert_eq!(delete.all_as::<String>().await?, ["kept"]);

        if has_reached_the_end.load(Relaxed) {
            break;
        }
    }
    Ok(())
}

async fn add_and_panic(db: &Db) -> Result<()> {
    add_tag(db, "lost").await?;
    panic!("on purpose");
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_panic_rolls_back(test: TestDb) -> Result<()> {
    let db = connect_with_one_connection(&test).await?;

    let task_db = db.clone();
    let task = tokio::spawn(async move { task_db.transaction(add_and_panic(&task_db)).await });

    assert!(task.await.is_err());
    assert_eq!(tags(&db).await?, "");
    Ok(())
}

async fn cancel_large_read_after(polls: u64, db: &Db) {
    // The limit differs each time, so that no read is the same as one before it.
    let read = db.table("users").limit(100 + polls).all();
    cancel_after(polls, read).await;
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_statement_may_be_cancelled_at_any_point_of_a_large_result(test: TestDb) -> Result<()> {
    let db = connect_with_one_connection(&test).await?;
    let biography = "x".repeat(60_000);
    let users = (0..40).map(|id| row! { "email" => id.to_string(), "biography" => &biography });
    db.table("users").insert(users).await?;

    for polls in 1..12 {
        cancel_large_read_after(polls, &db).await;

        let transaction = db.transaction(async {
            add_tag(&db, "a").await?;
            cancel_large_read_after(polls, &db).await;
            Ok::<_, Error>(())
        });
        let committed = transaction.await;

        // MySQL may have to give the transaction up, but then it must say so.
        let kept_tags = db.table("tags").delete().await?;
        assert_eq!(kept_tags, u64::from(committed.is_ok()));
        if db.engine() != Engine::MySql {
            committed?;
        }
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn waiting_for_a_future_that_is_not_polled_is_an_error(test: TestDb) -> Result<()> {
    let options = DbOptions::new().acquire_timeout(Duration::from_secs(1));
    let db = options.connect(test.url()).await?;

    let stuck = db.transaction(async {
        // One poll is enough for the savepoint to take the connection.
        let mut savepoint = Box::pin(db.transaction(pending::<Result<()>>()));
        assert!(savepoint.as_mut().now_or_never().is_none());

        add_tag(&db, "a").await
    });

    refused(stuck.await, &["held by another future"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_cancelled_begin_commit_or_rollback_leaves_the_pool_usable(test: TestDb) -> Result<()> {
    let db = connect_with_one_connection(&test).await?;

    for polls in 1..4 {
        db.ping().await?;
        cancel_after(polls, db.begin()).await;
        assert_eq!(db.raw("select 7").one::<i64>().await?, 7);

        cancel_after(polls, db.begin().await?.commit()).await;
        assert_eq!(db.raw("select 8").one::<i64>().await?, 8);

        cancel_after(polls, db.begin().await?.rollback()).await;
        assert_eq!(db.raw("select 9").one::<i64>().await?, 9);
    }
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM", rollback)]
async fn an_error_in_the_unread_part_of_a_stream_spares_rollback_mode(db: Db) -> Result<()> {
    add_tag(&db, "kept").await?;

    let fails_at_third_row = db.raw("select 6 / (3 - n) from generate_series(1, 5) n");
    let mut rows = Box::pin(fails_at_third_row.stream_as::<i64>());
    assert_eq!(rows.try_next().await?, Some(3));
    drop(rows);

    assert_eq!(tags(&db).await?, "kept");
    Ok(())
}
