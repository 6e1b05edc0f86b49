//! Read-only transactions, isolation levels, and retries.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use tokio::sync::Barrier;
use yorm::prelude::*;
use yorm::{ErrorKind, IsolationLevel, Result, TransactionOptions};

use super::{add_tag, tags};
use crate::{failure, refused};

fn read_only() -> TransactionOptions {
    TransactionOptions::new()
        .read_only()
        .isolation(IsolationLevel::RepeatableRead)
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_read_only_transaction_refuses_writes_only_while_it_lasts(db: Db) -> Result<()> {
    // The first of these ends in a rollback, and the second in a commit.
    let written = db.transaction_with(read_only(), add_tag(&db, "a")).await;
    failure(written, ErrorKind::ReadOnly);
    assert_eq!(db.transaction_with(read_only(), tags(&db)).await?, "");

    assert_eq!(add_tag(&db, "a").await?, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_nested_transaction_cannot_have_options(db: Db) -> Result<()> {
    let nested = db.transaction_with(read_only(), tags(&db));

    refused(db.transaction(nested).await, &["nested"]);

    assert_eq!(add_tag(&db, "a").await?, 1);
    Ok(())
}

/// How many rows a transaction sees appear, when another connection commits one.
async fn new_rows_seen_at(level: IsolationLevel, db: &Db) -> Result<u64> {
    let options = TransactionOptions::new().isolation(level);
    let reader = db.begin_with(options).await?;

    let before = reader.table("tags").count().await?;
    add_tag(db, &format!("{level:?}")).await?;
    let after = reader.table("tags").count().await?;

    Ok(after - before)
}

#[yorm_test::db(engines(postgres, mysql), migrator = "crate::FORUM")]
async fn the_isolation_level_decides_what_is_seen(db: Db) -> Result<()> {
    use IsolationLevel::{ReadCommitted, RepeatableRead};

    assert_eq!(new_rows_seen_at(ReadCommitted, &db).await?, 1);
    assert_eq!(new_rows_seen_at(RepeatableRead, &db).await?, 0);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrator = "crate::FORUM")]
async fn the_loser_of_a_conflict_is_run_again(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;
    let serializable = TransactionOptions::new().isolation(IsolationLevel::Serializable);
    let attempts = AtomicU32::new(0);
    let both_have_read = Barrier::new(2);

    let count_up = || async {
        let uses: i64 = db.table("tags").select("uses").one().await?;

        // The first attempts of the two both read before either writes, so one must lose.
        if attempts.fetch_add(1, Relaxed) < 2 {
            both_have_read.wait().await;
        }

        db.table("tags").update(row! { "uses" => uses + 1 }).await
    };
    tokio::try_join!(
        db.retry(serializable, count_up),
        db.retry(serializable, count_up)
    )?;

    assert_eq!(db.table("tags").pluck::<i64>("uses").await?, [2]);
    assert!(attempts.load(Relaxed) > 2);
    Ok(())
}
