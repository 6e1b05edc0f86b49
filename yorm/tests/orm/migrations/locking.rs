//! The lock that lets one migrator run at a time.

use tempfile::TempDir;
use yorm::{Db, Engine, Migrations, Result, RustMigration};
use yorm_test::TestDb;

use super::{A_UP, B_UP, D_UP, SQL_FILES, migrated_tables, migrator_for, versions};
use crate::folder;

/// Migrates through a pool of its own, as another process would.
async fn connect_and_migrate(url: &str, files: &TempDir) -> Result<Vec<String>> {
    let db = Db::connect(url).await?;
    let applied = migrator_for(&db, files).latest().await?;
    Ok(versions(applied))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn many_migrators_at_once_run_each_migration_once(test: TestDb) -> Result<()> {
    // A concurrent index would deadlock with a migrator that blocks while it waits for the lock.
    let index = match test.engine() {
        Engine::Postgres => "-- no-transaction\ncreate index concurrently by_n on b (n);",
        _ => "-- no-transaction\ncreate index by_n on b (n);",
    };
    let files = folder(&[A_UP, B_UP, ("3_index.sql", index), D_UP]);

    let (first, second, third) = tokio::try_join!(
        connect_and_migrate(test.url(), &files),
        connect_and_migrate(test.url(), &files),
        connect_and_migrate(test.url(), &files),
    )?;

    assert_eq!([first, second, third].concat(), ["1", "2", "3", "4"]);
    assert_eq!(test.db().table("b").count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_migrator_that_has_finished_holds_no_lock(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = migrator_for(&db, &files);
    migrator.latest().await?;
    migrator.rollback_all().await?;
    assert!(migrated_tables(&db).await?.is_empty());

    assert!(!migrator.unlock().await?);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn unlock_ends_a_migrator_that_hangs(db: Db) -> Result<()> {
    let (sender, mut has_started) = tokio::sync::watch::channel(false);
    let hanging = RustMigration::new(1, "hang", |_| std::future::pending());
    let migrator = db
        .migrator(Migrations::none().with(hanging))
        .on_start(move |_| {
            sender.send_replace(true);
        });

    let spawned = migrator.clone();
    let _task = tokio::spawn(async move { spawned.latest().await });
    has_started.changed().await.unwrap();

    assert!(migrator.unlock().await?);

    // This would wait forever if the lock were still held.
    migrator.mark("1", true).await
}
