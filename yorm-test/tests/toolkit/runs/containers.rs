//! A server that the keeper started in Docker, as seen from outside.

use std::process::Command;

use serde_json::Value;

use super::harness::{ProjectOnServer, SampleProject, docker, stdout_of};

const IMAGE: &str = "yorm-postgres:local";
const ONE_TEST: &str = "test(=passes_1::a)";

/// All that Docker says about the project's container.
fn inspect_container(setup: &ProjectOnServer) -> Value {
    let json = docker(&["inspect", &setup.containers()[0]]);
    let mut containers: Value = serde_json::from_str(&json).unwrap();
    containers[0].take()
}

#[test]
fn a_container_is_confined_and_takes_its_volumes_with_it() {
    let mut setup = ProjectOnServer::postgres_in_docker();
    let (run, url) = setup.start_hanging();
    let container = inspect_container(&setup);

    let bindings = &container["NetworkSettings"]["Ports"]["5432/tcp"];
    for binding in bindings.as_array().unwrap() {
        assert_eq!(binding["HostIp"], "127.0.0.1", "{bindings:?}");
    }

    let data = stdout_of(Command::new("psql").args(["-XAtc", "show data_directory", &url]));
    let in_memory = container["HostConfig"]["Tmpfs"].as_object().unwrap();
    assert!(in_memory.keys().any(|folder| data.starts_with(folder)));

    let url = url::Url::parse(&url).unwrap();
    assert_eq!(url.password().unwrap().len(), 32);

    run.signal_runner(libc::SIGINT);
    run.finish();
    setup.assert_nothing_is_left();
    let volume = container["Mounts"][0]["Name"].as_str().unwrap();
    assert!(!docker(&["volume", "ls", "-q"]).contains(volume));
}

#[test]
fn a_run_removes_the_containers_of_dead_keepers_and_no_others() {
    let mut setup = ProjectOnServer::postgres_in_docker();
    let (_live_run, _) = setup.start_hanging();
    let live = inspect_container(&setup);
    let owner = live["Config"]["Labels"]["yorm.owner"].as_str().unwrap();
    let (_, this_machine) = owner.split_once('@').unwrap();
    let dead = create_container_of_dead_keeper(this_machine);
    let unknown = create_container_of_dead_keeper("elsewhere");

    setup.project.run(ONE_TEST).passed();

    let remaining = docker(&["ps", "--all", "--quiet", "--no-trunc"]);
    docker(&["rm", "--volumes", &unknown]);
    assert!(!remaining.contains(&dead));
    assert!(remaining.contains(&unknown));
    assert!(!setup.containers().is_empty());
}

/// Returns the container's id. Its label names a process that does not exist on this machine.
fn create_container_of_dead_keeper(machine: &str) -> String {
    let label = format!("yorm.owner=1:1@{machine}");
    let id = docker(&["create", "--label", &label, IMAGE]);
    id.trim().to_owned()
}

#[test]
fn an_image_that_cannot_be_pulled_is_explained() {
    let mut project = SampleProject::new();
    // Nothing listens on this port of loopback, so the pull fails at once.
    project.set_env("YORM_TEST_IMAGE", "127.0.0.1:1/absent:1");

    project
        .run("test(passes_1)")
        .failed()
        .says("127.0.0.1:1/absent:1 is not here")
        .says("YORM_TEST_IMAGE");
    project.assert_nothing_is_left();
}

#[test]
fn a_container_that_stops_early_is_explained_by_its_log() {
    let mut project = SampleProject::new();
    project.set_env("YORM_TEST_IMAGE", IMAGE);
    project.configure("[test.postgres.settings]\nno_such_setting = 1\n");

    project
        .run(ONE_TEST)
        .failed()
        .says("container stopped")
        .says("no_such_setting");
    project.assert_nothing_is_left();
}

#[test]
fn a_daemon_that_does_not_answer_is_explained() {
    let mut project = SampleProject::new();
    let socket = format!("unix://{}", project.path("absent.sock").display());
    project.set_env("YORM_TEST_IMAGE", IMAGE);
    project.set_env("DOCKER_HOST", &socket);

    project
        .run(ONE_TEST)
        .failed()
        .says("Docker does not answer");
    project.assert_nothing_is_left();
}
