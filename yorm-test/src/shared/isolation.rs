//! The three modes in which a test can be isolated.

use serde::{Deserialize, Serialize};

/// How a test is kept apart from the others. The documentation calls this the test's mode.
///
/// Choose it with an argument, as in `#[yorm_test::db(rollback)]`, with
/// [`TestDbBuilder::isolation`](crate::TestDbBuilder::isolation), or for many tests with
/// `isolation = "rollback"` in `.config/yorm.toml`.
///
/// No mode isolates what belongs to the whole server, such as roles, tablespaces and
/// `ALTER SYSTEM`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Isolation {
    /// A database of its own, with real commits and many connections. This is the default.
    ///
    /// Afterwards the database is put back to exactly the migrated state. Changed rows and ids are
    /// repaired in place. After a change of schema, or if a connection stays open, the database is
    /// replaced with a new copy. On SQLite it always is.
    ///
    /// ```
    /// # use yorm_test::{Engine, Isolation, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// let test_db = builder.isolation(Isolation::Truncate).create().await?;
    /// test_db.db().raw("create table notes (body text)").await?;
    ///
    /// // Another connection sees the table, since it was committed.
    /// let outside = yorm::Db::connect(test_db.url()).await?;
    /// assert_eq!(outside.table("notes").count().await?, 0);
    /// # outside.close().await;
    /// # Ok(()) }
    /// ```
    #[default]
    Truncate,

    /// One connection inside one transaction, in which the code's own transactions are savepoints.
    ///
    /// It is no faster than [`Truncate`](Self::Truncate); use it to prove that code never commits.
    /// Its limits come from there being one transaction:
    ///
    /// - Other connections see nothing of what the test does.
    /// - Using the pool while holding its one connection times out after ten seconds.
    /// - Deferred constraints are checked at the end of the test.
    /// - A raw `COMMIT` or `ROLLBACK`, or a change of schema on MySQL, fails the test.
    /// - On Postgres `now()` stands still, and `NOTIFY` is not delivered. An error aborts the
    ///   transaction, unless the statement went through [`Db`](crate::Db) or was in a transaction
    ///   of its own.
    ///
    /// ```
    /// # use yorm_test::{Engine, Isolation, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// let test_db = builder.isolation(Isolation::Rollback).create().await?;
    /// let db = test_db.db();
    /// db.raw("create table notes (body text)").await?;
    /// assert_eq!(db.table("notes").count().await?, 0);
    ///
    /// // Another connection does not see the table.
    /// let outside = yorm::Db::connect(test_db.url()).await?;
    /// assert!(outside.table("notes").count().await.is_err());
    /// # outside.close().await;
    ///
    /// test_db.finish().await?;
    /// # Ok(()) }
    /// ```
    Rollback,

    /// A new copy that no other test has used, which is dropped afterwards.
    ///
    /// Use it when something may connect after the test has ended, such as a child process that
    /// has the URL. In the other modes the database may be lent again under the same name.
    ///
    /// ```
    /// # use yorm_test::{Engine, Isolation, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = || TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// let first = builder().isolation(Isolation::Fresh).create().await?;
    /// let first_name = first.name().to_owned();
    /// first.finish().await?;
    ///
    /// let second = builder().isolation(Isolation::Fresh).create().await?;
    /// assert_ne!(second.name(), first_name);
    /// # Ok(()) }
    /// ```
    Fresh,
}
