//! Seeing what happens.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use yorm::prelude::*;
use yorm::{DbOptions, Result};
use yorm_test::{TestDb, assert_max_queries, assert_no_n_plus_one, assert_queries};

use super::{add_tag, tags};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn listeners_hear_of_queries_responses_and_errors(db: Db) -> Result<()> {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let note = |moment: &'static str| {
        let heard = heard.clone();
        move |event: &yorm::QueryEvent<'_>| {
            let facts = (
                event.bindings.len(),
                event.rows,
                event.duration.is_zero(),
                event.error.map(yorm::Error::kind),
            );
            heard
                .lock()
                .unwrap()
                .push(format!("{moment} {} {facts:?}", &event.sql[..6]));
        }
    };
    let listeners = [
        db.on_query(note("query")),
        db.on_response(note("response")),
        db.on_error(note("error")),
    ];
    add_tag(&db, "a").await?;
    add_tag(&db, "a").await.unwrap_err();
    listeners.iter().for_each(yorm::Listener::remove);
    tags(&db).await?;
    let query = "query insert (1, 0, true, None)";
    assert_eq!(
        *heard.lock().unwrap(),
        [
            query,
            "response insert (1, 1, false, None)",
            query,
            "error insert (1, 0, false, Some(Unique))"
        ]
    );
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn a_slow_statement_is_logged_inside_its_span_without_its_values(test: TestDb) -> Result<()> {
    let log = tempfile::NamedTempFile::new().unwrap();
    let subscriber = tracing_subscriber::fmt()
        .with_max_level(tracing_subscriber::filter::LevelFilter::DEBUG)
        .with_writer(log.reopen().unwrap())
        .finish();
    let _guard = tracing_subscriber::util::SubscriberInitExt::set_default(subscriber);
    let db = DbOptions::new()
        .slow_query(Duration::from_millis(5))
        .connect(test.url())
        .await?;
    db.raw("select pg_sleep(0.01), ?")
        .bind("SECRET")
        .all()
        .await?;
    let log = std::fs::read_to_string(log.path()).unwrap();
    assert!(
        log.lines()
            .any(|line| line.contains("db.query.text=\"select pg_sleep")
                && line.contains("yorm::slow")),
        "{log}"
    );
    assert!(!log.contains("SECRET"));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn explain_gives_the_plan(db: Db) -> Result<()> {
    db.table("tags")
        .insert(["a", "b"].map(|name| row! { "name" => name }))
        .await?;
    let plan = db
        .table("tags")
        .filter(col("name").eq("a"))
        .explain()
        .await?;
    assert!(
        plan.contains("tags_name_unique") || plan.contains("Scan on tags"),
        "{plan}"
    );
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn a_query_count_that_holds_gives_the_result(db: Db) -> Result<()> {
    assert_eq!(
        assert_queries(1, db.transaction(add_tag(&db, "a"))).await?,
        1
    );
    assert_eq!(
        assert_no_n_plus_one(assert_max_queries(2, tags(&db))).await?,
        "a"
    );
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
#[should_panic(
    expected = "expected 2 queries, but there were 1:\n  1. select \"name\" from \"tags\""
)]
async fn a_wrong_query_count_lists_the_sql(db: Db) {
    assert_queries(2, tags(&db)).await.unwrap();
}

#[yorm_test::db(migrator = "crate::FORUM")]
#[should_panic(expected = "this ran 3 times")]
async fn a_query_in_a_loop_is_caught(db: Db) {
    assert_no_n_plus_one(async {
        for id in 1..=3 {
            db.table("posts")
                .filter(col("author_id").eq(id))
                .all()
                .await
                .unwrap();
        }
    })
    .await;
}
