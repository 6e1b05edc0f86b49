//! Other crates' attributes, stacked with ours.

use rstest::rstest;
use serial_test::serial;
use sqlx::{Executor, PgPool};
use tracing_test::traced_test;

/// Fails if another test has had this database.
async fn add_user(pool: &PgPool) {
    let insert = "insert into users values (1, 'ada')";
    pool.execute(insert).await.unwrap();
}

#[yorm_test::db]
#[serial]
async fn serial_holds_its_lock(pool: PgPool) -> sqlx::Result<()> {
    add_user(&pool).await;

    assert!(serial_test::is_locked_serially(None));
    Ok(())
}

#[yorm_test::db(env = "DATABASE_URL")]
#[serial]
#[should_panic(expected = "on purpose")]
fn serial_goes_with_a_panic_in_another_process() {
    panic!("on purpose");
}

#[rstest]
#[case(1)]
#[case(2)]
#[yorm_test::test]
async fn rstest_gives_each_case_a_database(#[case] number: i32, #[ignore] pool: PgPool) {
    add_user(&pool).await;

    assert!([1, 2].contains(&number));
}

#[rstest]
#[case(1)]
#[case(2)]
#[yorm_test::test]
fn rstest_takes_a_plain_function(#[case] number: i32, #[ignore] db: yorm_test::TestDb) {
    assert!(db.url().contains(db.name()), "{number}");
}

#[yorm_test::db]
#[test_log::test]
async fn test_log_may_stand_below(pool: PgPool) {
    add_user(&pool).await;
}

#[test_log::test(yorm_test::db(rollback))]
async fn test_log_may_wrap_ours(pool: PgPool) {
    add_user(&pool).await;
}

mod imported {
    use test_log::test;

    #[yorm_test::db]
    #[test]
    async fn test_log_may_be_imported(pool: sqlx::PgPool) {
        super::add_user(&pool).await;
    }
}

#[yorm_test::db]
#[traced_test]
async fn traced_test_may_stand_below(_: PgPool) {
    tracing::info!("below");

    assert!(logs_contain("below"));
}

#[traced_test]
#[yorm_test::db]
async fn traced_test_may_stand_above(_: PgPool) {
    tracing::info!("above");

    assert!(logs_contain("above"));
}

#[yorm_test::db]
async fn actix_spawns_tasks(pool: PgPool) {
    let task = actix_rt::spawn(async move { add_user(&pool).await });

    task.await.unwrap();
}

#[yorm_test::db]
#[actix_rt::test]
async fn actix_has_a_system_on_request(pool: PgPool) {
    let (done, is_done) = tokio::sync::oneshot::channel();

    actix_rt::System::current().arbiter().spawn(async move {
        add_user(&pool).await;
        done.send(()).unwrap();
    });

    is_done.await.unwrap();
}
