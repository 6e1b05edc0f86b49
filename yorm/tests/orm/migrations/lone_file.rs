//! One schema file in place of a folder, and the files that it includes.

use tempfile::TempDir;
use yorm::__private::MigrationsExt;
use yorm::migrate::MigrationState;
use yorm::{Db, Engine, Migrations, Result};

use super::{A_UP, B_UP, migrated_tables, migrator_for, states};
use crate::{folder, refused};

fn schema_in(files: &TempDir) -> Migrations {
    Migrations::of_package(files.path(), Some("db/schema.sql".as_ref())).unwrap()
}

#[yorm_test::db(migrations = false)]
async fn included_files_run_in_their_places(db: Db) -> Result<()> {
    let schema = "\\set ON_ERROR_STOP on\n\\echo Tables\n\\i db/sub/a.sql\n\\i 'c c.sql'; -- Last.
                  select '\n\\i absent.sql\n' from c;";
    let files = folder(&[
        ("db/schema.sql", schema),
        (
            "db/sub/a.sql",
            "\u{FEFF}create table a (n int);\r\n\\ir ../b.sql\r\n",
        ),
        (
            "db/b.sql",
            "create table b as select * from a -- No semicolon.",
        ),
        (
            "db/c c.sql",
            "-- migrate:up\ncreate table c ();\n-- migrate:down\ndrop table c;",
        ),
    ]);

    db.migrator(schema_in(&files)).latest().await?;

    assert_eq!(migrated_tables(&db).await?, ["a", "b", "c"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn an_edit_to_an_included_file_is_noticed(db: Db) -> Result<()> {
    let include = match db.engine() {
        Engine::MySql => "source a.sql;",
        Engine::Sqlite => ".read a.sql",
        _ => r"\i a.sql",
    };
    let files = folder(&[("db/schema.sql", include), ("db/a.sql", A_UP.1)]);
    let migrations = schema_in(&files);
    db.migrator(&migrations).latest().await?;
    let fingerprint = migrations.fingerprint(db.engine())?;

    std::fs::write(files.path().join("db/a.sql"), B_UP.1).unwrap();

    assert_ne!(migrations.fingerprint(db.engine())?, fingerprint);
    assert_eq!(
        states(&db.migrator(migrations)).await?,
        [MigrationState::Edited]
    );
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_failure_names_the_line_in_its_own_file(db: Db) {
    for (last, included, place) in [
        (
            "",
            "select 1;\n\nselect absent",
            "line 3 of sub/a.sql: column",
        ),
        (
            "select absent;",
            "select 1;\n\nselect 2",
            "schema.sql failed at line 3: column",
        ),
    ] {
        let schema = format!("select 1;\n\\ir sub/a.sql\n{last}");
        let files = folder(&[
            ("db/schema.sql", schema.as_str()),
            ("db/sub/a.sql", included),
        ]);

        let result = db.migrator(schema_in(&files)).latest().await;

        refused(result, &[place, " 3 | select absent"]);
    }
}

#[test]
fn an_include_that_cannot_be_followed_is_refused_at_its_line() {
    for (line, problem) in [
        (r"\ir schema.sql", "schema.sql -> a.sql -> schema.sql"),
        (r"\ir absent.sql", "there is no file"),
        (r"\i twice.sql", "could mean"),
        (r"\i :file", "variables"),
        (r"\i", "one path"),
        ("select 'open", "never ends"),
    ] {
        let files = folder(&[
            ("db/schema.sql", r"\ir a.sql"),
            ("db/a.sql", &format!("select 1;\n{line}")),
            ("db/twice.sql", ""),
            ("twice.sql", ""),
        ]);

        let result = schema_in(&files).validate(Engine::Postgres);

        refused(result, &["a.sql failed at line 2", problem]);
    }
}

#[test]
fn includes_are_limited_in_depth_and_in_number() {
    for (levels, repeats, problem) in [(17, 1, "limit of 16"), (5, 10, "limit of 10000")] {
        let files = folder(&[("db/schema.sql", r"\ir 0.sql")]);
        for level in 0..=levels {
            let repeats = if level < levels { repeats } else { 0 };
            let text = format!("\\ir {}.sql\n", level + 1).repeat(repeats);
            std::fs::write(files.path().join(format!("db/{level}.sql")), text).unwrap();
        }

        refused(schema_in(&files).validate(Engine::Postgres), &[problem]);
    }
}

#[yorm_test::db(migrations = false)]
async fn it_is_not_run_on_a_database_that_has_been_migrated(db: Db) -> Result<()> {
    migrator_for(&db, &folder(&[A_UP])).latest().await?;
    let files = folder(&[("db/schema.sql", A_UP.1)]);
    let migrator = db.migrator(schema_in(&files));

    refused(
        migrator.latest().await,
        &["_sqlx_migrations", "mark schema applied"],
    );
    refused(migrator.adopt(None, None).await, &["does not tell"]);

    migrator.mark("schema", true).await?;
    assert_eq!(migrator.latest().await?, []);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn included_files_are_embedded(db: Db) -> Result<()> {
    let schema = yorm::embed_migrations!("tests/orm/migrations/samples/lone_file/db/schema.sql");

    db.migrator(schema).latest().await?;

    assert_eq!(migrated_tables(&db).await?, ["a", "b", "c"]);
    Ok(())
}
