//! Seeing what is sent: listeners, the log, `explain`, and assertions on the number of queries.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::TryStreamExt;
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::util::SubscriberInitExt;
use yorm::prelude::*;
use yorm::{DbOptions, Error, ErrorKind, QueryEvent, Result};
use yorm_test::{TestDb, assert_max_queries, assert_no_n_plus_one, assert_queries};

use super::{add_tag, tags};

/// What one listener was told of one statement.
#[derive(Debug, Clone, PartialEq)]
struct HeardEvent {
    listener: &'static str,
    is_insert: bool,
    bindings: usize,
    rows: u64,
    has_duration: bool,
    error: Option<ErrorKind>,
}

/// `on_query`, before the insert of one tag.
const BEFORE_INSERT: HeardEvent = HeardEvent {
    listener: "query",
    is_insert: true,
    bindings: 1,
    rows: 0,
    has_duration: false,
    error: None,
};

/// Records what a listener of each of the three kinds is told.
struct EventRecorder {
    heard: Arc<Mutex<Vec<HeardEvent>>>,
    listeners: [yorm::Listener; 3],
}

impl EventRecorder {
    fn listen_to(db: &Db) -> Self {
        let heard = Arc::default();
        let listeners = [
            db.on_query(record_as("query", Arc::clone(&heard))),
            db.on_response(record_as("response", Arc::clone(&heard))),
            db.on_error(record_as("error", Arc::clone(&heard))),
        ];

        Self { heard, listeners }
    }

    fn heard(&self) -> Vec<HeardEvent> {
        self.heard.lock().unwrap().clone()
    }
}

fn record_as(
    listener: &'static str,
    heard: Arc<Mutex<Vec<HeardEvent>>>,
) -> impl Fn(&QueryEvent<'_>) {
    move |event| {
        heard.lock().unwrap().push(HeardEvent {
            listener,
            is_insert: event.sql.starts_with("insert"),
            bindings: event.bindings.len(),
            rows: event.rows,
            has_duration: !event.duration.is_zero(),
            error: event.error.map(Error::kind),
        });
    }
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn listeners_hear_of_a_statement_and_its_response(db: Db) -> Result<()> {
    let recorder = EventRecorder::listen_to(&db);

    add_tag(&db, "a").await?;

    let response = HeardEvent {
        listener: "response",
        rows: 1,
        has_duration: true,
        ..BEFORE_INSERT
    };
    assert_eq!(recorder.heard(), [BEFORE_INSERT, response]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn listeners_hear_of_a_statement_and_its_error(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;
    let recorder = EventRecorder::listen_to(&db);

    add_tag(&db, "a").await.unwrap_err();

    let error = HeardEvent {
        listener: "error",
        has_duration: true,
        error: Some(ErrorKind::Unique),
        ..BEFORE_INSERT
    };
    assert_eq!(recorder.heard(), [BEFORE_INSERT, error]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_removed_listener_hears_nothing(db: Db) -> Result<()> {
    let recorder = EventRecorder::listen_to(&db);

    for listener in &recorder.listeners {
        listener.remove();
    }
    tags(&db).await?;

    assert_eq!(recorder.heard(), []);
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn a_slow_statement_is_logged_inside_its_span_without_its_values(test: TestDb) -> Result<()> {
    let log_file = tempfile::NamedTempFile::new().unwrap();
    let _subscriber = tracing_subscriber::fmt()
        .with_max_level(LevelFilter::DEBUG)
        .with_writer(log_file.reopen().unwrap())
        .finish()
        .set_default();
    let options = DbOptions::new().slow_query(Duration::from_millis(5));
    let db = options.connect(test.url()).await?;

    let slow = db.raw("select pg_sleep(0.01), ?").bind("SECRET");
    slow.all().await?;

    let log = std::fs::read_to_string(log_file.path()).unwrap();
    let span_field = r#"db.query.text="select pg_sleep"#;
    let mut warnings = log.lines().filter(|line| line.contains("yorm::slow"));
    assert!(warnings.any(|line| line.contains(span_field)), "{log}");
    assert!(!log.contains("SECRET"), "{log}");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn explain_gives_the_plan(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;
    add_tag(&db, "b").await?;

    let query = db.table("tags").filter(col("name").eq("a"));
    let plan = query.explain().await?;

    // Postgres may prefer a scan to the index, for so small a table.
    assert!(
        plan.contains("tags_name_unique") || plan.contains("Scan on tags"),
        "{plan}"
    );
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn a_query_count_leaves_out_begin_and_commit(db: Db) -> Result<()> {
    let inserted = assert_queries(1, db.transaction(add_tag(&db, "a"))).await?;

    assert_eq!(inserted, 1);
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn nested_query_assertions_pass_the_result_on(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;

    let names = assert_no_n_plus_one(assert_max_queries(2, tags(&db))).await?;

    assert_eq!(names, "a");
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
        for author_id in 1..=3 {
            let posts = db.table("posts").filter(col("author_id").eq(author_id));
            posts.all().await.unwrap();
        }
    })
    .await;
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_stream_that_is_dropped_early_reports_the_rows_that_were_read(db: Db) -> Result<()> {
    super::fill(&db).await?;
    let (sender, row_counts) = std::sync::mpsc::channel();
    db.on_response(move |event| sender.send(event.rows).unwrap());

    let mut users = Box::pin(db.table("users").stream());
    users.try_next().await?;
    drop(users);

    assert_eq!(row_counts.try_iter().collect::<Vec<_>>(), [1]);
    Ok(())
}
