//! A list of users, on sqlx 0.8.

use sqlx::PgExecutor;

/// Adds a user, and returns the new id.
pub async fn add_user(db: impl PgExecutor<'_>, email: &str) -> sqlx::Result<i32> {
    sqlx::query_scalar("insert into users (email) values ($1) returning id")
        .bind(email)
        .fetch_one(db)
        .await
}

/// Returns every address, oldest first.
pub async fn emails(db: impl PgExecutor<'_>) -> sqlx::Result<Vec<String>> {
    sqlx::query_scalar("select email from users order by id")
        .fetch_all(db)
        .await
}
