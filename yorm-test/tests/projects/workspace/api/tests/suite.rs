//! Tests that pass, fail, hang and crash on purpose.

use std::time::Duration;

use sqlx::Row;
use yorm_test::{Engine, TestDb};

/// Runs statements on one of `$count` connections that are open at once, and gives the first column.
macro_rules! on_connections {
    ($database:ty, $db:expr, $count:expr, $sql:expr) => {{
        let pool = $db.pool::<$database>().unwrap();
        let mut connections = Vec::new();
        for _ in 0..$count {
            connections.push(pool.acquire().await.unwrap());
        }
        let rows = sqlx::raw_sql($sql).fetch_all(&mut *connections[0]).await.unwrap();
        rows.iter().map(|row| row.get_unchecked::<String, _>(0)).collect()
    }};
}

async fn sql(db: &TestDb, connections: usize, sql: &'static str) -> Vec<String> {
    match db.engine() {
        Engine::Postgres => on_connections!(sqlx::Postgres, db, connections, sql),
        Engine::MySql => on_connections!(sqlx::MySql, db, connections, sql),
        _ => on_connections!(sqlx::Sqlite, db, connections, sql),
    }
}

async fn check_and_spoil(db: &TestDb, connections: usize) {
    assert_eq!(sql(db, connections, "select name from colors order by id").await, ["red", "green"]);
    sql(db, 1, "insert into notes (color, body) values (1, 'mine'); update colors set name = 'spoilt'").await;
    tokio::time::sleep(Duration::from_millis(10)).await;
    assert_eq!(sql(db, 1, "select id from notes").await, ["1"]);
}

macro_rules! passing {
    ($($module:ident)+) => {$(
        mod $module {
            passing!(@tests a b c d e f g h);
        }
    )+};
    (@tests $($name:ident)+) => {$(
        #[yorm_test::db]
        async fn $name(db: yorm_test::TestDb) {
            crate::check_and_spoil(&db, 5).await;
        }
    )+};
}

passing!(passes_1 passes_2 passes_3 passes_with_a_name_that_is_much_longer_than_the_sixty_three_bytes_of_postgres);

#[yorm_test::db(rollback)]
async fn passes_in_rollback_mode(db: TestDb) {
    check_and_spoil(&db, 1).await;
}

#[yorm_test::db(fresh)]
async fn passes_with_two_databases(db: TestDb) {
    check_and_spoil(&db, 1).await;
    check_and_spoil(&TestDb::new().await.unwrap(), 1).await;
}

#[yorm_test::db]
async fn fails(db: TestDb) -> Result<(), &'static str> {
    check_and_spoil(&db, 1).await;
    db.db().table("colors").count().await.unwrap();
    Err("on purpose")
}

#[yorm_test::db]
async fn crashes(db: TestDb) {
    check_and_spoil(&db, 1).await;
    sql(&db, 1, "begin; delete from notes").await;
    std::process::abort();
}

#[yorm_test::db]
async fn hangs(db: TestDb) {
    check_and_spoil(&db, 1).await;
    std::fs::write("hanging.partial", db.url()).unwrap();
    std::fs::rename("hanging.partial", "../hanging").unwrap();
    tokio::time::sleep(Duration::from_secs(120)).await;
}

#[yorm_test::db]
#[should_panic]
async fn expects_a_panic() {
    panic!("on purpose");
}

#[yorm_test::db]
#[ignore = "shows that the attribute passes this on"]
async fn is_ignored() {
    std::process::abort();
}

#[yorm_test::db]
async fn prints_the_probe(db: TestDb) {
    let probe = std::env::var("PROBE").unwrap().leak();
    println!("probe: {:?}", sql(&db, 1, probe).await);
}

mod e2e {
    #[yorm_test::db]
    async fn leaves_the_mode_open(db: yorm_test::TestDb) {
        println!("open is {:?}", db.isolation());
    }

    #[yorm_test::db(truncate)]
    async fn chooses_its_mode(db: yorm_test::TestDb) {
        println!("chosen is {:?}", db.isolation());
    }
}
