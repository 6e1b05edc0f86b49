//! Runs that go wrong, and private servers seen from outside.

use std::os::unix::process::CommandExt;
use std::process::Command;

use super::everywhere::Site;
use super::project::{self, Project, Run};
use super::{output, signal, within};

#[test]
fn a_timeout_leaves_nothing() {
    let project = Project::new();
    project
        .start("test(=hangs)", &["--profile", "impatient"])
        .finish()
        .failed()
        .says("1 timed out");
    project.assert_tidy(Vec::new);
}

#[test]
fn a_test_binary_that_is_run_directly_cleans_up() {
    let project = Project::new();
    let mut command = project.command(Project::executable());
    command
        .args(["passes", "is_ignored", "--test-threads", "8"])
        .envs([
            ("CARGO_PKG_NAME", "api".into()),
            ("CARGO_MANIFEST_DIR", project.path("api")),
        ]);
    Run::of(command)
        .finish()
        .passed()
        .says("34 passed; 0 failed; 1 ignored");
    project.assert_tidy(Vec::new);
}

#[test]
fn cargo_test_works_too() {
    project::compile();
    let mut command = project::cargo();
    command.args(["test", "--lib", "--tests", "--", "passes_1", "e2e"]);
    Run::of(command)
        .finish()
        .passed()
        .says("10 passed")
        .says("1 passed");
}

#[test]
fn an_edited_migration_is_used_without_a_rebuild() {
    let mut project = Project::new();
    project
        .set("PROBE", "select count(*) from colors")
        .run("test(probe)")
        .passed()
        .says(r#"probe: ["2"]"#);
    project.write(
        "api/migrations/3_more.sql",
        "insert into colors values (3, 'blue')",
    );
    project.run("test(probe)").passed().says(r#"probe: ["3"]"#);
}

#[test]
fn a_failing_migration_is_tried_once_and_fails_every_test() {
    let project = Project::new();
    // A second try would fail on the role instead.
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
    assert_eq!(
        report
            .text
            .matches("migration 4_bad.sql failed at line 2: column \"nonsense\" does not exist")
            .count(),
        9
    );
    project.assert_tidy(Vec::new);
}

#[test]
fn a_builder_that_dies_leaves_no_half_built_template() {
    let project = Project::new();
    project.write("api/migrations/3_slow.sql", "select pg_sleep(100)");
    let run = project.start("test(passes_1)", &["--test-threads", "1"]);
    assert!(within(60, || project.processes().iter().any(
        |(_, line)| line.contains("yorm_") && line.contains("SELECT")
    )));
    std::thread::sleep(std::time::Duration::from_millis(500));
    signal(project.process("--exact passes_1::a"), libc::SIGKILL);
    run.finish()
        .failed()
        .says("0 passed, 8 failed")
        .says("died during migration 3_slow.sql");
    project.assert_tidy(Vec::new);
}

#[test]
fn a_killed_server_fails_its_test_and_later_ones_get_a_new_server() {
    let project = Project::new();
    let run = project.start("test(=hangs) | test(passes_1)", &["--test-threads", "1"]);
    assert!(within(60, || project.path("hanging").exists()));
    let server = project.process("bin/postgres -D");
    signal(server, libc::SIGKILL);
    run.finish()
        .failed()
        .says("8 passed, 1 failed")
        .says("the database server went away");
    let is_its = |line: &&str| line.split_whitespace().nth(4) == Some(&server.to_string());
    project.assert_tidy(|| {
        std::fs::read_to_string("/proc/sysvipc/shm")
            .unwrap()
            .lines()
            .filter(is_its)
            .map(str::to_owned)
            .collect()
    });
}

#[test]
fn only_this_user_can_reach_a_private_server() {
    let project = Project::new();
    let (_run, url) = project.start_hanging();
    let psql = || {
        let mut command = Command::new("psql");
        command
            .args(["-XAtwc", "show listen_addresses", &url])
            .current_dir("/");
        command
    };
    assert_eq!(output(&mut psql()).trim(), "");
    let socket = url.split(['@', ':']).nth(2).unwrap().replace("%2F", "/");
    let folder = std::fs::metadata(socket).unwrap();
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&folder) & 0o077, 0);
    // Only root can be someone else. Not even the account that runs root's server gets in.
    for user in [65534, std::os::unix::fs::MetadataExt::uid(&folder)] {
        let is_me = output(Command::new("id").arg("-u")).trim() == user.to_string();
        assert!(
            is_me
                || !psql()
                    .uid(user)
                    .output()
                    .is_ok_and(|output| output.status.success()),
            "user {user} got in"
        );
    }
}

#[test]
fn a_failed_tests_database_is_kept_until_it_is_cleaned() {
    let mut project = Project::new();
    let report = project
        .set("YORM_TEST_KEEP", "failed")
        .run("test(=fails) | test(passes_1)")
        .failed()
        .says("the last queries were:")
        .says("1. select count(*) from \"colors\"")
        .says("is kept until `yorm test clean`");
    let command = report
        .text
        .split("Open it with:")
        .nth(1)
        .unwrap()
        .trim()
        .lines()
        .next()
        .unwrap();
    let psql = |sql: &str| {
        Command::new("sh")
            .args(["-c", &format!("{command} -XAtc \"{sql}\"")])
            .output()
            .unwrap()
            .stdout
    };
    assert!(within(10, || psql(
        "select count(*) from pg_database where datname ~ '^yorm'"
    ) == b"1\n"));
    assert_eq!(psql("select body from notes"), b"mine\n");
    signal(project.process("--yorm-keeper"), libc::SIGTERM);
    project.assert_tidy(Vec::new);
}

#[test]
fn a_container_is_confined_and_takes_its_volumes_with_it() {
    let site = Site::docker();
    let (run, url) = site.start_hanging();
    let facts: serde_json::Value = serde_json::from_str(&output(
        Command::new("docker")
            .arg("inspect")
            .args(site.containers()),
    ))
    .unwrap();
    let bindings = facts[0]["NetworkSettings"]["Ports"]["5432/tcp"]
        .as_array()
        .unwrap();
    assert!(
        bindings
            .iter()
            .all(|binding| binding["HostIp"] == "127.0.0.1"),
        "{bindings:?}"
    );
    let data = output(Command::new("psql").args(["-XAtc", "show data_directory", &url]));
    assert!(
        facts[0]["HostConfig"]["Tmpfs"]
            .as_object()
            .unwrap()
            .keys()
            .any(|tmpfs| data.starts_with(tmpfs))
    );
    assert_eq!(url::Url::parse(&url).unwrap().password().unwrap().len(), 32);
    signal(run.child.id(), libc::SIGINT);
    run.finish();
    site.assert_tidy();
    assert!(
        !output(Command::new("docker").args(["volume", "ls", "-q"]))
            .contains(facts[0]["Mounts"][0]["Name"].as_str().unwrap())
    );
}

#[test]
fn the_containers_of_dead_keepers_are_swept_and_no_others() {
    let site = Site::docker();
    let (_live, _) = site.start_hanging();
    let label = output(
        Command::new("docker")
            .args([
                "inspect",
                "--format",
                "{{index .Config.Labels \"yorm.owner\"}}",
            ])
            .args(site.containers()),
    );
    let here = label.trim().split_once('@').unwrap().1;
    let create = |space: &str| {
        output(Command::new("docker").args([
            "create",
            "--label",
            &format!("yorm.owner=1:1@{space}"),
            "yorm-postgres:local",
        ]))
    };
    let (dead, unknown) = (create(here), create("elsewhere"));
    site.project.run("test(=passes_1::a)").passed();
    let left = output(Command::new("docker").args(["ps", "--all", "--quiet", "--no-trunc"]));
    output(Command::new("docker").args(["rm", "--volumes", unknown.trim()]));
    assert!(!left.contains(&dead) && left.contains(&unknown) && !site.containers().is_empty());
}

#[test]
fn docker_trouble_is_explained() {
    let mut project = Project::new();
    // Nothing listens on this port of loopback, so the pull fails at once.
    project
        .set("YORM_TEST_IMAGE", "127.0.0.1:1/absent:1")
        .run("test(passes_1)")
        .failed()
        .says("127.0.0.1:1/absent:1 is not here")
        .says("YORM_TEST_IMAGE");
    project.write(
        ".config/yorm.toml",
        "[test.postgres.settings]\nno_such_setting = 1\n",
    );
    project
        .set("YORM_TEST_IMAGE", "yorm-postgres:local")
        .run("test(=passes_1::a)")
        .failed()
        .says("container stopped")
        .says("no_such_setting");
    let socket = format!("unix://{}", project.path("absent.sock").display());
    project
        .set("DOCKER_HOST", &socket)
        .run("test(=passes_1::a)")
        .failed()
        .says("Docker does not answer");
    project.assert_tidy(Vec::new);
}
