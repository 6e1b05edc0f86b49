//! Transactions, and what joins them.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::FutureExt;
use tokio::sync::Barrier;
use yorm::prelude::*;
use yorm::{DbOptions, Engine, Error, ErrorKind, IsolationLevel, Result, TransactionOptions};
use yorm_test::TestDb;

use super::{add_tag, tags};
use crate::{failure, refused};

async fn add_and_fail(db: &Db, name: &str) -> Result<()> {
    add_tag(db, name).await?;
    Err(Error::invalid("on purpose"))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn ok_commits_and_an_error_undoes_only_its_own_level(db: Db) -> Result<()> {
    refused(
        db.transaction(add_and_fail(&db, "lost")).await,
        &["on purpose"],
    );
    yorm::transaction(async {
        add_tag(&db, "outer").await?;
        refused(
            db.transaction(add_and_fail(&db, "inner")).await,
            &["on purpose"],
        );
        failure(
            db.transaction(add_tag(&db, "outer")).await,
            ErrorKind::Unique,
        );
        db.transaction(add_tag(&db, "kept")).await
    })
    .await?;
    assert_eq!(tags(&db).await?, "outer kept");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_handle_takes_a_transaction_to_other_tasks_until_it_ends(db: Db) -> Result<()> {
    let transaction = db.begin().await?;
    let (handle, plain) = (Db::clone(&transaction), db.clone());
    tokio::spawn(transaction.scope(async move { add_tag(&plain, "a").await }))
        .await
        .unwrap()?;
    let savepoint = transaction.begin().await?;
    add_tag(&savepoint, "b").await?;
    drop(savepoint);
    assert_eq!(
        (tags(&handle).await?, tags(&db).await?),
        ("a".into(), String::new())
    );
    transaction.commit().await?;
    refused(add_tag(&handle, "late").await, &["has ended"]);
    let second = db.begin().await?;
    add_tag(&second, "c").await?;
    second.rollback().await?;
    assert_eq!(tags(&db).await?, "a");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn two_requests_never_join_each_other(db: Db) -> Result<()> {
    let failing = db.transaction(async {
        add_tag(&db, "lost").await?;
        tokio::time::sleep(Duration::from_millis(30)).await;
        add_and_fail(&db, "lost too").await
    });
    let (failed, passed) = tokio::join!(failing, db.transaction(add_tag(&db, "kept")));
    assert_eq!(
        (failed.is_err(), passed?, tags(&db).await?),
        (true, 1, "kept".into())
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn siblings_share_the_connection_and_a_savepoint_has_it_alone(db: Db) -> Result<()> {
    db.transaction(async {
        let (a, lost, b) = tokio::join!(
            add_tag(&db, "a"),
            db.transaction(add_and_fail(&db, "lost")),
            add_tag(&db, "b")
        );
        assert!(lost.is_err());
        a.and(b)
    })
    .await?;
    assert_eq!(tags(&db).await?, "a b");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_cancelled_or_panicking_transaction_leaves_nothing_open(test: TestDb) -> Result<()> {
    let db = DbOptions::new()
        .max_connections(1)
        .connect(test.url())
        .await?;
    // Dropped after each number of polls in turn, until it gets through to its last statement.
    for polls in 0.. {
        let reached = AtomicU32::new(0);
        let mut work = Box::pin(db.transaction(async {
            add_tag(&db, "lost").await?;
            db.transaction(add_tag(&db, "lost too")).await?;
            reached.store(1, Relaxed);
            std::future::pending::<Result<()>>().await
        }));
        for _ in 0..polls {
            assert!(work.as_mut().now_or_never().is_none());
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        drop(work);
        // Another pool sees it only if it was committed by itself.
        add_tag(&db, "kept").await?;
        assert_eq!(
            test.db()
                .table("tags")
                .delete()
                .returning("name")
                .all_as::<String>()
                .await?,
            ["kept"]
        );
        if reached.load(Relaxed) == 1 {
            break;
        }
    }
    let inside = db.clone();
    let panicking = tokio::spawn(async move {
        inside
            .transaction(async { add_tag(&inside, "lost").await.map(|_| panic!("on purpose")) })
            .await
    });
    assert!(panicking.await.is_err());
    assert_eq!(tags(&db).await?, "");
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn a_swallowed_error_makes_the_commit_say_that_nothing_was_committed(db: Db) -> Result<()> {
    let swallowing = db.transaction(async {
        add_tag(&db, "a").await?;
        let _ = add_tag(&db, "a").await;
        Ok::<_, Error>(())
    });
    refused(
        swallowing.await,
        &["nothing was committed", "tags_name_unique"],
    );
    assert_eq!(tags(&db).await?, "");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_read_only_transaction_refuses_writes_and_the_next_does_not(db: Db) -> Result<()> {
    let options = TransactionOptions::new()
        .read_only()
        .isolation(IsolationLevel::RepeatableRead);
    failure(
        db.transaction_with(options, add_tag(&db, "a")).await,
        ErrorKind::ReadOnly,
    );
    assert_eq!(db.transaction_with(options, tags(&db)).await?, "");
    refused(
        db.transaction(db.transaction_with(options, tags(&db)))
            .await,
        &["nested"],
    );
    assert_eq!(add_tag(&db, "a").await?, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrator = "crate::FORUM")]
async fn the_isolation_level_decides_what_is_seen(db: Db) -> Result<()> {
    for (level, sees) in [
        (IsolationLevel::ReadCommitted, 1),
        (IsolationLevel::RepeatableRead, 0),
    ] {
        let reader = db
            .begin_with(TransactionOptions::new().isolation(level))
            .await?;
        let before = reader.table("tags").count().await?;
        add_tag(&db, &format!("{level:?}")).await?;
        assert_eq!(reader.table("tags").count().await? - before, sees);
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn callbacks_wait_for_the_outermost_commit(db: Db) -> Result<()> {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let say = |word: &'static str| {
        let heard = heard.clone();
        db.after_commit(async move { heard.lock().unwrap().push(word) })
    };
    db.transaction(async {
        db.transaction(say("inner").map(Ok::<_, Error>)).await?;
        let _ = db
            .transaction(say("lost").then(|()| add_and_fail(&db, "x")))
            .await;
        assert!(heard.lock().unwrap().is_empty());
        Ok::<_, Error>(())
    })
    .await?;
    say("at once").await;
    assert_eq!(*heard.lock().unwrap(), ["inner", "at once"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrator = "crate::FORUM")]
async fn the_loser_of_a_conflict_is_run_again(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;
    let (attempts, both_have_read) = (AtomicU32::new(0), Barrier::new(2));
    let count_up = || {
        db.retry(
            TransactionOptions::new().isolation(IsolationLevel::Serializable),
            || async {
                let uses: i64 = db.table("tags").select("uses").one().await?;
                if attempts.fetch_add(1, Relaxed) < 2 {
                    both_have_read.wait().await;
                }
                db.table("tags").update(row! { "uses" => uses + 1 }).await
            },
        )
    };
    tokio::try_join!(count_up(), count_up())?;
    assert_eq!(
        db.table("tags").pluck::<i64>("uses").await?,
        [2],
        "on {}",
        db.engine()
    );
    assert!(attempts.load(Relaxed) > 2);
    Ok(())
}

#[yorm_test::db(rollback, engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn in_rollback_mode_a_test_goes_on_after_an_error(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;
    failure(add_tag(&db, "a").await, ErrorKind::Unique);
    refused(
        db.transaction(add_and_fail(&db, "lost")).await,
        &["on purpose"],
    );
    db.transaction(add_tag(&db, "b")).await?;
    failure(
        db.table("nothing").stream().try_next().await,
        ErrorKind::UndefinedTable,
    );
    if db.engine() != Engine::MySql {
        failure(
            db.transaction_with(TransactionOptions::new().read_only(), add_tag(&db, "c"))
                .await,
            ErrorKind::ReadOnly,
        );
    }
    add_tag(&db, "d").await?;
    assert_eq!(tags(&db).await?, "a b d");
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn after_sqlite_has_rolled_back_by_itself_nothing_more_is_written(db: Db) -> Result<()> {
    db.raw("create trigger no before insert on tags when new.name = 'no' begin select raise(rollback, 'forbidden'); end").await?;
    let swallowing = db.transaction(async {
        let _ = add_tag(&db, "no").await;
        add_tag(&db, "after").await
    });
    refused(swallowing.await, &["nothing was committed", "forbidden"]);
    let files = crate::folder(&[("tags.csv", "name\nbefore\nno")]);
    refused(
        db.seed(&yorm::Seeds::from_dir(files.path())).await,
        &["tags.csv", "forbidden"],
    );
    assert_eq!(tags(&db).await?, "");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_statement_may_be_cancelled_at_any_point_of_a_large_result(test: TestDb) -> Result<()> {
    let db = DbOptions::new()
        .max_connections(1)
        .connect(test.url())
        .await?;
    db.table("users")
        .insert((0..40).map(
            |number| row! { "email" => number.to_string(), "biography" => "x".repeat(60_000) },
        ))
        .await?;
    for polls in 1..12 {
        let cancel = async || {
            let mut read = Box::pin(db.table("users").limit(100 + polls).all());
            for _ in 0..polls {
                if read.as_mut().now_or_never().is_some() {
                    break;
                }
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        };
        cancel().await;
        let written = db
            .transaction(async {
                add_tag(&db, "a").await.map(drop)?;
                cancel().await;
                Ok::<_, Error>(())
            })
            .await;
        assert_eq!(db.table("tags").delete().await?, u64::from(written.is_ok()));
        assert!(
            written.is_ok() || db.engine() == Engine::MySql,
            "{written:?}"
        );
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_future_that_sits_on_the_connection_is_an_error_and_no_hang(test: TestDb) -> Result<()> {
    let db = DbOptions::new()
        .acquire_timeout(Duration::from_secs(1))
        .connect(test.url())
        .await?;
    let stuck = db.transaction(async {
        let mut unpolled = Box::pin(db.transaction(std::future::pending::<Result<()>>()));
        assert!(unpolled.as_mut().now_or_never().is_none());
        add_tag(&db, "a").await
    });
    refused(stuck.await, &["held by another future"]);
    Ok(())
}
