//! yorm-test on other people's migrations.

use std::path::Path;

use sqlx::{PgPool, query_scalar, raw_sql};
use yorm::__private::MigrationsExt;
use yorm::{Engine, Migrations};
use yorm_test::TestDb;

/// The crate, a statement that adds a row, and one that counts such rows.
const PUBLISHED: &[(&str, &str, &str)] = &[
    (
        "apalis-postgres",
        "insert into apalis.workers (id, worker_type, storage_name) values ('a', 'b', 'c')",
        "select count(*) from apalis.workers",
    ),
    (
        "atuin-server-postgres",
        "insert into users (username, email, password) values ('a', 'b', 'c')",
        "select count(*) from users",
    ),
    (
        "underway",
        "insert into underway.task_queue (name) values ('a')",
        "select count(*) from underway.task_queue",
    ),
    (
        "sqlxmq",
        "insert into mq_payloads (id, name) values (uuid_generate_v4(), 'a')",
        "select count(*) from mq_payloads",
    ),
];

#[tokio::test]
async fn the_migrations_of_published_crates_apply_and_reset()
-> Result<(), Box<dyn std::error::Error>> {
    let folders = crate::variable("YORM_PUBLISHED");
    for (name, insert, count) in PUBLISHED {
        let package = folders
            .split(':')
            .find(|folder| folder.contains(name))
            .unwrap();
        let db = TestDb::builder()
            .migrations(Migrations::of_package(Path::new(package), None)?)
            .create()
            .await?;
        let pool: PgPool = db.pool()?;
        for _ in 0..2 {
            raw_sql(*insert).execute(&pool).await?;
            assert_eq!(
                query_scalar::<_, i64>(*count).fetch_one(&pool).await?,
                1,
                "{name}"
            );
            db.reset().await?;
        }
    }
    Ok(())
}

#[tokio::test]
async fn chinooks_rows_come_back_after_each_test() -> sqlx::Result<()> {
    for _ in 0..4 {
        let db = crate::chinook(Engine::Postgres).await;
        let pool: PgPool = db.pool().unwrap();
        let facts = "select concat_ws(' ', (select count(*) from playlist_track), (select sum(unit_price) from track), (select max(genre_id) from genre))";
        assert_eq!(
            query_scalar::<_, String>(facts).fetch_one(&pool).await?,
            "8715 3680.97 25"
        );
        raw_sql(
            "delete from playlist_track where playlist_id = 1; update track set unit_price = 0",
        )
        .execute(&pool)
        .await?;
        assert_eq!(
            query_scalar::<_, i32>("insert into genre (name) values ('New') returning genre_id")
                .fetch_one(&pool)
                .await?,
            26
        );
    }
    Ok(())
}
