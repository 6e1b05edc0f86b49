//! Pools, the connections in them, and environments.

mod dotenv;

use std::net::TcpListener;
use std::time::Duration;

use tempfile::TempDir;
use yorm::__private::EnvironmentExt;
use yorm::prelude::*;
use yorm::types::{JsonValue, json};
use yorm::{DbOptions, Environment, ErrorKind, Result};
use yorm_test::TestDb;

use super::{add_tag, tags};
use crate::{failure, folder, refused};

/// A pool of one connection, for which a statement waits less than a second.
fn one_connection() -> DbOptions {
    DbOptions::new()
        .max_connections(1)
        .acquire_timeout(Duration::from_millis(900))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn the_after_connect_hook_sets_up_the_pools_connections(test: TestDb) -> Result<()> {
    let create_table = "create temporary table hello (a int)";
    let db = DbOptions::new()
        .after_connect(move |mut new| Box::pin(async move { new.execute(create_table).await }))
        .connect(test.url())
        .await?;

    assert_eq!(db.table("hello").count().await?, 0);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_connection_is_idle_after_its_statement(test: TestDb) -> Result<()> {
    let db = one_connection().connect(test.url()).await?;

    db.ping().await?;

    let stats = db.stats();
    assert_eq!(stats.used, 0);
    assert_eq!(stats.idle, 1);
    assert_eq!(stats.max, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_statement_waits_for_a_full_pool_and_then_times_out(test: TestDb) -> Result<()> {
    let db = one_connection().connect(test.url()).await?;
    let _holds_the_connection = db.begin().await?;

    let count_waiting = async { db.stats().waiting };
    let (pinged, waiting) = tokio::join!(biased; db.ping(), count_waiting);

    let message = failure(pinged, ErrorKind::PoolTimeout).to_string();
    assert!(message.contains("all 1 connections"), "{message}");
    assert_eq!(waiting, 1);
    assert_eq!(db.stats().used, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn closing_lets_a_transaction_finish_and_refuses_more(test: TestDb) -> Result<()> {
    let db = one_connection().connect(test.url()).await?;
    let transaction = db.begin().await?;

    let finish = async {
        add_tag(&transaction, "last").await?;
        transaction.commit().await
    };
    let ((), committed) = tokio::join!(biased; db.close(), finish);

    committed?;
    failure(db.ping().await, ErrorKind::PoolClosed);
    assert_eq!(tags(&test.db()).await?, "last");
    Ok(())
}

#[tokio::test]
async fn a_pool_of_no_connections_is_refused() {
    let options = DbOptions::new().max_connections(0);

    let connected = options.connect("sqlite::memory:").await;

    refused(connected, &["makes no sense"]);
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn a_sqlx_pool_can_be_used_as_a_db(pool: sqlx::PgPool, db: Db) -> Result<()> {
    add_tag(&Db::from_pool(pool), "a").await?;

    assert_eq!(tags(&db).await?, "a");
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn a_db_shares_its_only_connection_with_sqlx(test: TestDb) -> Result<()> {
    let options = DbOptions::new().max_connections(1);
    let db = options.connect(test.url()).await?;
    // This leaves the connection parked, where sqlx cannot see it.
    add_tag(&db, "a").await?;

    let pool = db.pool::<sqlx::Postgres>()?;
    let name: String = sqlx::query_scalar("select name from tags")
        .fetch_one(&pool)
        .await?;

    assert_eq!(name, "a");
    assert_eq!(tags(&db).await?, "a");
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn the_sqlx_pool_of_another_engine_is_refused(db: Db) {
    refused(db.pool::<sqlx::Sqlite>(), &["is on Postgres"]);
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn a_connection_that_the_server_ended_is_replaced(test: TestDb) -> Result<()> {
    let db = Db::connect(test.url()).await?;
    let old_process: i32 = db.raw("select pg_backend_pid()").one().await?;

    let terminate = test.db().raw("select pg_terminate_backend(?, 5000)");
    terminate.bind(old_process).await?;
    // A connection is checked only if it has been idle for half a second.
    tokio::time::sleep(Duration::from_millis(600)).await;

    let new_process: i32 = db.raw("select pg_backend_pid()").one().await?;
    assert_ne!(new_process, old_process);
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn statements_outlive_a_change_of_a_columns_type(db: Db) -> Result<()> {
    db.transaction(async {
        add_tag(&db, "1").await?;
        tags(&db).await?;

        db.raw("alter table tags alter name type int using name::int")
            .await?;

        add_tag(&db, "2").await?;
        assert_eq!(tags(&db).await?, "1 2");
        Ok(())
    })
    .await
}

#[yorm_test::db(migrations = false)]
async fn statements_outlive_a_migration_by_another_process(test: TestDb) -> Result<()> {
    let db = Db::connect(test.url()).await?;
    let other_process = test.db();
    other_process.raw("create table notes (body jsonb)").await?;
    let note = json!({ "a": 1 });

    for next_type in ["text", "json", "jsonb", "json"] {
        // Holding one connection makes the insert move between connections from round to round.
        let held = db.begin().await?;
        let insert = db.table("notes").insert(row! { "body" => &note });
        let stored: JsonValue = insert.returning("body").one().await?;
        assert_eq!(stored, note);
        held.rollback().await?;

        let alter =
            format!("alter table notes alter body type {next_type} using body::{next_type}");
        other_process.raw(alter).await?;
    }
    Ok(())
}

async fn forum_in_memory() -> Result<Db> {
    let db = Db::connect("sqlite::memory:").await?;
    db.migrator(&crate::FORUM).latest().await?;
    Ok(db)
}

#[tokio::test]
async fn two_sqlite_databases_in_memory_are_separate() -> Result<()> {
    let other = Db::connect("sqlite::memory:").await?;
    let _forum = forum_in_memory().await?;

    assert!(!other.schema().has_table("tags").await?);
    Ok(())
}

#[tokio::test]
async fn writers_to_sqlite_in_memory_share_one_database_and_wait_for_its_lock() -> Result<()> {
    let db = forum_in_memory().await?;

    let mut writers = Vec::new();
    for number in 0..20 {
        let db = db.clone();
        writers.push(tokio::spawn(async move {
            // Reading first would make the write fail at once, if the lock were taken only then.
            db.transaction(async {
                tags(&db).await?;
                add_tag(&db, &number.to_string()).await
            })
            .await
        }));
    }
    for writer in writers {
        writer.await.unwrap()?;
    }

    assert_eq!(db.table("tags").count().await?, 20);
    Ok(())
}

#[tokio::test]
async fn sqlite_in_memory_enforces_foreign_keys() -> Result<()> {
    let db = forum_in_memory().await?;
    let orphan = row! { "author_id" => 9, "title" => "x" };

    let inserted = db.table("posts").insert(orphan).await;

    failure(inserted, ErrorKind::ForeignKey);
    Ok(())
}

/// A local port on which nothing listens.
fn closed_port() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap().port()
}

#[tokio::test]
async fn a_failure_to_connect_names_the_server_and_not_the_password() {
    let port = closed_port();

    for scheme in ["postgres", "mysql"] {
        let url = format!("{scheme}://ada:SECRET@127.0.0.1:{port}/app");

        let message = failure(Db::connect(&url).await, ErrorKind::Connection).to_string();

        assert!(message.contains("127.0.0.1"), "{message}");
        assert!(!message.contains("SECRET"), "{message}");
    }
}

#[tokio::test]
async fn an_unknown_scheme_is_refused_with_the_known_ones() {
    refused(Db::connect("oracle://a").await, &["postgres://"]);
}

const CONFIG: &str = r#"[environments.staging]
url = "sqlite://${YORM_FILE}${YORM_ENDING:-.db}"
pool = { max = 3 }
[environments.production]
url = "${YORM_UNSET}""#;

fn project() -> TempDir {
    folder(&[
        (".config/yorm.toml", CONFIG),
        // As an editor on Windows may save it: with a byte order mark and a carriage return.
        (".env", "\u{feff}YORM_FILE=shop\r\n"),
        ("src/main.rs", ""),
    ])
}

/// Looks for an environment from a folder below the project's root.
fn environment(project: &TempDir, name: &str) -> Result<Environment> {
    Environment::find(&project.path().join("src"), Some(name), true)
}

#[tokio::test]
async fn an_environment_takes_its_variables_from_dotenv() -> Result<()> {
    let project = project();

    environment(&project, "staging")?.connect().await?;

    assert!(project.path().join("shop.db").exists());
    Ok(())
}

#[tokio::test]
async fn an_environment_sets_the_size_of_its_pool() -> Result<()> {
    let project = project();

    let db = environment(&project, "staging")?.connect().await?;

    assert_eq!(db.stats().max, 3);
    Ok(())
}

#[test]
fn a_misspelt_environment_gets_a_suggestion() {
    let found = environment(&project(), "stagin");

    refused(found, &["did you mean", "staging"]);
}

#[test]
fn a_variable_that_is_not_set_is_reported_with_its_line() -> Result<()> {
    let production = environment(&project(), "production")?;

    refused(production.url(), &["yorm.toml:5", "YORM_UNSET"]);
    Ok(())
}
