//! What a transaction does after one of its statements has failed.

use yorm::prelude::*;
use yorm::{Error, ErrorKind, Result, Seeds, TransactionOptions};

use super::{add_and_fail, add_tag, tags};
use crate::{failure, folder, refused};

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

/// Makes SQLite roll back the whole transaction when the tag `no` is inserted.
const ROLLBACK_TRIGGER: &str = r"
    create trigger no
    before insert on tags
    when new.name = 'no'
    begin
        select raise(rollback, 'forbidden');
    end
";

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn after_sqlite_has_rolled_back_by_itself_nothing_more_is_written(db: Db) -> Result<()> {
    db.raw(ROLLBACK_TRIGGER).await?;

    let swallowing = db.transaction(async {
        let _ = add_tag(&db, "no").await;
        add_tag(&db, "after").await
    });

    refused(swallowing.await, &["nothing was committed", "forbidden"]);
    assert_eq!(tags(&db).await?, "");
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_seed_that_sqlite_rolls_back_by_itself_leaves_no_rows(db: Db) -> Result<()> {
    db.raw(ROLLBACK_TRIGGER).await?;
    let files = folder(&[("tags.csv", "name\nbefore\nno")]);

    let seeded = db.seed(&Seeds::from_dir(files.path())).await;

    refused(seeded, &["tags.csv", "forbidden"]);
    assert_eq!(tags(&db).await?, "");
    Ok(())
}

#[yorm_test::db(rollback, engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn in_rollback_mode_a_test_goes_on_after_a_failed_statement(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;

    failure(add_tag(&db, "a").await, ErrorKind::Unique);

    add_tag(&db, "b").await?;
    assert_eq!(tags(&db).await?, "a b");
    Ok(())
}

#[yorm_test::db(rollback, engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn in_rollback_mode_a_test_goes_on_after_a_failed_transaction(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;

    let result = db.transaction(add_and_fail(&db, "lost")).await;
    refused(result, &["on purpose"]);

    db.transaction(add_tag(&db, "b")).await?;
    assert_eq!(tags(&db).await?, "a b");
    Ok(())
}

#[yorm_test::db(rollback, engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn in_rollback_mode_a_test_goes_on_after_a_failed_stream(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;

    let first_row = db.table("nothing").stream().try_next().await;
    failure(first_row, ErrorKind::UndefinedTable);

    add_tag(&db, "b").await?;
    assert_eq!(tags(&db).await?, "a b");
    Ok(())
}

// In rollback mode a transaction is a savepoint, which MySQL cannot make read-only.
#[yorm_test::db(rollback, engines(postgres, sqlite), migrator = "crate::FORUM")]
async fn in_rollback_mode_a_test_goes_on_after_a_read_only_transaction(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;

    let read_only = TransactionOptions::new().read_only();
    let written = db.transaction_with(read_only, add_tag(&db, "lost")).await;
    failure(written, ErrorKind::ReadOnly);

    add_tag(&db, "b").await?;
    assert_eq!(tags(&db).await?, "a b");
    Ok(())
}
