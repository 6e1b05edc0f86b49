//! Every test adds the same address, which a shared database would refuse.

use sea_orm::sqlx::PgPool;
use sea_orm::{Database, DatabaseConnection, DbErr, SqlErr};
use sea_orm_example::migration::Migrator;
use sea_orm_example::{add_user, users};
use sea_orm_migration::MigratorTrait;
use yorm_test::TestDb;

async fn migrate(url: &str) -> Result<(), DbErr> {
    let db = Database::connect(url).await?;
    Migrator::up(&db, None).await
}

#[yorm_test::db(setup = "migrate")]
async fn the_first_user_has_id_one(test_db: TestDb) -> Result<(), DbErr> {
    let db = Database::connect(test_db.url()).await?;

    assert_eq!(add_user(&db, "ada@example.com").await?.id, 1);
    Ok(())
}

#[yorm_test::db(setup = "migrate")]
async fn a_new_user_is_listed(pool: PgPool) -> Result<(), DbErr> {
    let db = DatabaseConnection::from(pool);
    let ada = add_user(&db, "ada@example.com").await?;

    assert_eq!(users(&db).await?, [ada]);
    Ok(())
}

#[yorm_test::db(setup = "migrate")]
async fn an_address_is_taken_only_once(pool: PgPool) -> Result<(), DbErr> {
    let db = DatabaseConnection::from(pool);
    add_user(&db, "ada@example.com").await?;

    let error = add_user(&db, "ada@example.com").await.unwrap_err();
    assert!(matches!(
        error.sql_err(),
        Some(SqlErr::UniqueConstraintViolation(_))
    ));
    Ok(())
}
