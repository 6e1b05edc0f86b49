//! Every test adds the same address, which a shared database would refuse.

use sqlx::pool::PoolConnection;
use sqlx::{PgPool, Postgres};
use sqlx08_example::{add_user, emails};

#[yorm_test::db]
async fn the_first_user_has_id_one(pool: PgPool) -> sqlx::Result<()> {
    assert_eq!(add_user(&pool, "ada@example.com").await?, 1);
    Ok(())
}

#[yorm_test::db(fixtures("users"))]
async fn the_oldest_user_is_listed_first(pool: PgPool) -> sqlx::Result<()> {
    let listed = emails(&pool).await?;

    assert_eq!(listed, ["ada@example.com", "grace@example.com"]);
    Ok(())
}

#[yorm_test::db]
async fn an_address_is_taken_only_once(mut db: PoolConnection<Postgres>) -> sqlx::Result<()> {
    add_user(&mut *db, "ada@example.com").await?;

    let error = add_user(&mut *db, "ada@example.com").await.unwrap_err();
    assert!(error.as_database_error().unwrap().is_unique_violation());
    Ok(())
}
