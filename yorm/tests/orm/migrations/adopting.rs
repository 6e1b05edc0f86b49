//! Taking over a database that Knex migrated.

use yorm::Result;
use yorm::prelude::*;

use super::{SQL_FILES, migrator_for, versions};
use crate::{folder, refused};

/// Leaves the database as Knex would have after two migrations, each in a batch of its own.
async fn migrate_as_knex(db: &Db) -> Result<()> {
    let tables = r"
        create table a (n int);
        create table b (n int);
        create table knex_migrations (id int, name varchar(255), batch int)";
    db.raw(tables).await?;

    // The first matches one of ours by its version, and the second by its name.
    record_in_knex(db, 1, "1_first.js").await?;
    record_in_knex(db, 2, "20240101120000_b.ts").await
}

async fn record_in_knex(db: &Db, batch: i32, file: &str) -> Result<()> {
    let entry = row! { "id" => batch, "name" => file, "batch" => batch };
    db.table("knex_migrations").insert(entry).await?;
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_database_without_knexs_ledger_is_not_adopted(db: Db) {
    let files = folder(&SQL_FILES);

    let result = migrator_for(&db, &files).adopt(None, None).await;

    refused(result, &["no table knex_migrations"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn what_knex_applied_is_adopted_with_its_batches(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_for(&db, &files);
    migrate_as_knex(&db).await?;

    assert_eq!(versions(migrator.adopt(None, None).await?), ["1", "2"]);

    assert_eq!(versions(migrator.rollback().await?), ["2"]);
    assert_eq!(versions(migrator.latest().await?), ["2", "4"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_file_of_knexs_that_matches_nothing_needs_a_baseline(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_for(&db, &files);
    migrate_as_knex(&db).await?;
    migrator.adopt(None, None).await?;
    migrator.latest().await?;
    record_in_knex(&db, 3, "20250101120000_other.js").await?;

    let result = migrator.adopt(None, None).await;
    refused(result, &["20250101120000_other.js", "baseline"]);

    // All up to the baseline are applied already, so there is nothing more to record.
    assert_eq!(migrator.adopt(None, Some("4")).await?, []);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn knexs_ledger_is_left_alone(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_for(&db, &files);
    migrate_as_knex(&db).await?;

    migrator.adopt(None, None).await?;
    migrator.rollback().await?;
    migrator.latest().await?;
    migrator.adopt(None, Some("4")).await?;

    assert_eq!(db.table("knex_migrations").count().await?, 2);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_dry_run_neither_adopts_nor_marks(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_for(&db, &files).dry_run();
    migrate_as_knex(&db).await?;

    assert_eq!(versions(migrator.adopt(None, None).await?), ["1", "2"]);
    migrator.mark("4", true).await?;
    refused(migrator.mark("9", false).await, &["no migration"]);

    assert!(db.table("_sqlx_migrations").count().await.is_err());
    Ok(())
}
