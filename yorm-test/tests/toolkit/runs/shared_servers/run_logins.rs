//! The login that a run makes for itself, in the place of a superuser's with a slow password.

use std::fs;

use super::project_on;
use crate::runs::harness::{PASSWORD, RestrictedServer, SampleProject, holds_within, send_signal};

const WHO: &str = "select current_user || ' as ' || left(session_user, 5)";

/// A server as in CI: the login is a superuser's, and has the usual 4,096 iterations.
fn service_and_project() -> (RestrictedServer, SampleProject) {
    let server = RestrictedServer::postgres();
    server.sql(&format!(
        "alter role tester superuser password '{PASSWORD}'"
    ));

    let mut project = project_on(&server.url);
    project.set_env("PROBE", WHO);
    (server, project)
}

fn assert_nothing_is_left(server: &RestrictedServer, project: &SampleProject) {
    project.assert_nothing_is_left_including(|| {
        [server.test_databases(), server.added_roles()].concat()
    });
}

#[test]
fn tests_act_as_the_given_role_through_a_login_that_is_removed() {
    let (server, project) = service_and_project();

    project
        .run("test(probe) | test(passes_1)")
        .passed()
        .says("tester as yorm_");
    assert_nothing_is_left(&server, &project);

    // Another run leaves a live run's login alone, and removes a killed one's.
    let killed = project_on(&server.url);
    let (run, _) = killed.start_hanging();
    project.run("test(probe)").passed();
    project.assert_nothing_is_left();
    let stored = server.sql("select rolpassword from pg_authid where rolname ~ '^yorm_'");
    assert_eq!(stored.len(), 1);
    assert!(stored[0].starts_with("SCRAM-SHA-256$1:"));

    send_signal(killed.keeper_id(), libc::SIGKILL);
    run.finish().failed();
    project.run("test(probe)").passed();
    assert_nothing_is_left(&server, &project);
}

#[test]
fn the_given_login_is_used_where_another_would_differ_or_is_refused() {
    let (server, project) = service_and_project();

    server.sql("alter role tester set work_mem = '9MB'");
    project.run("test(probe)").passed().says("tester as teste");
    assert_nothing_is_left(&server, &project);
    server.sql("alter role tester reset all");

    let migration = r"
        do $$ begin
            execute format('alter database %I set role = pg_monitor', current_database());
        end $$";
    let mut with_role = project_on(&server.url);
    with_role.set_env("PROBE", WHO);
    with_role.write("api/migrations/3_role.sql", migration);
    let report = with_role.run("test(probe)").passed();
    report.says("pg_monitor as teste");
    assert_nothing_is_left(&server, &with_role);

    let rules = "local all all trust\nhostssl all tester 127.0.0.1/32 scram-sha-256\n";
    fs::write(&server.sql("show hba_file")[0], rules).unwrap();
    let loaded = server.sql("select pg_conf_load_time()");
    server.sql("select pg_reload_conf()");
    assert!(holds_within(10, || server
        .sql("select pg_conf_load_time()")
        != loaded));
    project.run("test(probe)").passed().says("tester as teste");
    assert_nothing_is_left(&server, &project);

    server.sql("alter role tester nosuperuser createrole");
    project.run("test(probe)").passed().says("tester as teste");
    assert_nothing_is_left(&server, &project);
}
