//! Files that would reach out of the database that they are run on.

use yorm::__private::MigrationsExt;
use yorm::migrate::MigrationState;
use yorm::{Db, Engine, Migrations, Result, Seeds};
use yorm_test::TestDb;

use super::{migrated_tables, migrator_for, states};
use crate::{folder, refused};

/// Requires that a file with `sql` on its second line is refused, and that none of it has run.
async fn assert_is_refused(db: &Db, sql: &str, problem: &str) -> Result<()> {
    let text = format!("-- no-transaction\ncreate table a (n int); {sql}");
    let files = folder(&[("1_a.sql", text)]);
    let migrator = migrator_for(db, &files);

    let words = ["1_a.sql", "line 2", problem, "nothing from this file"];
    refused(migrator.latest().await, &words);

    assert_eq!(states(&migrator).await?, [MigrationState::Pending], "{sql}");
    assert!(migrated_tables(db).await?.is_empty(), "{sql}");
    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_switch_to_another_database_is_refused(db: Db) -> Result<()> {
    for sql in [
        "USE `absent`;",
        "use/**/absent",
        "/*!40000 USE absent */;",
        "/*M!100100use absent*/;",
        "/*!40000 use */ absent;",
        "execute immediate 'use absent';",
        "/*!40000 select 1; use absent */",
    ] {
        assert_is_refused(&db, sql, "switch to the database `absent`").await?;
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn dropping_a_database_is_refused(db: Db) -> Result<()> {
    assert_is_refused(&db, "drop database if exists absent", "drop a whole").await
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn mysqls_other_ways_to_drop_a_database_are_refused(db: Db) -> Result<()> {
    for sql in [
        "drop schema absent",
        "/*!40000 DROP DATABASE IF EXISTS `absent`*/;",
        "create or replace database absent",
        "prepare s from 'drop database absent'",
    ] {
        assert_is_refused(&db, sql, "drop a whole").await?;
    }
    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_test_database_writes_to_no_other(db: Db) -> Result<()> {
    for sql in [
        "insert ignore into absent.t values (1)",
        "replace `absent` . `t` values (1)",
        "update absent.t set n = 1",
        "update a join absent.t on a.n = t.n set t.n = 1",
        "delete from absent.t",
        "delete t from a, absent.t t",
        "truncate absent.t",
        "truncate table absent.t",
        "drop table if exists a, absent.t",
        "create table if not exists absent.t (n int)",
        "alter table a rename to absent.t",
        "rename table absent.t to t",
        "create unique index i on absent.t (n)",
        "alter database absent collate latin1_bin",
        "create trigger t after insert on a for each row delete from absent.t",
    ] {
        assert_is_refused(&db, sql, "would change the database `absent`").await?;
    }
    Ok(())
}

#[yorm_test::db(engines(postgres), migrations = false)]
async fn a_test_database_alters_no_other(db: Db) -> Result<()> {
    let sql = "alter database Absent set work_mem = 999";
    assert_is_refused(&db, sql, "would change the database `absent`").await
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn a_test_database_attaches_no_other(db: Db) -> Result<()> {
    assert_is_refused(&db, "attach 'absent/app.db' as app", "would attach").await
}

#[tokio::test]
async fn a_real_database_may_attach_another_except_in_a_check() -> Result<()> {
    let place = tempfile::tempdir().unwrap();
    let path = |name: &str| place.path().join(name).display().to_string();
    let sql = format!("attach '{}' as other", path("other.db"));
    let files = folder(&[("1_a.sql", sql)]);
    let db = Db::connect(&format!("sqlite://{}?mode=rwc", path("app.db"))).await?;

    refused(migrator_for(&db, &files).check().await, &["would attach"]);
    assert_eq!(migrator_for(&db, &files).latest().await?.len(), 1);
    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_file_may_name_its_own_database_and_read_others(test: TestDb) -> Result<()> {
    let own = test.name();
    let sql = format!(
        "use `{own}`;
         create table {own}.a (n int primary key, `use` text, event int);
         insert into a (n, `use`) values (1, 'use other; drop database other')
             on duplicate key update a.n = 2;
         update a use index (primary) join a b on a.n = b.n set a.n = 3, a.use = b.use;
         delete a from a join a b on a.n = b.n + 1.5 where a.n in
             (select 1 from information_schema.engines c, information_schema.engines d);
         select event, a.n from a;
         create table b as select count(*) as n from information_schema.engines; -- use other"
    );
    let files = folder(&[("1_a.sql", sql)]);

    migrator_for(&test.db(), &files).latest().await?;

    assert_eq!(migrated_tables(&test.db()).await?, ["a", "b"]);
    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_file_that_was_applied_is_not_in_the_way(db: Db) -> Result<()> {
    let files = folder(&[("1_a.sql", "use absent"), super::B_UP]);
    let migrator = migrator_for(&db, &files);
    migrator.mark("1", true).await?;

    assert_eq!(migrator.latest().await?.len(), 1);
    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_seed_stays_in_its_database(db: Db) {
    let files = folder(&[("1_a.sql", "use absent; delete from a")]);

    let result = db.seed(&Seeds::from_dir(files.path())).await;

    refused(result, &["seed 1_a", "switch to the database"]);
}

#[test]
fn a_command_of_a_client_is_found_without_a_database() {
    for (engine, line, hint) in [
        (Engine::Postgres, r"\c other", "the URL chooses"),
        (
            Engine::Postgres,
            r"\i tables.sql",
            "other files are not read",
        ),
        (Engine::MySql, r"\u other", "the URL chooses"),
        (
            Engine::MySql,
            "SOURCE tables.sql",
            "other files are not read",
        ),
        (Engine::Sqlite, ".open other.db", "the URL chooses"),
        (
            Engine::Sqlite,
            ".read tables.sql",
            "other files are not read",
        ),
    ] {
        let files = folder(&[("1_a.sql", format!("select 1;\n{line}\n"))]);

        let result = Migrations::from_dir(files.path()).validate(engine);

        refused(result, &["line 2", "not SQL", hint]);
    }
}
