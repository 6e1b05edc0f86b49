//! Runs in which a test, a migration or the server fails.

use std::fs;
use std::process::Command;
use std::time::Duration;

use super::harness::{SampleProject, holds_within, send_signal};

/// The column of `/proc/sysvipc/shm` that has the id of the process which made a segment.
const CREATOR_COLUMN: usize = 4;

#[test]
fn a_timeout_leaves_nothing() {
    let project = SampleProject::new();

    project
        .start("test(=hangs)", &["--profile", "impatient"])
        .finish()
        .failed()
        .says("1 timed out");
    project.assert_nothing_is_left();
}

#[test]
fn a_failing_migration_is_tried_once_and_fails_every_test() {
    let project = SampleProject::new();
    // A second try would fail on this role, which the first has created.
    project.write("api/migrations/3_role.sql", "create role tried_once");
    project.write(
        "api/migrations/4_bad.sql",
        "select 1;\nselect nonsense from notes;",
    );

    let report = project
        .run("test(passes_1) | test(expects_a_panic)")
        .failed()
        .says("0 passed, 9 failed")
        .never_says("tried_once");

    let error = r#"migration 4_bad.sql failed at line 2: column "nonsense" does not exist"#;
    assert_eq!(report.text.matches(error).count(), 9);
    project.assert_nothing_is_left();
}

#[test]
fn a_test_that_dies_while_migrating_leaves_no_half_built_template() {
    let project = SampleProject::new();
    project.write("api/migrations/3_slow.sql", "select pg_sleep(100)");
    let run = project.start("test(passes_1)", &["--test-threads", "1"]);

    assert!(holds_within(60, || is_selecting_in_test_database(&project)));
    // That may have been an earlier statement than the slow one.
    std::thread::sleep(Duration::from_millis(500));
    send_signal(project.process_id("--exact passes_1::a"), libc::SIGKILL);

    run.finish()
        .failed()
        .says("0 passed, 8 failed")
        .says("died during migration 3_slow.sql");
    project.assert_nothing_is_left();
}

/// A process of Postgres shows its database and the kind of its statement as its command line.
fn is_selecting_in_test_database(project: &SampleProject) -> bool {
    project.processes().iter().any(|process| {
        let title = &process.command_line;
        title.contains("yorm_") && title.contains("SELECT")
    })
}

#[test]
fn a_killed_server_fails_its_test_and_later_ones_get_a_new_server() {
    let project = SampleProject::new();
    let run = project.start("test(=hangs) | test(passes_1)", &["--test-threads", "1"]);
    let (run, _) = project.wait_until_hanging(run);

    let server = project.process_id("bin/postgres -D");
    send_signal(server, libc::SIGKILL);

    run.finish()
        .failed()
        .says("8 passed, 1 failed")
        .says("the database server went away");
    project.assert_nothing_is_left_including(|| shared_memory_made_by(server));
}

fn shared_memory_made_by(process: u32) -> Vec<String> {
    let process = process.to_string();
    let segments = fs::read_to_string("/proc/sysvipc/shm").unwrap();
    segments
        .lines()
        .filter(|segment| segment.split_whitespace().nth(CREATOR_COLUMN) == Some(&process))
        .map(str::to_owned)
        .collect()
}

#[test]
fn a_failed_tests_database_is_kept_until_it_is_cleaned() {
    let mut project = SampleProject::new();
    project.set_env("YORM_TEST_KEEP", "failed");

    let report = project
        .run("test(=fails) | test(passes_1)")
        .failed()
        .says("the last queries were:")
        .says(r#"1. select count(*) from "colors""#)
        .says("is kept until `yorm test clean`");
    let (_, after_heading) = report.text.split_once("Open it with:").unwrap();
    let psql = after_heading.trim().lines().next().unwrap();

    let count_databases = "select count(*) from pg_database where datname ~ '^yorm'";
    let only_one_is_left = holds_within(10, || query_with(psql, count_databases) == "1\n");
    assert!(only_one_is_left);
    assert_eq!(query_with(psql, "select body from notes"), "mine\n");

    // This is what `yorm test clean` does.
    send_signal(project.keeper_id(), libc::SIGTERM);
    project.assert_nothing_is_left();
}

/// Runs a query through a `psql` command as a user would paste it into a shell.
fn query_with(psql: &str, sql: &str) -> String {
    let script = format!(r#"{psql} -XAtc "{sql}""#);
    let output = Command::new("sh").args(["-c", &script]).output().unwrap();
    String::from_utf8(output.stdout).unwrap()
}
