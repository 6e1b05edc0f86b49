//! Whole runs with `setup` and `env`, and in a workspace whose root has the migrations.

use std::fs;

use super::harness::{SampleProject, TestRun, workspace};

/// Runs tests in one process, as `cargo test` does.
fn in_one_process(project: &SampleProject, filter: &str) -> TestRun {
    let mut suite = project.command(workspace::suite_executable());
    suite.args([filter, "--test-threads", "4"]);
    suite.env("CARGO_PKG_NAME", "api");
    suite.env("CARGO_MANIFEST_DIR", project.path("api"));
    TestRun::start(suite)
}

fn calls_of_setup(project: &SampleProject) -> usize {
    let calls = fs::read_to_string(project.path("api/setup-calls"));
    calls.unwrap().lines().count()
}

#[test]
fn setup_runs_once_however_its_path_is_spelled() {
    let project = SampleProject::new();

    project.run("test(with_setup)").passed().says("3 passed");

    assert_eq!(calls_of_setup(&project), 1);
}

#[test]
fn an_error_or_a_panic_of_setup_fails_all_of_its_tests() {
    for (fault, words) in [("error", "failed: \"no luck\""), ("panic", "panicked: oh")] {
        let mut project = SampleProject::new();
        project.set_env("SETUP_FAULT", fault);

        let report = project.run("test(with_setup)").failed();

        let message = format!("the setup function `suite::with_setup::prepare` {words}");
        assert!(
            report.text.matches(&message).count() >= 3,
            "{}",
            report.text
        );
        report
            .says("0 passed, 3 failed")
            .says("add `migrations = false`");
        assert_eq!(calls_of_setup(&project), 1);
    }
}

#[test]
fn tests_that_share_a_process_get_variables_of_their_own() {
    let project = SampleProject::new();

    in_one_process(&project, "with_env")
        .finish()
        .failed()
        .says("3 passed; 2 failed")
        .says("printed in the other process")
        .says("`with_env::exits_early` ended before the test did");
    project.assert_nothing_is_left();
}

#[test]
fn a_member_without_migrations_takes_the_workspaces() {
    let project = SampleProject::new();
    fs::rename(project.path("api/migrations"), project.path("migrations")).unwrap();

    // `billing` checks that it has only its own tables.
    project
        .run("test(passes_1) | package(billing)")
        .passed()
        .says("9 passed");
}

#[test]
fn a_failed_test_is_told_that_no_migrations_were_found() {
    let project = SampleProject::new();
    let notice = "no migrations were found";
    project.run("test(=fails)").failed().never_says(notice);

    fs::remove_dir_all(project.path("api/migrations")).unwrap();

    project.run("test(=fails)").failed().says(notice);
}
