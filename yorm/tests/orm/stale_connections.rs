//! Connections that the server has ended while they lay in the pool.

use std::time::Duration;

use futures_util::TryStreamExt;
use yorm::prelude::*;
use yorm::{Engine, ErrorKind, Result};
use yorm_test::TestDb;

use crate::failure;

async fn connection_id(db: &Db) -> Result<i64> {
    let sql = match db.engine() {
        Engine::Postgres => "select pg_backend_pid()",
        _ => "select connection_id()",
    };
    db.raw(sql).one().await
}

/// Has the server end three connections of a pool, just after their last use.
async fn kill_connections(test: &TestDb, db: &Db) -> Result<()> {
    let transactions = [db.begin().await?, db.begin().await?, db.begin().await?];
    let killer = test.db();
    killer.ping().await?;

    let mut ids = Vec::new();
    for transaction in transactions {
        ids.push(connection_id(&transaction).await?);
        transaction.commit().await?;
    }

    for id in ids {
        let sql = match db.engine() {
            Engine::Postgres => format!("select pg_terminate_backend({id})"),
            _ => format!("kill {id}"),
        };
        killer.raw(sql).await?;
    }

    tokio::time::sleep(Duration::from_millis(100)).await;
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrator = "crate::FORUM")]
async fn reads_and_new_transactions_move_to_a_live_connection(test: TestDb) -> Result<()> {
    let db = Db::connect(test.url()).await?;

    kill_connections(&test, &db).await?;
    assert_eq!(db.table("tags").count().await?, 0);

    kill_connections(&test, &db).await?;
    db.ping().await?;

    kill_connections(&test, &db).await?;
    let rows: Vec<_> = db.table("tags").stream().try_collect().await?;
    assert!(rows.is_empty());

    kill_connections(&test, &db).await?;
    db.begin().await?.commit().await
}

#[yorm_test::db(engines(postgres, mysql), migrator = "crate::FORUM")]
async fn one_write_at_most_fails_when_all_connections_are_dead(test: TestDb) -> Result<()> {
    let db = Db::connect(test.url()).await?;
    let add = |name| db.table("tags").insert(row! { "name" => name });
    kill_connections(&test, &db).await?;

    let first = add("a").await.unwrap_or(0);
    add("b").await?;
    add("c").await?;

    assert_eq!(db.table("tags").count().await?, first + 2);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_select_that_calls_a_function_is_not_sent_again(test: TestDb) -> Result<()> {
    let db = Db::connect(test.url()).await?;
    db.raw("create sequence runs").await?;

    let sql = "select setval('runs', last_value + 1), pg_terminate_backend(pg_backend_pid()), \
               pg_sleep(5) from runs";
    failure(db.raw(sql).one::<yorm::Row>().await, ErrorKind::Connection);

    assert_eq!(db.raw("select last_value from runs").one::<i64>().await?, 2);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_read_in_a_transaction_does_not_move(test: TestDb) -> Result<()> {
    let db = Db::connect(test.url()).await?;
    let transaction = db.begin().await?;

    let terminate = test.db().raw("select pg_terminate_backend(?, 5000)");
    terminate.bind(connection_id(&transaction).await?).await?;

    failure(connection_id(&transaction).await, ErrorKind::Connection);
    Ok(())
}
