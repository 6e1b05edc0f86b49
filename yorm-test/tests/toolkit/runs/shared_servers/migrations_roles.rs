//! Migrations that create roles, which belong to the whole server.

use super::project_on;
use crate::runs::harness::{RestrictedServer, SampleProject};

const MIGRATION: &str = r#"
    drop role if exists "App Writer";
    create user "App Writer";
    create role app_reader nologin;
    comment on role app_reader is 'reads';
    alter role app_reader connection limit 3;
    grant select on notes to app_reader"#;

fn project_with_roles(server: &RestrictedServer) -> SampleProject {
    let mut project = project_on(&server.url);
    project.write("api/migrations/3_roles.sql", MIGRATION);
    let probe = "select has_table_privilege('app_reader', 'notes', 'select')";
    project.set_env("PROBE", probe);
    project
}

#[test]
fn runs_share_their_migrations_roles_and_the_last_drops_them() {
    for server in [
        RestrictedServer::postgres(),
        RestrictedServer::postgres_18(),
    ] {
        server.sql("alter role tester createrole");
        let first = project_with_roles(&server);
        let (first_run, _) = first.start_hanging();

        // As on another branch, this run has one more migration.
        let second = project_with_roles(&server);
        second.write("api/migrations/4_more.sql", "create table more ()");
        second.run("test(probe)").passed().says(r#"probe: ["t"]"#);
        second.assert_nothing_is_left();
        assert_eq!(server.added_roles().len(), 2);

        first_run.signal_runner(libc::SIGKILL);
        first.assert_nothing_is_left_including(|| server.added_roles());

        second.run("test(probe)").passed().says(r#"probe: ["t"]"#);
        second.assert_nothing_is_left_including(|| server.added_roles());
    }
}

#[test]
fn someone_elses_role_is_used_and_is_neither_altered_nor_dropped() {
    let server = RestrictedServer::postgres();
    server.sql(r#"alter role tester createrole; create role app_reader; create role "App Writer""#);
    let describe = "select r::text, shobj_description(oid, 'pg_authid') from pg_roles r";
    let before = server.sql(describe);

    let project = project_with_roles(&server);
    project.run("test(probe)").passed().says(r#"probe: ["t"]"#);

    project.assert_nothing_is_left();
    assert_eq!(server.sql(describe), before);
}
