//! A list of users, on Diesel with embedded migrations.

mod schema;

use std::env;
use std::error::Error;

use diesel::prelude::*;
use diesel_migrations::{EmbeddedMigrations, embed_migrations};

use crate::schema::users;

pub const MIGRATIONS: EmbeddedMigrations = embed_migrations!();

pub type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Connects to the database that `DATABASE_URL` names.
pub fn establish_connection() -> Result<PgConnection> {
    let url = env::var("DATABASE_URL")?;
    Ok(PgConnection::establish(&url)?)
}

/// Adds a user, and returns the new id.
pub fn add_user(connection: &mut PgConnection, email: &str) -> QueryResult<i32> {
    diesel::insert_into(users::table)
        .values(users::email.eq(email))
        .returning(users::id)
        .get_result(connection)
}

/// Returns every address, oldest first.
pub fn emails(connection: &mut PgConnection) -> QueryResult<Vec<String>> {
    users::table
        .select(users::email)
        .order(users::id)
        .load(connection)
}
