//! The layout of Flyway and refinery.

use yorm::__private::MigrationsExt;
use yorm::migrate::MigrationState::{Applied, Pending};
use yorm::{Db, Engine, Migrations, Result};

use super::{A_DOWN, A_UP, B_UP, migrated_tables, migrator_for, states, versions};
use crate::{folder, refused};

fn validate(files: &[(&str, &str)]) -> Result<()> {
    Migrations::from_dir(folder(files).path()).validate(Engine::Postgres)
}

async fn log(db: &Db) -> Result<Vec<i32>> {
    db.table("l").select(["n"]).order_by("id").all_as().await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn versions_run_part_by_part_and_repeatables_last(db: Db) -> Result<()> {
    let files = folder(&[
        (
            "R__a_view_with_a_name_that_is_too_long_for_the_batches.sql",
            "select 1",
        ),
        ("V10.sql", "select 1"),
        ("x/y/z/V1.10__c.sql", "select 1"),
        ("V1_9__b.sql", "select 1"),
        ("old/V001.0__a.sql", "select 1"),
    ]);
    let migrator = migrator_for(&db, &files);

    assert_eq!(versions(migrator.up_to("V1_9__b").await?), ["1", "1.9"]);
    assert_eq!(versions(migrator.latest().await?)[..2], ["1.10", "10"]);

    assert_eq!(states(&migrator).await?, [Applied; 5]);
    assert_eq!(migrator.status().await?[4].batch, Some(2));
    assert_eq!(migrator.current_version().await?.as_deref(), Some("10"));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_repeatable_runs_again_when_it_has_changed_and_is_never_undone(db: Db) -> Result<()> {
    let files = folder(&[
        ("V1__a.sql", A_UP.1),
        ("U1__a.sql", A_DOWN.1),
        ("R__rows.sql", "insert into a values (1)"),
    ]);
    let migrator = migrator_for(&db, &files);
    migrator.latest().await?;
    assert_eq!(migrator.latest().await?, []);

    std::fs::write(files.path().join("R__rows.sql"), "insert into a values (2)").unwrap();
    assert_eq!(states(&migrator).await?, [Applied, Pending]);
    migrator.latest().await?;
    assert_eq!(db.table("a").count().await?, 2);

    assert_eq!(versions(migrator.rollback_all().await?), ["1"]);
    assert!(migrated_tables(&db).await?.is_empty());
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn refinerys_u_is_a_migration_of_its_own(db: Db) -> Result<()> {
    let files = folder(&[("V2__a.sql", A_UP.1), ("U1__b.sql", B_UP.1)]);

    assert_eq!(
        versions(migrator_for(&db, &files).latest().await?),
        ["1", "2"]
    );
    Ok(())
}

#[test]
fn an_undo_whose_migration_is_gone_is_never_applied() {
    for sign in ["U1__a.sql", "R__c.sql", "V1.1__c.sql", "V3__b.sql"] {
        let result = validate(&[("V1__a.sql", ""), ("U2__b.sql", ""), (sign, "")]);

        refused(result, &["U2__b.sql", "no `V` file"]);
    }
}

#[yorm_test::db(migrations = false)]
async fn a_new_database_begins_at_the_latest_baseline(db: Db) -> Result<()> {
    let names = [
        "V1__a.sql",
        "B1__a.sql",
        "V2__b.sql",
        "B2__b.sql",
        "V3__c.sql",
    ];
    let files = folder(&names.map(|name| (name, "select 1")));
    let migrator = migrator_for(&db, &files);

    assert_eq!(versions(migrator.latest().await?), ["B2", "3"]);

    std::fs::write(files.path().join("B3__c.sql"), "select 1").unwrap();
    assert_eq!(states(&migrator).await?, [Applied, Applied]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn an_older_database_passes_a_baseline_by(db: Db) -> Result<()> {
    let files = folder(&[("V1__a.sql", ""), ("V2__b.sql", "")]);
    migrator_for(&db, &files).up(None).await?;

    let squashed = folder(&[("B2__all.sql", ""), ("V3__c.sql", "")]);
    refused(migrator_for(&db, &squashed).latest().await, &["missing"]);

    migrator_for(&db, &files).latest().await?;
    assert_eq!(
        versions(migrator_for(&db, &squashed).latest().await?),
        ["3"]
    );
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_file_leaves_the_transaction_if_it_must_or_is_told_to(db: Db) -> Result<()> {
    let files = folder(&[
        (
            "V1__a.sql",
            "create table a (n int); create type e as enum ('x')",
        ),
        ("V2__index.sql", "create index concurrently on a (n)"),
        ("V3__enum.sql", "alter type e add value 'y'; select 'y'::e"),
        (
            "V3__enum.sql.conf",
            "\u{FEFF}# Why.\r\nexecuteInTransaction = false\r\n",
        ),
    ]);

    assert_eq!(migrator_for(&db, &files).latest().await?.len(), 3);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn callbacks_run_around_the_migrations(db: Db) -> Result<()> {
    let files = folder(&[
        (
            "beforeMigrate.sql",
            "create table if not exists l (id serial, n int)",
        ),
        ("beforeEachMigrate.sql", "set local app.n = 1"),
        (
            "V1__a.sql",
            "insert into l (n) select current_setting('app.n')::int",
        ),
        ("afterEachMigrate.sql", "insert into l (n) values (2)"),
        ("afterMigrateApplied.sql", "insert into l (n) values (3)"),
        ("afterMigrate__a.sql", "insert into l (n) values (4)"),
        ("afterMigrate__b.sql", "insert into l (n) values (5)"),
        ("afterClean.sql", "drop table l"),
    ]);
    let migrator = migrator_for(&db, &files);

    assert_eq!(migrator.clone().dry_run().latest().await?.len(), 7);
    assert_eq!(migrator.latest().await?.len(), 1);
    migrator.latest().await?;

    assert_eq!(log(&db).await?, [1, 2, 3, 4, 5, 4, 5]);
    Ok(())
}

#[test]
fn what_cannot_be_run_as_flyway_would_is_refused_by_name() {
    for (name, text, problem) in [
        ("afterMigrateError.sql", "", "callback that cannot be run"),
        ("afterMigrate.sh", "", "callback that cannot be run"),
        (
            "beforeMigrate.sql",
            "set lock_timeout = 1",
            "changes a setting",
        ),
        ("V2__b.java", "", "only SQL"),
        ("sub/V2__b.rs", "", "only SQL"),
        ("V2_b.sql", "", "V1.2__name.sql"),
        ("V1.0__b.sql", "", "both have version 1"),
        ("V2__b.sql", "-- ${x}\nselect '${absent}'", "line 2"),
        ("V2__b.sql", "select '${flyway:user}'", "built-in"),
        (
            "V1__a.sql.conf",
            "shouldExecute=${env}==test",
            "shouldExecute",
        ),
        ("V1__a.sql.conf", "executeInTransaction=no", "true or false"),
        ("1/2/3/4/5/6/7/8/9/", "", "limit of 8"),
    ] {
        let file = if name.ends_with('/') {
            &format!("{name}V2__b.sql")
        } else {
            name
        };

        refused(
            validate(&[("V1__a.sql", ""), (file, text)]),
            &[name, problem],
        );
    }
}

#[yorm_test::db(migrations = false)]
async fn subfolders_and_settings_are_embedded(db: Db) -> Result<()> {
    let migrations = yorm::embed_migrations!("tests/orm/migrations/samples/flyway");

    db.migrator(migrations).latest().await?;

    assert_eq!(db.table("b").all_as::<String>().await?, ["${name}"]);
    Ok(())
}
