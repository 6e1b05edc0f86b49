//! The three modes, and resetting in the middle of a test.
//!
//! Some tests lease several databases one after another. They take a `TestDb` only to learn their
//! engine.

use std::collections::HashSet;

use sqlx::{Acquire, Connection, PgConnection, PgPool, PgTransaction};
use yorm::Migrations;
use yorm_test::{Engine, Isolation, TestDb};

use crate::{sql, try_sql};

const ADD_NOTE: &str = "insert into notes (body) values ('x')";
const COLOR_NAMES: &str = "select name from colors order by id";
const MIGRATED_COLORS: [&str; 2] = ["red", "green"];

/// A database with the tables `colors` and `notes`.
async fn lease_portable(engine: Engine, isolation: Isolation) -> TestDb {
    TestDb::builder()
        .engine(engine)
        .isolation(isolation)
        .migrations(Migrations::from_dir("tests/toolkit/schemas/portable"))
        .create()
        .await
        .unwrap()
}

async fn add_user_in_nested_transaction(
    outer: &mut PgTransaction<'_>,
    email: &str,
) -> sqlx::Result<()> {
    let mut inner = Acquire::begin(outer).await?;
    sqlx::query("insert into users (email) values ($1)")
        .bind(email)
        .execute(&mut *inner)
        .await?;
    inner.commit().await
}

// Isolation between tests

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn every_mode_starts_from_the_migrated_rows_and_ids(engine_probe: TestDb) {
    let change_colors = r"
        update colors set name = 'blue';
        delete from colors where id = 2";
    let modes = [Isolation::Truncate, Isolation::Rollback, Isolation::Fresh];

    // Twice, so that each mode also comes after the others.
    for isolation in modes.repeat(2) {
        let db = lease_portable(engine_probe.engine(), isolation).await;
        assert_eq!(sql(&db, COLOR_NAMES).await, MIGRATED_COLORS);

        sql(&db, ADD_NOTE).await;
        sql(&db, change_colors).await;
        assert_eq!(sql(&db, "select id from notes").await, ["1"]);

        db.finish().await.unwrap();
    }
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_fresh_database_is_never_seen_again(engine_probe: TestDb) {
    let mut names = HashSet::new();

    for _ in 0..3 {
        let db = lease_portable(engine_probe.engine(), Isolation::Fresh).await;
        names.insert(db.name().to_owned());
    }

    assert_eq!(names.len(), 3);
}

// Rollback mode

#[yorm_test::db(rollback)]
async fn in_rollback_mode_transactions_are_savepoints(
    db: TestDb,
    pool: PgPool,
) -> sqlx::Result<()> {
    let mut committed = pool.begin().await?;
    add_user_in_nested_transaction(&mut committed, "kept").await?;
    committed.commit().await?;

    let mut abandoned = pool.begin().await?;
    add_user_in_nested_transaction(&mut abandoned, "lost").await?;
    drop(abandoned);

    assert_eq!(sql(&db, "select email from users").await, ["kept"]);
    Ok(())
}

#[yorm_test::db(rollback)]
async fn in_rollback_mode_other_connections_see_no_commit(
    db: TestDb,
    pool: PgPool,
) -> sqlx::Result<()> {
    let mut transaction = pool.begin().await?;
    add_user_in_nested_transaction(&mut transaction, "unseen").await?;
    transaction.commit().await?;

    let mut outside = PgConnection::connect(db.url()).await?;
    let users = sqlx::query("select from users")
        .fetch_all(&mut outside)
        .await?;

    assert!(users.is_empty());
    Ok(())
}

#[yorm_test::db(
    rollback,
    engines(postgres, sqlite),
    migrations = "tests/toolkit/schemas/portable"
)]
#[should_panic(expected = "a deferred constraint does not hold")]
async fn a_violated_deferred_constraint_fails_the_test(db: TestDb) {
    sql(&db, "insert into notes (color) values (99)").await;
}

#[yorm_test::db(rollback)]
async fn a_test_may_end_on_an_error_that_it_expects(db: TestDb) {
    let inserted = try_sql(&db, "insert into users (email) values (null)").await;

    assert!(inserted.is_err());
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn ending_the_transaction_fails_the_test_and_leaves_no_trace(engine_probe: TestDb) {
    let engine = engine_probe.engine();

    let mut endings = vec!["commit", "commit; begin"];
    if engine == Engine::MySql {
        endings.push("create table extra (id int)");
    }
    // This one goes last, so that the next round checks what each commit has left.
    endings.push("rollback");

    for ending in endings {
        let db = lease_portable(engine, Isolation::Rollback).await;
        assert_eq!(sql(&db, "select count(*) from notes").await, ["0"]);

        sql(&db, &format!("{ADD_NOTE}; {ending}")).await;

        let error = db.finish().await.unwrap_err().to_string();
        assert!(error.contains("use `truncate`"), "{ending}: {error}");
    }
}

// Resetting and truncating

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    migrations = "tests/toolkit/schemas/portable",
    fixtures("note")
)]
async fn a_reset_brings_back_the_schema_the_rows_and_the_fixtures(db: TestDb) {
    let change_rows = "delete from notes; update colors set name = ''";
    let change_schema = "drop table notes";

    for change in [change_rows, change_schema] {
        sql(&db, change).await;

        db.reset().await.unwrap();

        let notes = sql(&db, "select concat(id, ' ', body) from notes").await;
        assert_eq!(notes, ["1 from a fixture"]);
        assert_eq!(sql(&db, COLOR_NAMES).await, MIGRATED_COLORS);
    }
}

#[yorm_test::db]
async fn a_reset_is_refused_while_a_connection_is_in_use(db: TestDb, _held: &mut PgConnection) {
    let error = db.reset().await.unwrap_err().to_string();

    assert!(error.contains("drop the connection"), "{error}");
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    migrations = "tests/toolkit/schemas/portable",
    fixtures("note")
)]
async fn truncating_spares_the_named_tables_and_the_ledger(db: TestDb) {
    db.truncate_except(&["colors"]).await.unwrap();

    // The fixture's note is gone, and its id is used again.
    sql(&db, ADD_NOTE).await;
    assert_eq!(sql(&db, "select id from notes").await, ["1"]);

    let migrations = sql(&db, "select count(*) from _sqlx_migrations").await;
    assert_eq!(migrations, ["2"]);
    assert_eq!(sql(&db, COLOR_NAMES).await, MIGRATED_COLORS);
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    migrations = "tests/toolkit/schemas/portable",
    fixtures("note")
)]
async fn truncating_is_refused_if_a_kept_table_refers_to_an_emptied_one(db: TestDb) {
    let error = db.truncate_except(&["notes"]).await.unwrap_err();

    let error = error.to_string();
    assert!(
        error.contains("notes is to be kept, but it refers to"),
        "{error}"
    );
    assert!(error.contains("colors"), "{error}");
    assert_eq!(sql(&db, COLOR_NAMES).await, MIGRATED_COLORS);
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    migrations = "tests/toolkit/schemas/portable"
)]
async fn truncating_is_refused_with_a_suggestion_for_a_mistyped_table(db: TestDb) {
    let error = db.truncate_except(&["colours"]).await.unwrap_err();

    let error = error.to_string();
    assert!(error.contains("did you mean `colors`"), "{error}");
    assert_eq!(sql(&db, COLOR_NAMES).await, MIGRATED_COLORS);
}

// MySQL has no templates, so the keeper copies each kind of object itself.

#[yorm_test::db(engines(mysql), migrations = "tests/toolkit/schemas/portable")]
async fn a_mysql_copy_has_the_triggers_and_the_id_counters(db: TestDb) {
    sql(&db, "insert into stamped (id2) values (4)").await;

    // The migration used up the id 8. A trigger adds one to `id2`, and `twice` doubles that.
    let rows = sql(&db, "select concat(id, ':', twice) from stamped").await;
    assert_eq!(rows, ["7:2", "9:10"]);
}

#[yorm_test::db(engines(mysql), migrations = "tests/toolkit/schemas/portable")]
async fn the_views_of_a_mysql_copy_read_its_own_tables(db: TestDb) {
    sql(&db, "update colors set name = 'own' where id = 1").await;

    let names = sql(&db, "select name from a_names order by 1").await;
    assert_eq!(names, ["green", "own"]);
}

#[yorm_test::db(engines(mysql), migrations = "tests/toolkit/schemas/portable")]
async fn a_mysql_copy_has_the_routines(db: TestDb) {
    assert_eq!(sql(&db, "select color_count()").await, ["2"]);
}

#[yorm_test::db(engines(mysql), migrations = "tests/toolkit/schemas/portable")]
async fn a_mysql_copy_has_the_sequences_where_the_migrations_left_them(db: TestDb) {
    assert_eq!(sql(&db, "select nextval(tickets)").await, ["11"]);
}
