//! yorm-test on other people's migrations.

use std::error::Error;
use std::path::Path;

use sqlx::{PgPool, query_scalar, raw_sql};
use yorm::__private::MigrationsExt;
use yorm::{Engine, Migrations};
use yorm_test::TestDb;

/// A crate on crates.io that has migrations.
struct PublishedCrate {
    name: &'static str,
    /// Adds a row to one of its tables.
    insert: &'static str,
    /// Counts the rows of that table.
    count: &'static str,
}

const PUBLISHED: &[PublishedCrate] = &[
    PublishedCrate {
        name: "apalis-postgres",
        insert: "insert into apalis.workers (id, worker_type, storage_name) values ('a', 'b', 'c')",
        count: "select count(*) from apalis.workers",
    },
    PublishedCrate {
        name: "atuin-server-postgres",
        insert: "insert into users (username, email, password) values ('a', 'b', 'c')",
        count: "select count(*) from users",
    },
    PublishedCrate {
        name: "underway",
        insert: "insert into underway.task_queue (name) values ('a')",
        count: "select count(*) from underway.task_queue",
    },
    PublishedCrate {
        name: "sqlxmq",
        insert: "insert into mq_payloads (id, name) values (uuid_generate_v4(), 'a')",
        count: "select count(*) from mq_payloads",
    },
];

fn migrations_of(published: &PublishedCrate) -> yorm::Result<Migrations> {
    let folders = crate::variable("YORM_PUBLISHED");
    let package = folders
        .split(':')
        .find(|folder| folder.contains(published.name))
        .unwrap();

    Migrations::of_package(Path::new(package), None)
}

#[tokio::test]
async fn the_migrations_of_published_crates_apply_and_reset() -> Result<(), Box<dyn Error>> {
    for published in PUBLISHED {
        let migrations = migrations_of(published)?;
        let db = TestDb::builder().migrations(migrations).create().await?;
        let pool: PgPool = db.pool()?;

        for _ in 0..2 {
            raw_sql(published.insert).execute(&pool).await?;

            let count: i64 = query_scalar(published.count).fetch_one(&pool).await?;
            assert_eq!(count, 1, "{}", published.name);

            db.reset().await?;
        }
    }

    Ok(())
}

#[tokio::test]
async fn chinooks_rows_come_back_after_each_test() -> sqlx::Result<()> {
    let summarize = r"
        select concat_ws(
            ' ',
            (select count(*) from playlist_track),
            (select sum(unit_price) from track),
            (select max(genre_id) from genre)
        )";
    let damage = r"
        delete from playlist_track where playlist_id = 1;
        update track set unit_price = 0";
    let add_genre = "insert into genre (name) values ('New') returning genre_id";

    for _ in 0..4 {
        let db = crate::chinook(Engine::Postgres).await;
        let pool: PgPool = db.pool().unwrap();

        let summary: String = query_scalar(summarize).fetch_one(&pool).await?;
        assert_eq!(summary, "8715 3680.97 25");

        raw_sql(damage).execute(&pool).await?;

        let genre_id: i32 = query_scalar(add_genre).fetch_one(&pool).await?;
        assert_eq!(genre_id, 26);
    }

    Ok(())
}
