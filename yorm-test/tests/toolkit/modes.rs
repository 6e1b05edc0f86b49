//! The three modes, and resetting in the middle of a test.

use sqlx::{Acquire, Connection, PgConnection, PgPool};
use yorm::Migrations;
use yorm_test::{Engine, Isolation, TestDb};

use crate::{sql, try_sql};

fn portable(engine: Engine, isolation: Isolation) -> impl Future<Output = yorm::Result<TestDb>> {
    TestDb::builder()
        .engine(engine)
        .isolation(isolation)
        .migrations(Migrations::from_dir("tests/toolkit/schemas/portable"))
        .create()
}

const ADD_NOTE: &str = "insert into notes (body) values ('x')";

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn every_mode_starts_from_the_migrated_rows_and_ids(any: TestDb) {
    for isolation in [Isolation::Truncate, Isolation::Rollback, Isolation::Fresh].repeat(2) {
        let db = portable(any.engine(), isolation).await.unwrap();
        assert_eq!(
            sql(&db, "select name from colors order by id").await,
            ["red", "green"]
        );
        sql(
            &db,
            &format!(
                "{ADD_NOTE}; update colors set name = 'blue'; delete from colors where id = 2"
            ),
        )
        .await;
        assert_eq!(sql(&db, "select id from notes").await, ["1"]);
        db.finish().await.unwrap();
    }
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_fresh_database_is_never_seen_again(any: TestDb) {
    let mut names = std::collections::HashSet::new();
    for _ in 0..3 {
        assert!(
            names.insert(
                portable(any.engine(), Isolation::Fresh)
                    .await
                    .unwrap()
                    .name()
                    .to_owned()
            )
        );
    }
}

#[yorm_test::db(rollback)]
async fn in_rollback_mode_transactions_are_savepoints_and_nothing_is_committed(
    db: TestDb,
    pool: PgPool,
) -> sqlx::Result<()> {
    for (email, commits) in [("kept", true), ("lost", false)] {
        let mut transaction = pool.begin().await?;
        let mut inner = Acquire::begin(&mut transaction).await?;
        sqlx::query("insert into users (email) values ($1)")
            .bind(email)
            .execute(&mut *inner)
            .await?;
        inner.commit().await?;
        if commits {
            transaction.commit().await?;
        }
    }
    assert_eq!(sql(&db, "select email from users").await, ["kept"]);
    let mut outside = PgConnection::connect(db.url()).await?;
    assert!(
        sqlx::query("select from users")
            .fetch_all(&mut outside)
            .await?
            .is_empty()
    );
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
    assert!(
        try_sql(&db, "insert into users (email) values (null)")
            .await
            .is_err()
    );
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn ending_the_transaction_of_rollback_mode_fails_and_spoils_nothing(any: TestDb) {
    let ddl = (any.engine() == Engine::MySql).then_some("create table extra (id int)");
    for ending in ["commit", "commit; begin"]
        .into_iter()
        .chain(ddl)
        .chain(["rollback"])
    {
        let db = portable(any.engine(), Isolation::Rollback).await.unwrap();
        assert_eq!(sql(&db, "select count(*) from notes").await, ["0"]);
        sql(&db, &format!("{ADD_NOTE}; {ending}")).await;
        let error = db.finish().await.unwrap_err().to_string();
        assert!(error.contains("use `truncate`"), "{ending}: {error}");
    }
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    migrations = "tests/toolkit/schemas/portable",
    fixtures("note")
)]
async fn a_reset_brings_back_the_schema_the_rows_and_the_fixtures(db: TestDb) {
    for damage in [
        "delete from notes; update colors set name = ''",
        "drop table notes",
    ] {
        sql(&db, damage).await;
        db.reset().await.unwrap();
        assert_eq!(
            sql(&db, "select concat(id, ' ', body) from notes").await,
            ["1 from a fixture"]
        );
        assert_eq!(
            sql(&db, "select name from colors order by id").await,
            ["red", "green"]
        );
    }
}

#[yorm_test::db]
async fn a_reset_is_refused_while_a_connection_is_in_use(db: TestDb, _held: &mut PgConnection) {
    assert!(
        db.reset()
            .await
            .unwrap_err()
            .to_string()
            .contains("drop the connection")
    );
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    migrations = "tests/toolkit/schemas/portable",
    fixtures("note")
)]
async fn truncating_spares_the_named_tables_and_the_ledger(db: TestDb) {
    let conflict = db
        .truncate_except(&["notes"])
        .await
        .unwrap_err()
        .to_string();
    assert!(
        conflict.contains("notes is to be kept, but it refers to") && conflict.contains("colors"),
        "{conflict}"
    );
    assert!(
        db.truncate_except(&["colours"])
            .await
            .unwrap_err()
            .to_string()
            .contains("did you mean `colors`")
    );
    db.truncate_except(&["colors"]).await.unwrap();
    sql(&db, ADD_NOTE).await;
    assert_eq!(sql(&db, "select id from notes").await, ["1"]);
    assert_eq!(
        sql(
            &db,
            "select count(*) from colors union all select count(*) from _sqlx_migrations"
        )
        .await,
        ["2", "2"]
    );
}

#[yorm_test::db(engines(mysql), migrations = "tests/toolkit/schemas/portable")]
async fn a_mysql_copy_has_the_views_triggers_routines_and_counters(db: TestDb) {
    sql(
        &db,
        "insert into stamped (id2) values (4); update colors set name = 'own' where id = 1",
    )
    .await;
    assert_eq!(
        sql(&db, "select concat(id, ':', twice) from stamped").await,
        ["7:2", "9:10"]
    );
    assert_eq!(
        sql(&db, "select name from a_names order by 1").await,
        ["green", "own"]
    );
    assert_eq!(
        sql(&db, "select concat(color_count(), ':', nextval(tickets))").await,
        ["2:11"]
    );
}
