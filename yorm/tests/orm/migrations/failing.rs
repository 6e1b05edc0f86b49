//! What a migration that fails leaves behind.

use yorm::migrate::{MigrationState, Migrator};
use yorm::{Db, Engine, Error, Migrations, Result, RustMigration, Seeds};

use super::{A_UP, migrated_tables, migrator_for, states};
use crate::{folder, refused};

/// Runs a migration of version 1 that creates the table `a` and then fails.
async fn assert_is_rolled_back_or_recorded(db: &Db, migrator: &Migrator) -> Result<()> {
    let result = migrator.latest().await;

    if db.engine() == Engine::MySql {
        // The table cannot be rolled back, so the migrator stops until it is dropped by hand.
        refused(result, &["may have been applied"]);
        let advice = ["part of the way", "mark 1 pending"];
        refused(migrator.latest().await, &advice);

        db.schema().drop_table("a").await?;
        migrator.mark("1", false).await?;
    } else {
        refused(result, &["nothing from this file was applied"]);
    }

    assert_eq!(states(migrator).await?, [MigrationState::Pending]);
    assert!(migrated_tables(db).await?.is_empty());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_failure_in_sql_is_rolled_back_or_recorded(db: Db) -> Result<()> {
    let sql = "create table a (n int);\ninsert into nothing_here values (1);";
    let files = folder(&[("1_a.sql", sql)]);

    assert_is_rolled_back_or_recorded(&db, &migrator_for(&db, &files)).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_failure_in_rust_is_rolled_back_or_recorded(db: Db) -> Result<()> {
    let failing = RustMigration::new(1, "a", async |db| {
        db.raw("create table a (n int)").await?;
        Err(Error::invalid("on purpose"))
    });
    let migrator = db.migrator(Migrations::none().with(failing));

    assert_is_rolled_back_or_recorded(&db, &migrator).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_migration_that_leaves_a_transaction_open_is_refused(db: Db) {
    let sql = "-- no-transaction\nbegin; insert into a values (1);";
    let files = folder(&[A_UP, ("2_b.sql", sql)]);

    let result = migrator_for(&db, &files).latest().await;

    refused(result, &["leaves a transaction open"]);
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn each_statement_of_a_seed_is_judged_for_whether_it_commits(db: Db) -> Result<()> {
    let temporary = "create temporary table t (n int); drop temporary table t;";
    let seed = async |rest: &str| {
        let files = folder(&[("1_a.sql", format!("{temporary} {rest}"))]);
        db.seed(&Seeds::from_dir(files.path())).await
    };

    for sql in [
        "create table a (n int)",
        "drop table if exists a",
        "/*!40000 alter table a disable keys */",
        "optimize table a",
    ] {
        refused(seed(sql).await, &["would end the transaction"]);
    }

    seed("select 1").await?;
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_concurrent_index_gets_a_hint_about_the_transaction(db: Db) {
    let files = folder(&[A_UP, ("2_b.sql", "create index concurrently on a (n)")]);

    let result = migrator_for(&db, &files).latest().await;

    refused(result, &["hint:", "`-- no-transaction`"]);
}
