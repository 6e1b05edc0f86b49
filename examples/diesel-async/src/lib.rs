//! A list of users, on diesel-async with a deadpool pool.

mod schema;

use std::error::Error;

use diesel::prelude::*;
use diesel_async::pooled_connection::AsyncDieselConnectionManager;
use diesel_async::pooled_connection::deadpool::{BuildError, Pool};
use diesel_async::{AsyncMigrationHarness, AsyncPgConnection, RunQueryDsl};
use diesel_migrations::{EmbeddedMigrations, MigrationHarness, embed_migrations};

use crate::schema::users;

const MIGRATIONS: EmbeddedMigrations = embed_migrations!();

pub type DbPool = Pool<AsyncPgConnection>;
pub type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Makes a pool, which connects when it is first used.
pub fn build_pool(url: &str) -> std::result::Result<DbPool, BuildError> {
    Pool::builder(AsyncDieselConnectionManager::new(url)).build()
}

/// Applies the pending migrations, and returns their number. It needs a multi-thread runtime.
pub async fn migrate(pool: &DbPool) -> Result<usize> {
    let mut harness = AsyncMigrationHarness::new(pool.get().await?);
    Ok(harness.run_pending_migrations(MIGRATIONS)?.len())
}

/// Adds a user, and returns the new id.
pub async fn add_user(pool: &DbPool, email: &str) -> Result<i32> {
    let mut connection = pool.get().await?;
    let insert = diesel::insert_into(users::table)
        .values(users::email.eq(email))
        .returning(users::id);

    Ok(insert.get_result(&mut connection).await?)
}

/// Returns every address, oldest first.
pub async fn emails(pool: &DbPool) -> Result<Vec<String>> {
    let mut connection = pool.get().await?;
    let query = users::table.select(users::email).order(users::id);

    Ok(query.load(&mut connection).await?)
}
