//! Every test adds the same address, which a shared database would refuse.

use diesel_async_example::{DbPool, Result, add_user, build_pool, emails, migrate};
use yorm_test::{FromTestDb, TestDb};

struct TestPool(DbPool);

impl FromTestDb for TestPool {
    async fn from_test_db(db: &TestDb) -> yorm_test::Result<Self> {
        let pool = build_pool(db.url()).map_err(yorm_test::Error::custom)?;
        Ok(TestPool(pool))
    }
}

#[yorm_test::db]
async fn the_first_user_has_id_one(TestPool(pool): TestPool) -> Result<()> {
    assert_eq!(add_user(&pool, "ada@example.com").await?, 1);
    Ok(())
}

#[yorm_test::db]
async fn an_address_is_taken_only_once(TestPool(pool): TestPool) -> Result<()> {
    add_user(&pool, "ada@example.com").await?;

    assert!(add_user(&pool, "ada@example.com").await.is_err());
    assert_eq!(emails(&pool).await?, ["ada@example.com"]);
    Ok(())
}

#[yorm_test::db(migrations = false, multi_thread)]
async fn an_empty_database_is_migrated(TestPool(pool): TestPool) -> Result<()> {
    assert_eq!(migrate(&pool).await?, 1);
    assert_eq!(add_user(&pool, "ada@example.com").await?, 1);
    Ok(())
}
