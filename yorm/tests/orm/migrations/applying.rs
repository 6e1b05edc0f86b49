//! Applying migrations, and dry runs.

use yorm::{Db, Result};

use super::{SQL_FILES, apply_in_three_batches, migrator_with_rust, versions};
use crate::{folder, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn each_call_that_applies_is_a_batch(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_with_rust(&db, &files);

    apply_in_three_batches(&migrator).await?;

    let statuses = migrator.status().await?;
    let batches: Vec<_> = statuses.iter().map(|status| status.batch).collect();
    assert_eq!(batches, [Some(1), Some(3), Some(3), Some(2)]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn the_current_version_is_the_highest_that_was_applied(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_with_rust(&db, &files);
    assert_eq!(migrator.current_version().await?, None);

    apply_in_three_batches(&migrator).await?;

    assert_eq!(migrator.current_version().await?.as_deref(), Some("4"));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn no_migration_is_applied_twice(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_with_rust(&db, &files);
    apply_in_three_batches(&migrator).await?;

    assert_eq!(migrator.latest().await?, []);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn sql_and_rust_run_in_order_in_a_spawned_task(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_with_rust(&db, &files);

    let task = tokio::spawn(async move { migrator.latest().await });

    assert_eq!(versions(task.await.unwrap()?), ["1", "2", "3", "4"]);
    assert_eq!(db.table("c").count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_misspelled_name_gets_a_suggestion(db: Db) {
    let files = folder(&SQL_FILES);
    let migrator = migrator_with_rust(&db, &files);

    refused(migrator.up(Some("4_e.up.sql")).await, &["did you mean"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_dry_run_gives_the_sql_and_changes_nothing(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);

    let steps = migrator_with_rust(&db, &files).dry_run().latest().await?;

    assert_eq!(steps[0].sql.as_deref(), Some("create table a (n int);"));

    let from_rust = steps[2].sql.as_ref().unwrap().replace(['"', '`'], "");
    let insert = "insert into c (n) select * from b;";
    assert!(from_rust.starts_with("create table c"), "{from_rust}");
    assert!(from_rust.ends_with(insert), "{from_rust}");

    assert!(db.schema().inspect().await?.tables.is_empty());
    Ok(())
}
