//! What becomes of a database whose `TestDb` is dropped while its pool or its URL is in use.

use sqlx::{Connection, PgConnection, PgPool, query};
use yorm_test::TestDb;

use crate::sql;

const ADD_USER: &str = "insert into users (email) values (random()::text)";
const COUNT_USERS: &str = "select count(*) from users";

/// Enough to get any database that waits to be lent again.
const LATER_DATABASES: usize = 4;

/// A template that no other test takes copies of.
async fn lease(template: &str) -> TestDb {
    let file = format!("1_{template}.sql");
    let folder = crate::folder(&[(&file, "create table users (email text)")]);

    let migrations = yorm::Migrations::from_dir(folder.path());
    let builder = TestDb::builder().migrations(migrations);
    builder.create().await.unwrap()
}

async fn assert_never_lent_again(template: &str, url: &str) {
    let mut later = Vec::new();
    for _ in 0..LATER_DATABASES {
        let db = lease(template).await;
        assert!(!url.contains(db.name()));
        later.push(db);
    }
}

#[tokio::test]
async fn a_pool_keeps_its_database() {
    let pool: PgPool = lease("pool").await.pool().unwrap();
    query(ADD_USER).execute(&pool).await.unwrap();

    let next = lease("pool").await;

    assert_eq!(sql(&next, COUNT_USERS).await, ["0"]);
    let deleted = query("delete from users").execute(&pool).await.unwrap();
    assert_eq!(deleted.rows_affected(), 1);
}

#[tokio::test]
async fn a_url_works_until_the_test_ends() {
    let url = lease("url").await.url().to_owned();

    assert_never_lent_again("url", &url).await;

    let mut connection = PgConnection::connect(&url).await.unwrap();
    query(ADD_USER).execute(&mut connection).await.unwrap();
}

#[tokio::test]
async fn a_finished_database_whose_url_was_taken_is_not_lent_again() {
    let db = lease("finished").await;
    let url = db.url().to_owned();

    db.finish().await.unwrap();

    assert_never_lent_again("finished", &url).await;
}

#[tokio::test]
async fn a_database_whose_url_was_not_taken_is_lent_again() {
    let mut names = Vec::new();

    // A slow reset makes the keeper take a new copy instead, so one try is not enough.
    for _ in 0..20 {
        let db = lease("reused").await;
        sql(&db, ADD_USER).await;

        if names.contains(&db.name().to_owned()) {
            return;
        }
        names.push(db.name().to_owned());
    }
    panic!("each database was a new one");
}

#[tokio::test]
async fn finishing_closes_the_pool() {
    let db = TestDb::new().await.unwrap();
    let pool: PgPool = db.pool().unwrap();

    db.finish().await.unwrap();

    assert!(matches!(pool.acquire().await, Err(sqlx::Error::PoolClosed)));
}
