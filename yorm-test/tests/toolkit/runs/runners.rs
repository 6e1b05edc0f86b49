//! Other ways to run the tests than a new build under nextest.

use super::harness::{SampleProject, TestRun, workspace};

#[test]
fn a_test_binary_that_is_run_directly_cleans_up() {
    let project = SampleProject::new();
    let mut suite = project.command(workspace::suite_executable());
    suite.args(["passes", "is_ignored", "--test-threads", "8"]);
    suite.env("CARGO_PKG_NAME", "api");
    suite.env("CARGO_MANIFEST_DIR", project.path("api"));

    TestRun::start(suite)
        .finish()
        .passed()
        .says("34 passed; 0 failed; 1 ignored");
    project.assert_nothing_is_left();
}

#[test]
fn cargo_test_runs_the_tests_of_every_package() {
    workspace::compile();
    let mut cargo = workspace::cargo();
    cargo.args(["test", "--lib", "--tests", "--", "passes_1", "e2e"]);

    // Ten of these tests are in `api`, and one is in `billing`.
    TestRun::start(cargo)
        .finish()
        .passed()
        .says("10 passed")
        .says("1 passed");
}

#[test]
fn an_edited_migration_is_used_without_a_rebuild() {
    let mut project = SampleProject::new();
    project.set_env("PROBE", "select count(*) from colors");
    project.run("test(probe)").passed().says(r#"probe: ["2"]"#);

    project.write(
        "api/migrations/3_more.sql",
        "insert into colors values (3, 'blue')",
    );
    project.run("test(probe)").passed().says(r#"probe: ["3"]"#);
}
