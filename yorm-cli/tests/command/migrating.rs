//! `yorm migrate`

use std::io::Read;
use std::process::{Output, Stdio};
use std::time::Duration;

use serde_json::{Value, json};
use yorm::{Engine, Result};
use yorm_test::TestDb;

use crate::project::{CommandProject, USERS_DOWN, USERS_UP};

fn project_with_users(db: &TestDb) -> CommandProject {
    CommandProject::on_database(db.url(), &[USERS_UP, USERS_DOWN])
}

/// A project whose migrations 1 and 2 are applied, each in a batch of its own.
fn project_with_two_batches(db: &TestDb) -> CommandProject {
    let project = project_with_users(db);
    project.run("migrate up");
    project.run("migrate make notes");
    project.succeeds("migrate latest", "1 applied");
    project
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn a_dry_run_prints_the_sql_and_applies_nothing(db: TestDb) {
    let project = project_with_users(&db);
    project.succeeds("migrate version", "none");

    project.succeeds("migrate latest --dry-run", "create table users");

    project.succeeds("migrate up", "applying 1_users.up.sql");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn a_new_migration_gets_the_next_number_and_is_pending(db: TestDb) {
    let project = project_with_users(&db);
    project.run("migrate up");

    project.succeeds("migrate make notes", "created migrations/2_notes.up.sql");

    project.succeeds("migrate:list", "1 applied, 1 pending");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn the_status_is_printed_as_json(db: TestDb) {
    let project = project_with_two_batches(&db);

    let statuses: Value = project.run("migrate status --json").parse().unwrap();

    let expected = json!({
        "version": "2",
        "name": "2_notes.up.sql",
        "state": "applied",
        "batch": 2,
    });
    assert_eq!(statuses[1], expected);
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn a_rollback_in_production_needs_force(db: TestDb) {
    let project = project_with_two_batches(&db);

    project.fails("migrate rollback --env production", "--force");
    project.succeeds("migrate rollback --env production --force", "1 undone");

    project.succeeds("migrate:currentVersion", "1");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn an_edited_file_is_a_difference_until_it_is_marked(db: TestDb) {
    let project = project_with_users(&db);
    project.run("migrate up");

    project.write("migrations/1_users.up.sql", "select 1;");
    project.finds_difference("migrate status", "was edited");

    project.succeeds("migrate mark 1 applied", "recorded");
    project.succeeds("migrate down", "1 undone");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn a_run_that_has_ended_needs_no_unlocking(db: TestDb) {
    let project = project_with_users(&db);
    project.run("migrate up");

    project.succeeds("migrate unlock", "nobody");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn a_missing_folder_is_named(db: TestDb) {
    let project = project_with_users(&db);

    project.fails("migrate latest --dir nowhere", "nowhere");
}

#[yorm_test::db(engines(sqlite))]
async fn a_reset_drops_nothing_if_a_migration_cannot_be_read(db: TestDb) {
    let project = project_with_users(&db);
    project.run("migrate up");
    project.write("migrations/V2__notes.sql", "select 1;");

    project.fails("db reset", "V2__notes.sql");

    std::fs::remove_file(project.path("migrations/V2__notes.sql")).unwrap();
    project.succeeds("migrate status", "1 applied");
}

#[yorm_test::db(engines(sqlite))]
async fn a_skipped_file_gets_the_warning_that_sqlx_toml_asks_for(db: TestDb) {
    let project = project_with_users(&db);
    project.write("sqlx.toml", "[migrate]\nunrecognized-sql-files = 'warn'");
    project.write("migrations/V2__notes.sql", "select 1;");

    project.succeeds("migrate latest", "V2__notes.sql is skipped");
}

#[test]
fn a_check_runs_on_a_scratch_database() {
    let project = CommandProject::on_database("sqlite://app.db", &[USERS_UP, USERS_DOWN]);
    project.succeeds("migrate check", "1 passed");

    project.write("migrations/1_users.down.sql", "");
    project.finds_difference("migrate check", "+ table users");

    assert!(!project.path("app.db").exists());
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn after_a_kill_at_any_point_the_next_run_finishes_or_explains(test: TestDb) -> Result<()> {
    const MIGRATION_COUNT: usize = 60;
    const DELAY_STEP: Duration = Duration::from_micros(700);

    let db = test.db();
    let project = CommandProject::on_database(test.url(), &[]);
    for number in 1..=MIGRATION_COUNT {
        let sql = format!("create table t{number} (n int); insert into t{number} values (1);");
        project.write(&format!("migrations/{number}_t.sql"), &sql);
    }

    // Each run is killed a little later than the last, until one is left the time to finish.
    let mut kills = 0;
    for round in 0.. {
        let output = migrate_and_kill(&project, DELAY_STEP * round);
        if output.status.success() {
            break;
        }

        let errors = String::from_utf8(output.stderr).unwrap();
        let Some(version) = partly_applied_version(&errors) else {
            assert_eq!(errors, "");
            kills += 1;
            continue;
        };

        // Only MySQL cannot roll a migration back. The error's advice is followed.
        assert_eq!(db.engine(), Engine::MySql, "{errors}");
        let table = format!("t{version}");
        db.schema().drop_table_if_exists(&table).await?;
        project.run(&format!("migrate mark {version} pending"));
    }

    assert!(kills > 0);
    for number in 1..=MIGRATION_COUNT {
        assert_eq!(db.table(format!("t{number}")).count().await?, 1);
    }
    Ok(())
}

/// Starts `migrate latest`, and kills it `delay` after it has begun its first migration.
fn migrate_and_kill(project: &CommandProject, delay: Duration) -> Output {
    let mut child = project
        .command("migrate latest")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();

    // This waits for the first byte of output. There is none if the command refuses to run.
    let _ = child.stdout.as_mut().unwrap().read(&mut [0]);
    std::thread::sleep(delay);

    child.kill().unwrap();
    child.wait_with_output().unwrap()
}

/// The version that an error says to undo by hand.
fn partly_applied_version(errors: &str) -> Option<&str> {
    let (_, rest) = errors.split_once("undo what it did and run `yorm migrate mark ")?;
    rest.split(' ').next()
}
