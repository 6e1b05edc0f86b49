//! Whatever a test does, the next one gets what a new copy has, as the engine's dump tool sees it.

use std::process::Command;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use sqlx::{Connection, PgConnection};
use yorm::Migrations;
use yorm_test::{Engine, Isolation, TestDb};

use crate::{sql, try_sql};

/// These are repaired in place.
const POSTGRES_ROWS: &[&str] = &[
    "insert into things (kind, mood, big) values (2, 'wild', repeat(md5(random()::text), 900))",
    "insert into things (mood) select 'calm' from generate_series(1, 900)",
    "update kinds set label = label || '!'",
    "update kinds set weight = weight where id = 1",
    "delete from kinds where id = 2",
    "insert into kinds (label) values (random())",
    "delete from rates",
    "select nextval('counter'), nextval('\"down, we go\"')",
    "select setval('counter', 40, false)",
    "begin; insert into kinds (label) values ('undone'); rollback",
    "update \"it's \"\"odd\"\"\" set \"a,b\" = default",
    "with hen as (insert into hens values (1, 1) on conflict do nothing) insert into eggs values (1, 1) on conflict do nothing",
    "insert into events values (500, 'new'); update events set at = at + 100",
    "update animals set name = 'Tom'; insert into animals values ('Kit')",
    "insert into scratch values (1); insert into bare default values",
    "update bulk set n = 0 where n = 4000",
    "create temporary table if not exists passing as select 1",
];

/// These are repaired in place by a superuser only.
const POSTGRES_GUARDED: &[&str] = &[
    "insert into ledger values (1)",
    "insert into sticky values (1)",
    "update stamped set value = 9",
];

const POSTGRES_SCHEMA: &[&str] = &[
    "insert into vault values (1)",
    "delete from kinds where id = 3; refresh materialized view concurrently kind_count",
    "refresh materialized view later",
    "comment on view labels is 'hidden'; select pg_stat_force_next_flush(); \
     -- later \n do $$ begin perform pg_stat_reset(); exception when insufficient_privilege then null; end $$",
    "do $$ begin set track_counts = off; exception when insufficient_privilege then null; end $$; \
     create table uncounted (); insert into scratch values (1)",
    "alter table things add column extra int",
    "alter table things alter mood set default 'calm'",
    "alter table hens rename column egg to ovum",
    "alter table ledger disable trigger refuse",
    "alter table things enable row level security",
    "create policy open on things using (true)",
    "alter type mood add value 'glum'",
    "alter sequence counter increment 5",
    "alter sequence counter restart",
    "create or replace function stamp() returns trigger language plpgsql as $$ begin return null; end $$",
    "create or replace view labels as select label from kinds where false",
    "drop rule stay on sticky",
    "truncate rates",
    "comment on table kinds is 'changed'",
    "grant select on kinds to public",
    "grant update (label) on kinds to public",
    "alter default privileges grant select on tables to public",
    "create schema extra",
    "create statistics public.facts on kind, rate from rates",
    "create text search configuration public.plain (copy = simple)",
    "select lo_from_bytea(0, 'large')",
    "do $$ begin execute format('alter database %I set work_mem = 999', current_database()); end $$",
    "do $$ begin execute format('alter database %I reset all', current_database()); end $$",
    "do $$ begin execute format('alter role current_user in database %I set jit = on', current_database()); end $$",
    "do $$ begin execute format('grant create on database %I to public', current_database()); end $$",
    "do $$ begin execute format('comment on database %I is %L', current_database(), 'mine'); end $$",
    "do $$ begin execute format('alter database %I is_template true', current_database()); end $$",
];

const MYSQL: &[&str] = &[
    "call add_note()",
    "begin; call add_note(); rollback",
    "update colors set name = concat(name, '!')",
    "delete from colors where id = 2",
    "update stamped set a = 'a', b = 'bc'",
    "update stamped set f = 1.0000002",
    "insert into stamped (a) values ('new')",
    "do nextval(tickets)",
    "alter table notes auto_increment = 50",
    "alter table notes add extra int",
    "drop trigger stamp",
    "create or replace view z_names as select 'none' as name",
    "drop function color_count",
    "create event tick on schedule every 1 day disable do do 0",
    "alter database collate latin1_bin",
];

fn open(engine: Engine, isolation: Isolation) -> impl Future<Output = yorm::Result<TestDb>> {
    let folder = if engine == Engine::Postgres {
        "awkward"
    } else {
        "portable"
    };
    TestDb::builder()
        .engine(engine)
        .isolation(isolation)
        .migrations(Migrations::from_dir(format!(
            "tests/toolkit/schemas/{folder}"
        )))
        .create()
}

/// Everything in the database, with the rows in their physical order, and without its name.
fn dump(db: &TestDb) -> String {
    let url = url::Url::parse(db.url()).unwrap();
    let mut command = Command::new(if db.engine() == Engine::Postgres {
        "pg_dump"
    } else {
        "mariadb-dump"
    });
    if db.engine() == Engine::Postgres {
        command.args(["--create", db.url()]);
    } else {
        let socket = url
            .query_pairs()
            .find(|(key, _)| key == "socket")
            .unwrap()
            .1;
        command.args([
            "--no-defaults",
            "--skip-comments",
            "--routines",
            "--events",
            "--user=root",
            "--socket",
            &socket,
            "--databases",
            db.name(),
        ]);
    }
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let text = String::from_utf8_lossy(&output.stdout).replace(db.name(), "db");
    text.lines()
        .filter(|line| !line.contains("restrict "))
        .collect::<Vec<_>>()
        .join("\n")
}

/// Applies each spoiler alone, and then random runs of them. Every statement must work alone.
async fn spoil_and_compare(engine: Engine, spoilers: Vec<&'static str>, random_cases: usize) {
    let wanted = dump(&open(engine, Isolation::Fresh).await.unwrap());
    let mut runner = TestRunner::deterministic();
    let runs = prop::collection::vec(prop::sample::select(spoilers.clone()), 2..7);
    let random: Vec<_> = (0..random_cases)
        .map(|_| runs.new_tree(&mut runner).unwrap().current())
        .collect();
    let db = open(engine, Isolation::Truncate).await.unwrap();
    for case in spoilers.iter().map(|one| vec![*one]).chain(random) {
        for statement in case.iter().flat_map(|spoiler| spoiler.split("-- later")) {
            let result = try_sql(&db, statement).await;
            assert!(result.is_ok() || case.len() > 1, "{statement}: {result:?}");
        }
        db.reset().await.unwrap();
        assert_eq!(dump(&db), wanted, "after {case:?}");
    }
}

#[tokio::test]
async fn postgres_rows_come_back() {
    spoil_and_compare(
        Engine::Postgres,
        [POSTGRES_ROWS, POSTGRES_GUARDED].concat(),
        25,
    )
    .await;
}

#[tokio::test]
async fn postgres_schemas_come_back() {
    spoil_and_compare(
        Engine::Postgres,
        [POSTGRES_SCHEMA, &POSTGRES_ROWS[..4]].concat(),
        10,
    )
    .await;
}

#[tokio::test]
async fn mysql_comes_back() {
    spoil_and_compare(Engine::MySql, MYSQL.to_vec(), 15).await;
}

#[tokio::test]
async fn changed_rows_need_no_new_copy() {
    let db = open(Engine::Postgres, Isolation::Truncate).await.unwrap();
    let oid = "select oid from pg_database where datname = current_database()";
    let mut copies = sql(&db, oid).await;
    for statement in POSTGRES_ROWS {
        sql(&db, statement).await;
        db.reset().await.unwrap();
        copies.extend(sql(&db, oid).await);
    }
    copies.dedup();
    // On a busy server, a vacuum may now and then be unable to clear a table.
    assert!(copies.len() <= 3, "{copies:?}");
}

#[tokio::test]
async fn copies_have_the_settings_and_grants_of_the_database() {
    let db = open(Engine::Postgres, Isolation::Fresh).await.unwrap();
    assert_eq!(
        sql(&db, "show search_path; show work_mem").await,
        ["\"Odd Schema\", public", "7MB"]
    );
    assert_eq!(
        sql(
            &db,
            "select has_database_privilege('public', current_database(), 'temporary')"
        )
        .await,
        ["f"]
    );
}

#[tokio::test]
async fn a_connection_that_outlives_its_test_reaches_no_other() {
    let db = open(Engine::Postgres, Isolation::Truncate).await.unwrap();
    let mut stray = PgConnection::connect(db.url()).await.unwrap();
    sqlx::raw_sql("begin; lock table kinds; insert into scratch values (1)")
        .execute(&mut stray)
        .await
        .unwrap();
    db.reset().await.unwrap();
    assert!(sqlx::raw_sql("commit").execute(&mut stray).await.is_err());
    assert_eq!(sql(&db, "select count(*) from scratch, kinds").await, ["0"]);
}

#[tokio::test]
async fn mysql_grants_are_copied_and_undone() -> yorm::Result<()> {
    let migration = "create table t (a int, b int); create user if not exists granted; grant select on t to granted; grant update (a) on t to granted";
    let files = crate::folder(&[("1_t.sql", migration)]);
    let open = || {
        TestDb::builder()
            .engine(Engine::MySql)
            .migrations(Migrations::from_dir(files.path()))
            .create()
    };
    let db = open().await?;
    let grants = async |name: &str| {
        let all = db
            .db()
            .raw("show grants for granted")
            .all_as::<String>()
            .await
            .unwrap();
        all.into_iter()
            .filter(|grant| grant.contains(name))
            .collect::<Vec<_>>()
    };
    let migrated = grants(db.name()).await;
    assert!(
        migrated.concat().contains("SELECT, UPDATE (`a`)"),
        "{migrated:?}"
    );
    db.db()
        .raw("grant insert on * to granted with grant option; grant delete on t to granted")
        .await?;
    db.reset().await?;
    assert_eq!(grants(db.name()).await, migrated);
    Ok(())
}

#[tokio::test]
async fn a_mysql_event_runs_in_copies_and_not_in_the_template() -> yorm::Result<()> {
    let files = crate::folder(&[(
        "1_e.sql",
        "create event lone on schedule every 1 day do do 0",
    )]);
    let db = TestDb::builder()
        .engine(Engine::MySql)
        .migrations(Migrations::from_dir(files.path()))
        .create()
        .await?;
    let enabled = db.db().raw(
        "select event_schema from information_schema.events where event_name = 'lone' and status = 'ENABLED'",
    );
    assert_eq!(enabled.all_as::<String>().await?, [db.name()]);
    Ok(())
}
