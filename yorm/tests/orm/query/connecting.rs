//! Pools and environments.

use std::time::Duration;

use yorm::__private::EnvironmentExt;
use yorm::prelude::*;
use yorm::{DbOptions, Environment, ErrorKind, Result};
use yorm_test::TestDb;

use super::{add_tag, tags};
use crate::{failure, folder, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_pool_reports_times_out_and_closes(test: TestDb) -> Result<()> {
    let options = DbOptions::new()
        .max_connections(1)
        .acquire_timeout(Duration::from_millis(900));
    let db = options
        .after_connect(|mut connection| {
            Box::pin(async move {
                connection
                    .execute("create temporary table hello (a int)")
                    .await
            })
        })
        .connect(test.url())
        .await?;
    db.ping().await?;
    assert_eq!(db.table("hello").count().await?, 0);
    assert_eq!(
        (db.stats().used, db.stats().idle, db.stats().max),
        (0, 1, 1)
    );
    let held = db.begin().await?;
    let (timed_out, waiting) = tokio::join!(biased; db.ping(), async { db.stats().waiting });
    assert!(
        failure(timed_out, ErrorKind::PoolTimeout)
            .to_string()
            .contains("all 1 connections")
    );
    assert_eq!((waiting, db.stats().used), (1, 1));
    let (_, committed) = tokio::join!(biased; db.close(), async { add_tag(&held, "last").await.and(held.commit().await) });
    committed?;
    failure(db.ping().await, ErrorKind::PoolClosed);
    assert_eq!(tags(&test.db()).await?, "last");
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn a_sqlx_pool_goes_in_and_comes_out(pool: sqlx::PgPool, test: TestDb) -> Result<()> {
    add_tag(&Db::from_pool(pool), "a").await?;
    let db = DbOptions::new()
        .max_connections(1)
        .connect(test.url())
        .await?;
    db.ping().await?;
    let name: String = sqlx::query_scalar("select name from tags")
        .fetch_one(&db.pool::<sqlx::Postgres>()?)
        .await?;
    assert_eq!(name, tags(&db).await?);
    refused(db.pool::<sqlx::Sqlite>(), &["is on Postgres"]);
    Ok(())
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn a_connection_that_the_server_ended_is_replaced(test: TestDb) -> Result<()> {
    let db = Db::connect(test.url()).await?;
    let process: i32 = db.raw("select pg_backend_pid()").one().await?;
    test.db()
        .raw("select pg_terminate_backend(?, 5000)")
        .bind(process)
        .await?;
    tokio::time::sleep(Duration::from_millis(600)).await;
    assert_ne!(
        db.raw("select pg_backend_pid()").one::<i32>().await?,
        process
    );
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

#[tokio::test]
async fn sqlite_in_memory_is_one_database_with_foreign_keys_and_a_patient_lock() -> Result<()> {
    let (db, other) = (
        Db::connect("sqlite::memory:").await?,
        Db::connect("sqlite::memory:").await?,
    );
    db.migrator(&crate::FORUM).latest().await?;
    assert!(!other.schema().has_table("tags").await?);
    let writer = |number: u32| {
        let db = db.clone();
        tokio::spawn(async move {
            db.transaction(async { tags(&db).await.and(add_tag(&db, &number.to_string()).await) })
                .await
        })
    };
    for task in (0..20).map(writer).collect::<Vec<_>>() {
        task.await.unwrap()?;
    }
    assert_eq!(db.table("tags").count().await?, 20);
    failure(
        db.table("posts")
            .insert(row! { "author_id" => 9, "title" => "x" })
            .await,
        ErrorKind::ForeignKey,
    );
    Ok(())
}

#[tokio::test]
async fn a_failure_to_connect_names_the_server_and_not_the_password() {
    let port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    for scheme in ["postgres", "mysql"] {
        let error = failure(
            Db::connect(&format!("{scheme}://ada:SECRET@127.0.0.1:{port}/app")).await,
            ErrorKind::Connection,
        )
        .to_string();
        assert!(
            error.contains("127.0.0.1") && !error.contains("SECRET"),
            "{error}"
        );
    }
    refused(Db::connect("oracle://a").await, &["postgres://"]);
    refused(
        DbOptions::new()
            .max_connections(0)
            .connect("sqlite::memory:")
            .await,
        &["makes no sense"],
    );
}

#[tokio::test]
async fn an_environment_takes_its_variables_from_dotenv() -> Result<()> {
    let config = "[environments.staging]\nurl = \"sqlite://${YORM_FILE}${YORM_ENDING:-.db}\"\npool = { max = 3 }\n[environments.production]\nurl = \"${YORM_UNSET}\"";
    let root = folder(&[
        (".config/yorm.toml", config),
        (".env", "\u{feff}YORM_FILE=shop\r\n"),
        ("src/main.rs", ""),
    ]);
    let find = |name| Environment::find(&root.path().join("src"), Some(name), true);
    assert_eq!(find("staging")?.connect().await?.stats().max, 3);
    assert!(root.path().join("shop.db").exists());
    refused(find("stagin"), &["did you mean", "staging"]);
    refused(find("production")?.url(), &["yorm.toml:5", "YORM_UNSET"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn statements_outlive_a_migration_by_another_process(test: TestDb) -> Result<()> {
    let (db, other) = (Db::connect(test.url()).await?, test.db());
    other.raw("create table notes (body jsonb)").await?;
    for next in ["text", "json", "jsonb", "json"] {
        let note = yorm::types::json!({ "a": 1 });
        // So that the statement changes between connections.
        let held = db.begin().await?;
        assert_eq!(
            db.table("notes")
                .insert(row! { "body" => &note })
                .returning("body")
                .one::<yorm::types::JsonValue>()
                .await?,
            note
        );
        held.rollback().await?;
        other
            .raw(format!(
                "alter table notes alter body type {next} using body::{next}"
            ))
            .await?;
    }
    Ok(())
}
