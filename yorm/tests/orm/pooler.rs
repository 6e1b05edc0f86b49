//! Postgres behind PgBouncer in transaction mode, and without a cache of statements.

pub(crate) mod pgbouncer;

use futures_util::future::try_join_all;
use futures_util::{FutureExt, TryStreamExt};
use sqlx::postgres::PgPoolOptions;
use yorm::prelude::*;
use yorm::{DbOptions, Error, ErrorKind, Result};
use yorm_test::TestDb;

use self::pgbouncer::PgBouncer;
use crate::{failure, refused};

const CLIENTS: u64 = 6;
const TURNS: u64 = 20;

const TABLES: &str = r"
    create type mood as enum ('calm', 'cross');
    create table cats (id bigserial primary key, says text, mood mood, seen_from inet);
    create table dogs (says text unique deferrable initially deferred)";

#[derive(Debug, Clone, Model)]
struct Cat {
    id: i64,
    says: String,
    mood: String,
    state: yorm::State,
}

/// Makes the tables, and connects to them through a new PgBouncer.
async fn connect(test: &TestDb) -> Result<(Db, PgBouncer)> {
    test.db().raw(TABLES).await?;
    let pooler = PgBouncer::start(test);
    Ok((Db::connect(&pooler.url).await?, pooler))
}

/// Has several clients write to both tables in turn, each beginning with another than the last.
async fn assert_inserts_do_not_cross(test: &TestDb, db: &Db) -> Result<()> {
    try_join_all((0..CLIENTS).map(|client| async move {
        for turn in 0..TURNS {
            let table = ["cats", "dogs"][((client + turn) % 2) as usize];
            let says = format!("{table} {client} {turn}");
            db.table(table).insert(row! { "says" => says }).await?;
        }
        Ok::<_, Error>(())
    }))
    .await?;

    for table in ["cats", "dogs"] {
        let rows: Vec<String> = test.db().table(table).pluck("says").await?;
        assert_eq!(rows.len() as u64, CLIENTS * TURNS / 2);
        assert!(rows.iter().all(|says| says.starts_with(table)));
    }
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn inserts_reach_their_own_table(test: TestDb) -> Result<()> {
    let (db, _pooler) = connect(&test).await?;
    assert_inserts_do_not_cross(&test, &db).await
}

#[yorm_test::db(migrations = false)]
async fn inserts_reach_their_own_table_without_a_statement_cache(test: TestDb) -> Result<()> {
    let (_, pooler) = connect(&test).await?;
    let db = Db::connect(&format!("{}&statement-cache-capacity=0", pooler.url)).await?;
    assert_inserts_do_not_cross(&test, &db).await
}

#[yorm_test::db(migrations = false)]
async fn a_users_pool_is_safe_among_statements_that_sqlx_has_left(test: TestDb) -> Result<()> {
    let (_, pooler) = connect(&test).await?;
    let pool = PgPoolOptions::new().connect(&pooler.url).await?;

    let mut transaction = pool.begin().await?;
    for sql in ["delete from cats", "delete from dogs"] {
        sqlx::query(sql).execute(&mut *transaction).await?;
    }
    transaction.commit().await?;

    assert_inserts_do_not_cross(&test, &Db::from_pool(pool)).await
}

#[yorm_test::db(migrations = false)]
async fn pgbouncer_needs_no_setting_for_the_login(test: TestDb) -> Result<()> {
    test.db().raw(TABLES).await?;
    let pooler = PgBouncer::with_settings(&test, "pool_mode = transaction");
    assert_inserts_do_not_cross(&test, &Db::connect(&pooler.url).await?).await
}

#[yorm_test::db(migrations = false)]
async fn transactions_keep_and_undo_their_own_work(test: TestDb) -> Result<()> {
    let (db, _pooler) = connect(&test).await?;
    let add = |says| db.table("cats").insert(row! { "says" => says });

    try_join_all((0..CLIENTS).map(|_| {
        db.transaction(async {
            let savepoint = db.begin().await?;
            let lost = row! { "says" => "lost" };
            savepoint.table("cats").insert(lost).await?;
            savepoint.rollback().await?;

            add("kept").await
        })
    }))
    .await?;

    let rows: Vec<String> = db.table("cats").pluck("says").await?;
    assert_eq!(rows, ["kept"; CLIENTS as usize]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_statement_whose_commit_fails_is_an_error(test: TestDb) -> Result<()> {
    let (db, _pooler) = connect(&test).await?;
    let add = || db.table("dogs").insert(row! { "says" => "woof" });

    add().await?;
    failure(add().await, ErrorKind::Unique);

    assert_eq!(db.table("dogs").count().await?, 1);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_stream_or_a_cancellation_leaves_no_transaction_open(test: TestDb) -> Result<()> {
    let (db, _pooler) = connect(&test).await?;
    let numbers = || db.raw("select generate_series(1, ?)").bind(500);
    let add = |says| db.table("dogs").insert(row! { "says" => says });

    let all: Vec<i64> = numbers().stream_as::<i64>().try_collect().await?;
    assert_eq!(all.len(), 500);
    add("after a stream").await?;

    Box::pin(numbers().stream_as::<i64>()).try_next().await?;
    add("after part of a stream").await?;

    numbers().all().now_or_never();
    add("after a cancellation").await?;

    assert_eq!(test.db().table("dogs").count().await?, 3);
    Ok(())
}

async fn assert_models_work_with_enums(db: &Db) -> Result<()> {
    try_join_all((0..CLIENTS).map(|_| {
        db.scope(async {
            let mut cat = Cat::create().says("meow").mood("calm").await?;
            cat.mood = "cross".to_owned();
            cat.save().await?;
            assert_eq!(Cat::find_or_fail(cat.id).await?.mood, "cross");
            Ok::<_, Error>(())
        })
    }))
    .await?;

    let cross = db.table("cats").filter(col("mood").eq("cross"));
    let moved = cross.update(row! { "seen_from" => "10.0.0.1" }).await?;
    assert_eq!(moved, CLIENTS);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn models_work_with_enums(test: TestDb) -> Result<()> {
    let (db, _pooler) = connect(&test).await?;
    assert_models_work_with_enums(&db).await
}

#[yorm_test::db(migrations = false)]
async fn enums_work_directly_without_a_statement_cache(test: TestDb) -> Result<()> {
    test.db().raw(TABLES).await?;
    let address = yorm::__private::Address::parse(test.url())?;
    let address = address.with_parameter("statement-cache-capacity", "0");

    assert_models_work_with_enums(&Db::connect(address.expose()).await?).await
}

fn with_hook() -> DbOptions {
    DbOptions::new().after_connect(|mut connection| {
        Box::pin(async move { connection.execute("set search_path = tenant").await })
    })
}

#[yorm_test::db(migrations = false)]
async fn an_after_connect_hook_is_refused_before_it_runs(test: TestDb) -> Result<()> {
    let (db, pooler) = connect(&test).await?;

    refused(
        with_hook().connect(&pooler.url).await,
        &["pooler", "alter role"],
    );
    assert_inserts_do_not_cross(&test, &db).await
}

#[yorm_test::db(migrations = false)]
async fn an_after_connect_hook_works_in_session_mode(test: TestDb) -> Result<()> {
    let pooler = PgBouncer::with_settings(&test, "pool_mode = session");
    let db = with_hook().connect(&pooler.url).await?;

    assert_eq!(db.raw("show search_path").one::<String>().await?, "tenant");
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_direct_connection_keeps_its_statements_prepared(db: Db) -> Result<()> {
    let sql = "select count(*) from pg_prepared_statements where statement like '%pg_prepared%'";
    assert_eq!(db.raw(sql).one::<i64>().await?, 1);
    Ok(())
}
