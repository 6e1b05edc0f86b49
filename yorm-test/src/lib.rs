//! An isolated, migrated database for every test.
//!
//! Add this crate as a dev-dependency, and write:
//!
//! ```no_run
//! #[yorm_test::db]
//! async fn a_new_database_has_no_users(pool: sqlx::PgPool) -> sqlx::Result<()> {
//!     let users: i64 = sqlx::query_scalar("select count(*) from users").fetch_one(&pool).await?;
//!     assert_eq!(users, 0);
//!     Ok(())
//! }
//! ```
//!
//! `cargo nextest run` or `cargo test` then finds or starts a server, applies the package's
//! `migrations` once, and lends each test a copy. When the run ends, in whatever way, the copies
//! and the server go too.
//!
//! - [`macro@db`] lists the arguments and the parameters.
//! - [`Isolation`] describes the three modes.
//! - [`TestDb`] gives a database without the attribute.
//!
//! # Choosing the server
//!
//! | Variable | Meaning |
//! |---|---|
//! | `YORM_TEST_URL`, `YORM_TEST_MYSQL_URL` | A server to create databases on. |
//! | `DATABASE_URL` | The same, if it is on this machine. |
//! | `YORM_TEST_SERVER` | `local` for a private server from the installed binaries, or `docker`. |
//! | `YORM_TEST_IMAGE`, `YORM_TEST_MYSQL_IMAGE` | The Docker image. |
//! | `YORM_TEST_KEEP=failed` | Keeps the databases of failed tests, until `yorm test clean`. |
//!
//! With none of them set, a private server is started, or else a container.

#![cfg_attr(
    not(all(
        feature = "postgres",
        feature = "mysql",
        feature = "sqlite",
        feature = "docker"
    )),
    allow(unused, unreachable_code)
)]

#[cfg(not(unix))]
compile_error!("yorm-test needs Unix sockets and processes; on Windows, use WSL");

mod keeper;
mod shared;
mod test_process;

pub use shared::isolation::Isolation;
pub use test_process::builder::TestDbBuilder;
pub use test_process::queries::{
    assert_max_queries, assert_no_n_plus_one, assert_queries, record_queries,
};
pub use test_process::test_db::TestDb;
pub use yorm::{Db, Engine, Error, Migrations, Result};
pub use yorm_test_macros::db;

/// Writes a test that takes each migration up, down and up again, and shows what a `down` fails to undo.
///
/// It takes the arguments of [`macro@db`].
///
/// ```no_run
/// yorm_test::check_migrations!();
/// ```
#[macro_export]
macro_rules! check_migrations {
    ($($arguments:tt)*) => {
        #[$crate::db($($arguments)*)]
        async fn migrations_go_up_down_and_up_again(db: $crate::TestDb) -> $crate::Result<()> {
            db.check_migrations().await
        }
    };
}

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

/// An error that has nothing but its words.
macro_rules! failure {
    ($($format:tt)+) => { yorm::Error::invalid(format!($($format)+)) };
}
pub(crate) use failure;
