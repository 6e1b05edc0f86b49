//! Sharing a ledger with sqlx's own migrator.

use tempfile::TempDir;
use yorm::migrate::MigrationState;
use yorm::{Db, Engine, Error, Result};

use super::{A_DOWN, A_UP, B_DOWN, B_UP, SQL_FILES, migrator_for, states, versions};
use crate::folder;

async fn migrate_with_sqlx(db: &Db, files: &TempDir) -> Result<()> {
    let migrator = sqlx::migrate::Migrator::new(files.path()).await.unwrap();

    let result = match db.engine() {
        Engine::Postgres => migrator.run(&db.pool::<sqlx::Postgres>()?).await,
        Engine::MySql => migrator.run(&db.pool::<sqlx::MySql>()?).await,
        _ => migrator.run(&db.pool::<sqlx::Sqlite>()?).await,
    };
    result.map_err(Error::custom)
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn sqlx_and_yorm_take_turns_on_one_database(db: Db) -> Result<()> {
    let first_file = folder(&[A_UP, A_DOWN]);
    let two_files = folder(&[A_UP, A_DOWN, B_UP, B_DOWN]);
    let all_files = folder(&SQL_FILES);

    // Each goes on from where the other has stopped.
    migrate_with_sqlx(&db, &first_file).await?;
    let applied = migrator_for(&db, &two_files).latest().await?;
    assert_eq!(versions(applied), ["2"]);
    migrate_with_sqlx(&db, &all_files).await?;

    let migrator = migrator_for(&db, &all_files);
    assert_eq!(states(&migrator).await?, [MigrationState::Applied; 3]);

    // What sqlx applied counts as a batch of its own.
    assert_eq!(versions(migrator.rollback().await?), ["4"]);
    assert_eq!(versions(migrator.rollback_all().await?), ["2", "1"]);

    // sqlx accepts a ledger that is all yorm's.
    migrator.latest().await?;
    migrate_with_sqlx(&db, &all_files).await
}
