//! Undoing one migration, a batch, or all.

use yorm::{Db, Result};

use super::{
    A_DOWN, A_UP, SQL_FILES, apply_in_three_batches, migrated_tables, migrator_for,
    migrator_with_rust, versions,
};
use crate::{folder, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_rollback_undoes_the_last_batch_from_its_end(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_with_rust(&db, &files);
    apply_in_three_batches(&migrator).await?;

    assert_eq!(versions(migrator.rollback().await?), ["3", "2"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn down_undoes_the_highest_version_and_not_the_last_applied(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_with_rust(&db, &files);
    apply_in_three_batches(&migrator).await?;
    migrator.rollback().await?;
    assert_eq!(versions(migrator.up_to("2").await?), ["2"]);

    assert_eq!(versions(migrator.down(None).await?), ["4"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_migration_is_not_undone_twice(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_for(&db, &files);
    migrator.latest().await?;
    migrator.down(None).await?;

    refused(migrator.down(Some("4")).await, &["has not been applied"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn rolling_everything_back_leaves_no_table(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_with_rust(&db, &files);
    apply_in_three_batches(&migrator).await?;
    migrator.down(None).await?;

    assert_eq!(versions(migrator.rollback_all().await?), ["3", "2", "1"]);
    assert!(migrated_tables(&db).await?.is_empty());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_rollback_does_not_begin_if_a_down_is_missing(db: Db) -> Result<()> {
    let files = folder(&[("0_z.sql", "create table z (n int)"), A_UP, A_DOWN]);
    let migrator = migrator_for(&db, &files);
    migrator.latest().await?;

    refused(migrator.rollback().await, &["0_z.sql cannot be undone"]);

    assert_eq!(migrated_tables(&db).await?, ["a", "z"]);
    Ok(())
}
