//! The layouts of dbmate, goose and Prisma.

use yorm::__private::MigrationsExt;
use yorm::{Db, Engine, Migrations, Result};

use super::{A_DOWN, A_UP, migrated_tables, migrator_for, versions};
use crate::{folder, refused};

#[yorm_test::db(migrations = false)]
async fn dbmates_files_run_in_the_order_of_their_names(db: Db) -> Result<()> {
    let text = "-- migrate:up\nselect 1\n-- migrate:down\nselect 2\n-- migrate:up\nselect 3";
    let files = folder(&[("9_c.sql", text), ("10-b.sql", text), ("01.sql", text)]);
    let migrator = migrator_for(&db, &files);

    assert_eq!(versions(migrator.up_to("10").await?), ["1", "10"]);
    migrator.latest().await?;

    assert_eq!(versions(migrator.rollback_all().await?), ["9", "10", "1"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn gooses_marked_statement_needs_no_semicolon(db: Db) -> Result<()> {
    let text = "-- +goose Up
-- +goose StatementBegin
create table a (n int) -- Without one;
-- +goose StatementEnd
create table b (n int);";
    let files = folder(&[("1_a.sql", text), ("1_a_test.go", "")]);

    migrator_for(&db, &files).latest().await?;

    assert_eq!(migrated_tables(&db).await?, ["a", "b"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn gooses_variables_are_filled_in_while_that_is_on(db: Db) -> Result<()> {
    let text = "-- +goose Up
-- +goose ENVSUB ON
create table a as select '$CARGO_PKG_NAME ${CARGO_PKG_NAME} ${YORM_ABSENT:-x}' as t;
-- +goose ENVSUB OFF
update a set t = t || $$ ${y}$$;";
    let files = folder(&[("1_a.sql", text)]);

    migrator_for(&db, &files).latest().await?;

    assert_eq!(
        db.table("a").all_as::<String>().await?,
        ["yorm yorm x ${y}"]
    );
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn gooses_variables_may_be_turned_on_inside_a_function(db: Db) -> Result<()> {
    let text = "-- +goose Up
-- +goose StatementBegin
create function f() returns text as $$
-- +goose ENVSUB ON
select '${CARGO_PKG_NAME}'::text;
-- +goose ENVSUB OFF
$$ language sql;
-- +goose StatementEnd
create table a as select f() as t;";
    let files = folder(&[("1_a.sql", text)]);

    migrator_for(&db, &files).latest().await?;

    assert_eq!(db.table("a").all_as::<String>().await?, ["yorm"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn the_servers_message_does_not_give_away_a_variables_password(db: Db) {
    let text = "-- +goose Up\n-- +goose ENVSUB ON\nselect 1 as a '${YORM_PASSWORD:-hunter2}';";
    let files = folder(&[("1_a.sql", text)]);

    refused(
        migrator_for(&db, &files).latest().await,
        &["near \"'***'\""],
    );
}

#[test]
fn what_cannot_be_run_as_goose_would_is_refused_by_name() {
    for (name, rest, problem) in [
        ("2_b.go", "", "Go cannot be run"),
        (
            "2_b.sql",
            "-- +goose StatementBegin\nselect 1;",
            "never ends",
        ),
        (
            "2_b.sql",
            "-- +goose ENVSUB ON\nselect '$YORM_ABSENT';",
            "line 3",
        ),
        (
            "2_b.sql",
            "-- +goose ENVSUB ON\nselect '$_YORM_ABSENT';",
            "_YORM_ABSENT is not set",
        ),
        (
            "2_b.sql",
            "-- +goose ENVSUB ON\nselect ${A:1:2};",
            "not understood",
        ),
    ] {
        let text = format!("-- +goose Up\n{rest}");
        let files = folder(&[("1_a.sql", "-- +goose Up"), (name, &text)]);

        let result = Migrations::from_dir(files.path()).validate(Engine::Postgres);

        refused(result, &[name, problem]);
    }
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn prismas_folders_run_in_the_order_of_their_whole_names(db: Db) -> Result<()> {
    let files = folder(&[
        ("20260101000000_b/migration.sql", A_UP.1),
        ("20260101000000_b/down.sql", A_DOWN.1),
        ("20260101000000_b/data.ts", ""),
        (
            "20260101000000_a/migration.sql",
            "-- This is an empty migration.",
        ),
        ("0_init/migration.sql", "select 1"),
    ]);
    let migrator = migrator_for(&db, &files);

    let applied = versions(migrator.latest().await?);
    assert_eq!(applied, ["0_init", "20260101000000_a", "20260101000000_b"]);

    migrator.down(None).await?;
    assert!(migrated_tables(&db).await?.is_empty());
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn prisma_builds_an_index_concurrently(db: Db) -> Result<()> {
    let files = folder(&[
        ("1_a/migration.sql", A_UP.1),
        (
            "2_b/migration.sql",
            r#"CREATE UNIQUE INDEX CONCURRENTLY "i" ON a (n);"#,
        ),
    ]);

    assert_eq!(migrator_for(&db, &files).latest().await?.len(), 2);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn the_layouts_are_embedded(db: Db) -> Result<()> {
    let goose = yorm::embed_migrations!("tests/orm/migrations/samples/goose");
    db.migrator(&goose).latest().await?;
    db.migrator(&goose).rollback().await?;

    let prisma = yorm::embed_migrations!("tests/orm/migrations/samples/prisma");
    refused(prisma.validate(Engine::Sqlite), &["migration_lock.toml"]);
    db.migrator(prisma).latest().await?;

    assert_eq!(migrated_tables(&db).await?, ["a"]);
    Ok(())
}
