//! Databases that Flyway, refinery, dbmate, goose or Prisma has migrated.

use tempfile::TempDir;
use yorm::migrate::MigrationState::{Applied, Pending, Unadopted};
use yorm::{Db, Result};

use super::{A_UP, B_UP, migrated_tables, migrator_for, states, versions};
use crate::{folder, refused};

const FLYWAY: &str = "create table flyway_schema_history (installed_rank int,
    version varchar(50), description varchar(200), type varchar(20), checksum int, success bool);
    insert into flyway_schema_history values";

const REFINERY: &str = "create table refinery_schema_history (version int4, name varchar(255),
    applied_on varchar(255), checksum varchar(255));
    insert into refinery_schema_history values";

const DBMATE: &str = "create table schema_migrations (version varchar(128));
    insert into schema_migrations values";

const GOOSE: &str = "create table goose_db_version (id int, version_id bigint, is_applied bool);
    insert into goose_db_version values (1, 0, true),";

const PRISMA: &str = "create table _prisma_migrations (migration_name varchar(255),
    checksum varchar(64), finished_at timestamp null, rolled_back_at timestamp null);
    insert into _prisma_migrations values";

/// Each tool's checksum of [`A_UP`].
const CRC: i32 = 1_112_043_886;
const SHA: &str = "a4761ea34262cc0f4cace3d40017a45aababa033d240fe51dd2ecf692f22929d";

fn flyway_files() -> TempDir {
    folder(&[("V1__a.sql", A_UP.1), ("V2__b.sql", B_UP.1)])
}

fn prisma_files() -> TempDir {
    folder(&[("1_a/migration.sql", A_UP.1), ("2_b/migration.sql", B_UP.1)])
}

fn marked_files(up: &str, down: &str) -> TempDir {
    let text = |table| format!("{up}\ncreate table {table} (n int);\n{down}\ndrop table {table};");
    folder(&[("01_a.sql", text("a")), ("02_b.sql", text("b"))])
}

fn goose_files() -> TempDir {
    marked_files("-- +goose Up", "-- +goose Down")
}

async fn table_names(db: &Db) -> Result<Vec<String>> {
    let tables = db.schema().inspect().await?.tables;
    Ok(tables.into_iter().map(|table| table.name).collect())
}

/// `ledger` makes a tool's ledger, in which the first of two migrations stands applied.
async fn assert_is_taken_over(db: &Db, files: &TempDir, ledger: &str, tool: &str) -> Result<()> {
    db.raw(format!("{}{ledger}", A_UP.1)).await?;
    let tables = table_names(db).await?;
    let migrator = migrator_for(db, files);

    refused(migrator.latest().await, &[tool, "yorm migrate adopt"]);
    assert_eq!(states(&migrator).await?, [Unadopted, Pending]);
    assert_eq!(table_names(db).await?, tables);

    assert_eq!(migrator.adopt(None, None).await?.len(), 1);
    assert_eq!(migrator.adopt(None, None).await?, []);
    assert_eq!(migrator.latest().await?.len(), 1);
    assert_eq!(migrated_tables(db).await?, ["a", "b"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn flyways_database_is_taken_over(db: Db) -> Result<()> {
    let ledger = format!(
        "{FLYWAY} (0, null, 'made', 'SCHEMA', null, true), (1, '1.0', 'a', 'SQL', {CRC}, true),
         (2, '2', 'b', 'SQL', 1, true), (3, '2', 'b', 'UNDO_SQL', 1, true)"
    );
    assert_is_taken_over(&db, &flyway_files(), &ledger, "Flyway").await
}

#[yorm_test::db(migrations = false)]
async fn flyways_baseline_command_counts_for_all_before_it(db: Db) -> Result<()> {
    let ledger = format!("{FLYWAY} (1, '1.5', 'start', 'BASELINE', null, true)");
    assert_is_taken_over(&db, &flyway_files(), &ledger, "Flyway").await
}

#[yorm_test::db(migrations = false)]
async fn a_baseline_file_stands_for_what_flyway_ran_before_there_was_one(db: Db) -> Result<()> {
    let files = folder(&[("B1.1__all.sql", A_UP.1), ("V2__b.sql", B_UP.1)]);
    let ledger = format!("{FLYWAY} (1, '1', 'x', 'SQL', 1, true), (2, '1.1', 'y', 'SQL', 2, true)");
    assert_is_taken_over(&db, &files, &ledger, "Flyway").await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn refinerys_database_is_taken_over(db: Db) -> Result<()> {
    let ledger = format!("{REFINERY} (1, 'a', '2026-01-01T00:00:00Z', '1')");
    assert_is_taken_over(&db, &flyway_files(), &ledger, "refinery").await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn dbmates_database_is_taken_over(db: Db) -> Result<()> {
    let files = marked_files("-- migrate:up", "-- migrate:down");
    assert_is_taken_over(&db, &files, &format!("{DBMATE} ('01')"), "dbmate").await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn gooses_database_is_taken_over(db: Db) -> Result<()> {
    let ledger = format!("{GOOSE} (2, 1, true), (3, 2, true), (4, 2, false)");
    assert_is_taken_over(&db, &goose_files(), &ledger, "goose").await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn prismas_database_is_taken_over(db: Db) -> Result<()> {
    let ledger = format!(
        "{PRISMA} ('1_a', '{SHA}', current_timestamp, null), ('2_b', '', null, current_timestamp)"
    );
    assert_is_taken_over(&db, &prisma_files(), &ledger, "Prisma").await
}

#[yorm_test::db(migrations = false)]
async fn a_failed_unknown_or_edited_entry_is_not_adopted(db: Db) -> Result<()> {
    for (files, start, row, problem) in [
        (
            flyway_files(),
            FLYWAY,
            "(1, '1', 'a', 'SQL', 1, false)",
            "failed at V1__a.sql",
        ),
        (
            flyway_files(),
            FLYWAY,
            "(1, '7', 'x', 'JDBC', null, true)",
            "matches them: 7",
        ),
        (
            flyway_files(),
            FLYWAY,
            "(1, '1', 'a', 'SQL', 1, true)",
            "is not the file",
        ),
        (
            flyway_files(),
            REFINERY,
            "(1, 'other', '', '')",
            "is not the file",
        ),
        (
            prisma_files(),
            PRISMA,
            "('1_a', '', null, null)",
            "failed at 1_a",
        ),
        (
            prisma_files(),
            PRISMA,
            "('1_a', 'ab', now(), null)",
            "is not the file",
        ),
    ] {
        db.raw(format!("{start} {row}")).await?;
        let migrator = migrator_for(&db, &files);

        refused(migrator.adopt(None, None).await, &[problem]);
        refused(migrator.latest().await, &[]);

        let tables = table_names(&db).await?;
        assert_eq!(tables.len(), 1, "{tables:?}");
        db.schema().drop_table(&tables[0]).await?;
    }
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_baseline_stands_for_entries_without_a_file(db: Db) -> Result<()> {
    db.raw(format!("{GOOSE} (2, 77, true)")).await?;
    let files = goose_files();
    let migrator = migrator_for(&db, &files);

    assert_eq!(versions(migrator.adopt(None, Some("1")).await?), ["1"]);
    assert_eq!(versions(migrator.latest().await?), ["2"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_repeatable_that_has_changed_since_flyway_ran_it_stays_pending(db: Db) -> Result<()> {
    let rows = format!("(1, null, 'a b', 'SQL', {CRC}, true), (2, null, 'c', 'SQL', 1, true)");
    db.raw(format!("{FLYWAY} {rows}")).await?;
    let files = folder(&[("R__a_b.sql", A_UP.1), ("R__c.sql", B_UP.1)]);
    let migrator = migrator_for(&db, &files);

    migrator.adopt(None, None).await?;

    assert_eq!(states(&migrator).await?, [Applied, Pending]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn what_the_tool_does_after_an_adoption_is_noticed(db: Db) -> Result<()> {
    let rename = "alter table goose_db_version rename to own";
    db.raw(format!("{} {GOOSE} (2, 1, true); {rename}", A_UP.1))
        .await?;
    let files = goose_files();
    let migrator = migrator_for(&db, &files);
    refused(
        migrator.adopt(None, None).await,
        &["goose_db_version", "--table"],
    );
    migrator.adopt(Some("own"), None).await?;

    db.raw("create table b (n int); insert into own values (3, 2, true)")
        .await?;
    refused(migrator.latest().await, &["02_b.sql", "adopt"]);
    assert_eq!(versions(migrator.adopt(None, None).await?), ["2"]);

    db.raw("drop table b; delete from own where id = 3").await?;
    refused(
        migrator.latest().await,
        &["no longer lists", "mark 2 pending"],
    );
    migrator.mark("2", false).await?;
    assert_eq!(versions(migrator.latest().await?), ["2"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn an_adopted_migration_may_be_undone_and_applied_again(db: Db) -> Result<()> {
    db.raw(format!("{} {GOOSE} (2, 1, true)", A_UP.1)).await?;
    let files = goose_files();
    let migrator = migrator_for(&db, &files);
    migrator.adopt(None, None).await?;

    migrator.rollback().await?;

    assert_eq!(migrator.adopt(None, None).await?, []);
    assert_eq!(versions(migrator.latest().await?), ["1", "2"]);
    assert_eq!(db.table("goose_db_version").count().await?, 2);
    Ok(())
}
