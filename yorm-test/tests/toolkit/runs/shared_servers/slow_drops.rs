//! Databases that the server is slow, or unwilling, to drop.

use yorm::Manager;
use yorm_test::{Isolation, Migrations, TestDb};

use super::{project_on, wait_for_connections};
use crate::runs::harness::{RestrictedServer, holds_within, send_signal, stdout_of};
use crate::sql;

const CHECKPOINTER: &str = "select pid from pg_stat_activity where backend_type = 'checkpointer'";

/// Makes autovacuum start on a table, and stay for minutes.
const OCCUPY_AUTOVACUUM: &str = r"
    create table busy with (autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1)
    as select generate_series(1, 100000)";

#[test]
fn tests_go_on_while_no_drop_can_finish() {
    let server = RestrictedServer::postgres();
    // On a server that does not sync, a copy would wait for a checkpoint too.
    set_fsync(&server, "on");

    let project = project_on(&server.url);
    project.configure("[test]\nisolation = 'fresh'\n");

    // Every drop waits for a checkpoint. There are more tests than the server has slots.
    let checkpointer = server.sql(CHECKPOINTER)[0].parse().unwrap();
    send_signal(checkpointer, libc::SIGSTOP);
    let report = project.run("test(passes_1)");
    let undropped = server.test_databases();
    set_fsync(&server, "off");
    send_signal(checkpointer, libc::SIGCONT);

    report.passed();
    assert!(undropped.len() > 8, "{undropped:?}");
    project.assert_nothing_is_left_including(|| server.test_databases());
}

fn set_fsync(server: &RestrictedServer, value: &str) {
    server.sql(&format!("alter system set fsync = {value}"));
    server.sql("select pg_reload_conf()");
    assert!(holds_within(10, || server.sql("show fsync") == [value]));
}

#[tokio::test]
async fn a_reset_that_needs_a_new_copy_keeps_the_name() {
    let builder = TestDb::builder().migrations(Migrations::none());
    let db = builder
        .isolation(Isolation::Truncate)
        .create()
        .await
        .unwrap();

    for _ in 0..3 {
        sql(&db, "create table once ()").await;
        db.reset().await.unwrap();
        assert_eq!(sql(&db, "select current_database()").await, [db.name()]);
    }
}

#[tokio::test]
async fn autovacuum_does_not_keep_an_ordinary_role_from_dropping_its_databases() {
    let server = RestrictedServer::postgres();
    server.sql("alter system set autovacuum_naptime = 1");
    server.sql("select pg_reload_conf()");
    server.sql("alter database app owner to tester");

    let project = project_on(&server.url);
    let (run, url) = project.start_hanging();
    for url in [&url, &server.url] {
        stdout_of(std::process::Command::new("psql").args(["-Xqc", OCCUPY_AUTOVACUUM, url]));
    }
    wait_for_connections(&server, "query ~ '^autovacuum: .*busy'", 2);

    run.signal_runner(libc::SIGKILL);
    project.assert_nothing_is_left_including(|| server.test_databases());
    assert!(Manager::new(&server.url).unwrap().drop().await.unwrap());
}
