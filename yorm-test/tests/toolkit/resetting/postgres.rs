//! Resets on Postgres.

use std::process::Command;

use sqlx::{Connection, PgConnection};
use yorm_test::{Engine, Isolation, Migrations, TestDb};

use super::SchemaUnderTest;
use crate::{folder, sql};

const DATABASE_OID: &str = "select oid from pg_database where datname = current_database()";

const SCHEMA: SchemaUnderTest = SchemaUnderTest {
    engine: Engine::Postgres,
    migrations: "tests/toolkit/schemas/awkward",
    dump_command: pg_dump,
};

/// These are repaired in place.
const ROW_CHANGES: &[&str] = &[
    "insert into things (kind, mood, big) values (2, 'wild', repeat(md5(random()::text), 900))",
    "insert into things (mood) select 'calm' from generate_series(1, 900)",
    "update kinds set label = label || '!'",
    "update kinds set weight = weight where id = 1",
    "delete from kinds where id = 2",
    "insert into kinds (label) values (random())",
    "delete from rates",
    r#"select nextval('counter'), nextval('"down, we go"')"#,
    "select setval('counter', 40, false)",
    "begin; insert into kinds (label) values ('undone'); rollback",
    r#"update "it's ""odd""" set "a,b" = default"#,
    r"with hen as (insert into hens values (1, 1) on conflict do nothing)
      insert into eggs values (1, 1) on conflict do nothing",
    "insert into events values (500, 'new'); update events set at = at + 100",
    "update animals set name = 'Tom'; insert into animals values ('Kit')",
    "insert into scratch values (1); insert into bare default values",
    "update bulk set n = 0 where n = 4000",
    "create temporary table if not exists passing as select 1",
    "select setval('counter', 77, false), setval('things_id_seq', 5, false)",
    // These give tables new files.
    "truncate rates",
    "truncate bulk",
    "truncate things restart identity; insert into things (mood) values ('calm')",
    "truncate kinds, events restart identity cascade",
    "truncate scratch; insert into scratch values (2)",
    "begin; truncate kinds cascade; rollback",
    "vacuum full kinds",
    "reindex table kinds",
];

/// These tables have triggers or rules, so only a superuser can repair them in place.
const ROW_CHANGES_BEHIND_TRIGGERS: &[&str] = &[
    "insert into ledger values (1)",
    "insert into sticky values (1)",
    "update stamped set value = 9",
];

/// Changes of the schema and of the database itself, and others that need a new copy.
const SCHEMA_CHANGES: &[&str] = &[
    // This table's trigger fires even for a superuser.
    "insert into vault values (1)",
    "delete from kinds where id = 3; refresh materialized view concurrently kind_count",
    "refresh materialized view later",
    // These two try to hide from the server's counters of written rows.
    r"comment on view labels is 'hidden';
      select pg_stat_force_next_flush();
      -- then
      do $$ begin
          perform pg_stat_reset();
      exception
          when insufficient_privilege then null;
      end $$",
    r"do $$ begin
          set track_counts = off;
      exception
          when insufficient_privilege then null;
      end $$;
      create table uncounted ();
      insert into scratch values (1)",
    "alter table things add column extra int",
    "alter table things alter mood set default 'calm'",
    "alter table hens rename column egg to ovum",
    "alter table ledger disable trigger refuse",
    "alter table things enable row level security",
    "create policy open on things using (true)",
    "alter type mood add value 'glum'",
    "alter sequence counter increment 5",
    "alter sequence counter restart",
    r"create or replace function stamp() returns trigger language plpgsql
      as $$ begin return null; end $$",
    "create or replace view labels as select label from kinds where false",
    "drop rule stay on sticky",
    "truncate rates; alter table rates set (fillfactor = 50)",
    "truncate scratch; alter table scratch set logged",
    "truncate bare; drop table bare; create table bare ()",
    "alter table bulk alter n type int using n + 1",
    "cluster kinds using kinds_label_key",
    "refresh materialized view kind_count",
    "comment on table kinds is 'changed'",
    "grant select on kinds to public",
    "grant update (label) on kinds to public",
    "alter default privileges grant select on tables to public",
    "create schema extra",
    "create statistics public.facts on kind, rate from rates",
    "create text search configuration public.plain (copy = simple)",
    "select lo_from_bytea(0, 'large')",
    r"do $$ begin
          execute format('alter database %I set work_mem = 999', current_database());
      end $$",
    r"do $$ begin
          execute format('alter database %I reset all', current_database());
      end $$",
    r"do $$ begin
          execute format('alter role current_user in database %I set jit = on', current_database());
      end $$",
    r"do $$ begin
          execute format('grant create on database %I to public', current_database());
      end $$",
    r"do $$ begin
          execute format('comment on database %I is %L', current_database(), 'mine');
      end $$",
    r"do $$ begin
          execute format('alter database %I is_template true', current_database());
      end $$",
];

fn pg_dump(db: &TestDb) -> Command {
    let mut command = Command::new("pg_dump");
    // With `--create`, the dump has the database's own settings and grants.
    command.args(["--create", db.url()]);
    command
}

#[tokio::test]
async fn a_reset_undoes_changes_of_rows() {
    let changes = [ROW_CHANGES, ROW_CHANGES_BEHIND_TRIGGERS].concat();
    SCHEMA.assert_resets_undo(&changes, 25).await;
}

#[tokio::test]
async fn a_reset_undoes_changes_of_schema() {
    // A few changes of rows are mixed in, which must not distract the reset from the others.
    let changes = [SCHEMA_CHANGES, &ROW_CHANGES[..4]].concat();
    SCHEMA.assert_resets_undo(&changes, 10).await;
}

#[tokio::test]
async fn changed_rows_need_no_new_copy() {
    let db = SCHEMA.open(Isolation::Truncate).await;

    let mut copies = sql(&db, DATABASE_OID).await;
    for change in ROW_CHANGES {
        sql(&db, change).await;
        db.reset().await.unwrap();
        copies.extend(sql(&db, DATABASE_OID).await);
    }
    copies.dedup();

    // On a busy server, a vacuum may now and then be unable to clear a table.
    assert!(copies.len() <= 3, "{copies:?}");
}

#[tokio::test]
async fn hundreds_of_used_tables_are_emptied_in_place() {
    // More than the keeper reads in one query.
    let create = r"
        do $$ begin
            for n in 1..210 loop
                execute format('create table t%s (id serial) inherits (base)', n);
            end loop;
        end $$";
    let migrations = folder(&[("1_a.sql", "create table base ()"), ("2_b.sql", create)]);
    let builder = TestDb::builder().migrations(Migrations::from_dir(migrations.path()));
    let db = builder.create().await.unwrap();
    let original = sql(&db, DATABASE_OID).await;

    for (first, last) in [(1, 3), (100, 120), (1, 210), (205, 205), (7, 7)] {
        for table in first..=last {
            let insert = format!("insert into t{table} default values returning id");
            assert_eq!(sql(&db, &insert).await, ["1"]);
        }
        db.reset().await.unwrap();
        assert_eq!(sql(&db, "select count(*) from base").await, ["0"]);
    }
    assert_eq!(sql(&db, DATABASE_OID).await, original);
}

#[tokio::test]
async fn a_copy_has_the_settings_of_its_template() {
    let db = SCHEMA.open(Isolation::Fresh).await;

    let settings = sql(&db, "show search_path; show work_mem").await;
    assert_eq!(settings, [r#""Odd Schema", public"#, "7MB"]);
}

#[tokio::test]
async fn a_copy_has_the_grants_of_its_template() {
    let db = SCHEMA.open(Isolation::Fresh).await;

    let revoked = "select has_database_privilege('public', current_database(), 'temporary')";
    assert_eq!(sql(&db, revoked).await, ["f"]);
}

#[tokio::test]
async fn a_connection_that_outlives_its_test_reaches_no_other() {
    let db = SCHEMA.open(Isolation::Truncate).await;
    let mut stray = PgConnection::connect(db.url()).await.unwrap();
    sqlx::raw_sql("begin; lock table kinds; insert into scratch values (1)")
        .execute(&mut stray)
        .await
        .unwrap();

    db.reset().await.unwrap();

    let commit = sqlx::raw_sql("commit").execute(&mut stray).await;
    assert!(commit.is_err());
    // Reading `kinds` shows that the lock is gone too.
    assert_eq!(sql(&db, "select count(*) from scratch, kinds").await, ["0"]);
}
