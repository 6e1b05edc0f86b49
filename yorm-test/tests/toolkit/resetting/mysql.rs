//! Resets on MySQL.

use std::path::Path;
use std::process::Command;

use yorm::Migrations;
use yorm_test::{Engine, TestDb};

use super::SchemaUnderTest;
use crate::folder;

const SCHEMA: SchemaUnderTest = SchemaUnderTest {
    engine: Engine::MySql,
    migrations: "tests/toolkit/schemas/portable",
    dump_command: mariadb_dump,
};

const CHANGES: &[&str] = &[
    "call add_note()",
    "begin; call add_note(); rollback",
    "update colors set name = concat(name, '!')",
    "delete from colors where id = 2",
    // Text moves from one column to the next.
    "update stamped set a = 'a', b = 'bc'",
    // The float prints as it did before.
    "update stamped set f = 1.0000002",
    "insert into stamped (a) values ('new')",
    "do nextval(tickets)",
    "alter table notes auto_increment = 50",
    "alter table notes add extra int",
    "drop trigger stamp",
    "create or replace view z_names as select 'none' as name",
    "drop function color_count",
    "create event tick on schedule every 1 day disable do do 0",
    "alter database collate latin1_bin",
];

fn mariadb_dump(db: &TestDb) -> Command {
    let url = url::Url::parse(db.url()).unwrap();
    let (_, socket) = url.query_pairs().find(|(key, _)| key == "socket").unwrap();

    let mut command = Command::new("mariadb-dump");
    command.args(["--no-defaults", "--skip-comments", "--routines", "--events"]);
    command.args(["--user=root", "--socket", &socket]);
    command.args(["--databases", db.name()]);
    command
}

async fn open_with_migrations(migrations: &Path) -> yorm::Result<TestDb> {
    TestDb::builder()
        .engine(Engine::MySql)
        .migrations(Migrations::from_dir(migrations))
        .create()
        .await
}

/// What the user `granted` may do in this database.
async fn grants_on(db: &TestDb) -> yorm::Result<Vec<String>> {
    let mut grants: Vec<String> = db.db().raw("show grants for granted").all_as().await?;
    grants.retain(|grant| grant.contains(db.name()));
    Ok(grants)
}

#[tokio::test]
async fn a_reset_undoes_changes_of_rows_and_schema() {
    SCHEMA.assert_resets_undo(CHANGES, 15).await;
}

#[tokio::test]
async fn a_copy_has_the_grants_of_its_template_before_and_after_a_reset() -> yorm::Result<()> {
    let migration = r"
        create table t (a int, b int);
        create user if not exists granted;
        grant select on t to granted;
        grant update (a) on t to granted";
    let migrations = folder(&[("1_t.sql", migration)]);
    let db = open_with_migrations(migrations.path()).await?;

    let migrated = grants_on(&db).await?;
    assert!(
        migrated.concat().contains("SELECT, UPDATE (`a`)"),
        "{migrated:?}"
    );

    let more_grants = r"
        grant insert on * to granted with grant option;
        grant delete on t to granted";
    db.db().raw(more_grants).await?;
    db.reset().await?;
    assert_eq!(grants_on(&db).await?, migrated);
    Ok(())
}

#[tokio::test]
async fn an_event_runs_in_copies_and_not_in_the_template() -> yorm::Result<()> {
    let migration = "create event lone on schedule every 1 day do do 0";
    let migrations = folder(&[("1_e.sql", migration)]);
    let db = open_with_migrations(migrations.path()).await?;

    let where_enabled = r"
        select event_schema
        from information_schema.events
        where event_name = 'lone'
            and status = 'ENABLED'";
    let databases: Vec<String> = db.db().raw(where_enabled).all_as().await?;
    assert_eq!(databases, [db.name()]);
    Ok(())
}
