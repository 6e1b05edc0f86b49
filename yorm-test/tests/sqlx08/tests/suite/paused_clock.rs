//! Tests that pause tokio's clock, which would otherwise jump to each timeout at once.

use std::time::Duration;

use sqlx::{Executor, PgPool};
use tokio::time::{self, Instant};
use yorm_test::TestDb;

const HOUR: Duration = Duration::from_secs(3600);

#[tokio::test(start_paused = true)]
async fn a_database_is_made_used_and_reset() -> yorm_test::Result<()> {
    let db = TestDb::new().await?;
    let pool: sqlx09::PgPool = db.pool()?;

    for _ in 0..3 {
        let insert = sqlx09::query("insert into users values (1, 'ada')");
        insert.execute(&pool).await?;
        time::sleep(HOUR).await;
        db.reset().await?;
    }

    db.truncate_except(&[]).await?;
    db.finish().await
}

#[yorm_test::db]
async fn queries_leave_the_clock_where_it_is(pool: PgPool) {
    time::pause();

    for _ in 0..20 {
        time::sleep(HOUR).await;
        let before = Instant::now();

        let queries = tokio::try_join!(pool.execute("select 1"), pool.execute("select 2"));

        queries.unwrap();
        assert_eq!(before.elapsed(), Duration::ZERO);
    }
}

#[yorm_test::db]
async fn the_clock_runs_on_while_a_connection_is_held(pool: PgPool) {
    time::pause();
    let mut connection = pool.acquire().await.unwrap();

    time::sleep(HOUR).await;

    connection.execute("select 1").await.unwrap();
}

#[yorm_test::db(rollback)]
async fn the_last_checks_pass(pool: PgPool) {
    time::pause();

    pool.execute("select 1").await.unwrap();
    pool.execute("select 2").await.unwrap();
}
