//! The arguments and parameters of the attribute.

use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{
    MySqlConnection, MySqlPool, PgConnection, PgExecutor, PgPool, Postgres, SqliteConnection,
    SqlitePool, query_scalar,
};
use tokio::runtime::{Handle, RuntimeFlavor};
use yorm_test::{Engine, TestDb};

use crate::sql;

static SQLX: sqlx::migrate::Migrator = sqlx::migrate!("tests/toolkit/schemas/portable");
static EMBEDDED: yorm::Migrations = yorm::embed_migrations!("tests/toolkit/schemas/portable");

async fn emails(executor: impl PgExecutor<'_>) -> Vec<String> {
    query_scalar("select email from users order by id")
        .fetch_all(executor)
        .await
        .unwrap()
}

#[yorm_test::db]
async fn the_database_is_named_by_a_uuid_and_all_parameters_share_it(
    db: TestDb,
    pool: &PgPool,
    connection: &mut PgConnection,
) {
    assert!(
        db.name()
            .strip_prefix("yorm_")
            .unwrap()
            .bytes()
            .filter(u8::is_ascii_hexdigit)
            .count()
            == 32
    );
    let name = || query_scalar::<_, String>("select current_database()");
    assert_eq!(name().fetch_one(pool).await.unwrap(), db.name());
    assert_eq!(name().fetch_one(connection).await.unwrap(), db.name());
}

#[yorm_test::db(fixtures("first"))]
async fn a_pool_connection_is_a_parameter(mut connection: PoolConnection<Postgres>) {
    assert_eq!(emails(&mut *connection).await, ["first@example.com"]);
}

#[yorm_test::db(fixtures("first"))]
async fn options_are_parameters(pool: PgPoolOptions, connect: PgConnectOptions) {
    assert_eq!(
        emails(&pool.connect_with(connect).await.unwrap())
            .await
            .len(),
        1
    );
}

#[yorm_test::db(fixtures("first"))]
async fn options_may_come_as_a_pair((pool, connect): (PgPoolOptions, PgConnectOptions)) {
    assert_eq!(
        emails(&pool.connect_with(connect).await.unwrap())
            .await
            .len(),
        1
    );
}

#[yorm_test::db(migrations = "tests/toolkit/schemas/portable")]
async fn mysql_types_choose_mysql(
    pool: MySqlPool,
    connection: &mut MySqlConnection,
) -> sqlx::Result<()> {
    sqlx::query("call add_note()").execute(connection).await?;
    assert_eq!(
        query_scalar::<_, String>("select body from notes")
            .fetch_all(&pool)
            .await?,
        ["called"]
    );
    Ok(())
}

#[yorm_test::db(migrations = "tests/toolkit/schemas/portable")]
async fn a_second_sqlite_connection_sees_the_same_rows(
    pool: SqlitePool,
    connection: &mut SqliteConnection,
) -> sqlx::Result<()> {
    sqlx::query("insert into notes (body) values ('shared')")
        .execute(connection)
        .await?;
    assert_eq!(
        query_scalar::<_, String>("select body from notes")
            .fetch_all(&pool)
            .await?,
        ["shared"]
    );
    Ok(())
}

#[yorm_test::db(fixtures("first", "second"))]
async fn fixtures_run_in_order_and_their_settings_reach_nobody(db: TestDb) {
    assert_eq!(
        emails(&db.pool().unwrap()).await,
        ["first@example.com", "second@example.com"]
    );
    assert_ne!(sql(&db, "show timezone").await, ["Asia/Tokyo"]);
}

#[yorm_test::db(
    fixtures("./fixtures/second.sql"),
    fixtures(path = "../toolkit/fixtures", scripts("first"))
)]
async fn fixtures_are_found_by_path(pool: PgPool) {
    assert_eq!(
        emails(&pool).await,
        ["second@example.com", "first@example.com"]
    );
}

#[yorm_test::db(migrations = false)]
async fn without_migrations_there_is_not_even_a_ledger(db: TestDb) {
    assert_eq!(
        sql(
            &db,
            "select count(*) from pg_tables where schemaname = 'public'"
        )
        .await,
        ["0"]
    );
}

#[yorm_test::db(migrator = "SQLX")]
async fn a_sqlx_migrator_is_applied_and_then_finds_nothing_to_do(db: TestDb, pool: PgPool) {
    SQLX.run(&pool).await.unwrap();
    assert_eq!(sql(&db, "select count(*) from colors").await, ["2"]);
}

#[yorm_test::db(migrator = "EMBEDDED", engines(postgres, mysql, sqlite))]
async fn embedded_migrations_differ_by_engine(db: TestDb) {
    assert_eq!(
        sql(&db, "select version from _sqlx_migrations order by 1").await,
        ["1", "2"]
    );
}

#[yorm_test::db]
#[should_panic(expected = "on purpose")]
async fn a_test_may_be_meant_to_panic(_: PgPool) {
    panic!("on purpose");
}

#[yorm_test::db]
async fn the_runtime_has_one_thread() -> std::process::ExitCode {
    assert_eq!(
        Handle::current().runtime_flavor(),
        RuntimeFlavor::CurrentThread
    );
    std::process::ExitCode::SUCCESS
}

#[yorm_test::db(worker_threads = 3)]
async fn the_runtime_has_more_threads_on_request(
    pool: PgPool,
) -> Result<(), Box<dyn std::error::Error>> {
    assert_eq!(Handle::current().metrics().num_workers(), 3);
    assert!(
        tokio::spawn(async move { emails(&pool).await })
            .await?
            .is_empty()
    );
    Ok(())
}

#[yorm_test::db]
async fn all_of_the_pools_connections_can_be_held_at_once(pool: PgPool) {
    let held = futures_util::future::try_join_all((0..5).map(|_| pool.acquire()))
        .await
        .unwrap();
    assert_eq!((held.len(), pool.size()), (5, 5));
    drop(held);
    pool.close().await;
}

#[tokio::test]
async fn a_plain_test_may_hold_two_databases() {
    let (one, two) = tokio::join!(
        TestDb::builder()
            .fixture("tests/toolkit/fixtures/first.sql")
            .create(),
        TestDb::new()
    );
    let (one, two) = (one.unwrap(), two.unwrap());
    assert_eq!(
        (
            emails(&one.pool().unwrap()).await.len(),
            emails(&two.pool().unwrap()).await.len()
        ),
        (1, 0)
    );
    assert_eq!(one.engine(), Engine::Postgres);
    assert!(
        one.pool::<sqlx::Sqlite>()
            .unwrap_err()
            .to_string()
            .contains("is on Postgres")
    );
}

#[tokio::test]
async fn a_pool_that_outlives_its_database_is_closed() {
    let pool: PgPool = TestDb::new().await.unwrap().pool().unwrap();
    assert!(matches!(pool.acquire().await, Err(sqlx::Error::PoolClosed)));
}
