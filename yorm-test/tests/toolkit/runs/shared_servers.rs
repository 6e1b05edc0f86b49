//! Servers that other people and other runs use too.

use super::project::{Project, Run};
use super::server::{PASSWORD, Server};
use super::{signal, within};

fn project_on(url: &str) -> Project {
    let mut project = Project::new();
    if url.starts_with("mysql") {
        project
            .set("YORM_TEST_MYSQL_URL", url)
            .write(".config/yorm.toml", "[test]\nengine = 'mysql'\n");
    } else {
        project.set("YORM_TEST_URL", url);
    }
    project
}

#[test]
fn four_runs_at_once_share_twenty_connections() {
    for server in [Server::postgres(), Server::mariadb()] {
        let projects = [(); 4].map(|()| project_on(&server.url));
        let start = |project: &Project| {
            project.start(
                "test(passes) - test(two_databases)",
                &["--test-threads", "32"],
            )
        };
        for run in projects.each_ref().map(start) {
            run.finish().passed().says("33 passed");
        }
        projects
            .iter()
            .for_each(|project| project.assert_tidy(|| server.test_databases()));
    }
}

#[test]
fn a_sweep_spares_live_runs_kept_databases_and_strangers() {
    for server in [Server::postgres(), Server::mariadb()] {
        server.sql("create database yorm_0123456789ab8000800000000000cafe");
        let mut failing = project_on(&server.url);
        failing
            .set("YORM_TEST_KEEP", "failed")
            .run("test(=fails)")
            .failed()
            .says("Open it with")
            .never_says(PASSWORD);
        failing.assert_tidy(Vec::new);
        assert_eq!(server.test_databases().len(), 2);

        let (live, other) = (project_on(&server.url), project_on(&server.url));
        let (run, _) = live.start_hanging();
        let before = server.test_databases();
        other.run("test(=passes_1::a)").passed();
        other.assert_tidy(Vec::new);
        assert_eq!(server.test_databases(), before);
        signal(run.child.id(), libc::SIGINT);
        run.finish();
        assert!(within(10, || server.test_databases().len() == 2));
    }
}

#[test]
fn a_role_that_may_only_create_databases_gets_exact_resets() {
    // pg_dump must be as new as the server.
    let newest = concat!(env!("CARGO_MANIFEST_DIR"), "/../target/postgres-18/bin:");
    for (server, tools) in [(Server::postgres(), ""), (Server::postgres_18(), newest)] {
        let project = project_on(&server.url);
        let mut command = project.command(std::env::current_exe().unwrap());
        command.current_dir(env!("CARGO_MANIFEST_DIR")).args([
            "spoiling::",
            "--skip",
            "mysql",
            "--test-threads",
            "1",
        ]);
        command.env("PATH", tools.to_owned() + &std::env::var("PATH").unwrap());
        Run::of(command).finish().passed().says("5 passed");
        project.assert_tidy(|| server.test_databases());
    }
}

#[test]
fn postgis_in_template1_survives_for_a_role_that_does_not_own_it() {
    let server = Server::postgres();
    super::output(
        server
            .client("create extension postgis")
            .args(["-d", "template1"]),
    );
    let mut project = project_on(&server.url);
    project.set("PROBE", "select count(*) > 1000 from spatial_ref_sys");
    project
        .start("test(passes_1) | test(probe)", &["--test-threads", "1"])
        .finish()
        .passed()
        .says(r#"probe: ["t"]"#);
}

#[test]
fn visitors_and_prepared_transactions_stop_neither_copies_nor_teardown() {
    let server = Server::postgres();
    let mut visitor = server
        .client("select pg_sleep(200)")
        .args(["-d", "template1"])
        .spawn()
        .unwrap();
    assert!(within(10, || !server
        .sql("select pid from pg_stat_activity where datname = 'template1'")
        .is_empty()));
    let mut project = project_on(&server.url);
    project
        .set(
            "PROBE",
            "begin; delete from colors; prepare transaction 'left'",
        )
        .run("test(probe) | test(passes_1)")
        .passed();

    let (run, url) = project.start_hanging();
    let mut stray = std::process::Command::new("psql")
        .args(["-Xqc", "select pg_sleep(200)", &url])
        .spawn()
        .unwrap();
    assert!(within(10, || server
        .sql("select pid from pg_stat_activity where wait_event = 'PgSleep'")
        .len()
        == 2));
    signal(run.child.id(), libc::SIGKILL);
    project.assert_tidy(|| server.test_databases());
    visitor
        .kill()
        .and(visitor.wait())
        .and(stray.wait())
        .unwrap();
}

#[test]
fn a_server_that_will_not_do_says_what_to_change() {
    let mut server = Server::postgres();
    let refusal = |url: &str| {
        project_on(url)
            .run("test(passes_1)")
            .failed()
            .never_says("SECRET")
    };
    for ignored in ["search_path", "extra_float_digits,options"] {
        refusal(&server.pooler(ignored)).says("hint: connect directly");
    }
    refusal(&server.url.replace("tester-", "wrong-")).says("password authentication failed");
    server.sql("alter role tester nocreatedb");
    refusal(&server.url).says("ALTER ROLE \"tester\" CREATEDB");
    let url = server.url.clone();
    drop(server);
    refusal(&url).says("cannot connect to postgres://tester@127.0.0.1");
}
