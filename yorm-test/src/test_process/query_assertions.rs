//! Assertions about the statements that a test sends through `yorm::Db`.

use std::panic::Location;
use std::sync::{Arc, Mutex, PoisonError};

use yorm::__private::shorten;

use super::query_log::{MAX_SQL_CHARS, numbered_list};
use crate::Db;

/// A statement that runs this often is taken for a loop.
const LOOP_REPEATS: usize = 3;

/// Runs a future, and returns its output with the SQL that the default database was sent meanwhile.
///
/// Only what goes through [`Db`] and the models is seen, not what runs on the sqlx pool directly.
/// The statements of spawned tasks count. Those that begin and end transactions do not.
///
/// ```
/// # use yorm_test::{Engine, Migrations, TestDb};
/// # #[tokio::main]
/// # async fn main() -> yorm_test::Result<()> {
/// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
/// # let test_db = builder.create().await?;
/// # let db = test_db.db();
/// # db.scope(async {
/// let query = db.raw("select 6 * 7").one::<i64>();
/// let (answer, statements) = yorm_test::record_queries(query).await;
///
/// assert_eq!(answer?, 42);
/// assert_eq!(statements, ["select 6 * 7"]);
/// # Ok(()) }).await }
/// ```
///
/// # Panics
///
/// If there is no default database. Under [`db`](macro@crate::db) the test's database is the
/// default. Without the attribute, run this inside [`Db::scope`].
pub async fn record_queries<T>(future: impl IntoFuture<Output = T>) -> (T, Vec<String>) {
    let db = Db::current().unwrap_or_else(|error| panic!("{error}"));
    let recorded = Arc::new(Mutex::new(Vec::new()));

    let shared = recorded.clone();
    let listener = db.on_query(move |event| {
        let mut statements = shared.lock().unwrap_or_else(PoisonError::into_inner);
        statements.push(event.sql.to_owned());
    });
    let output = future.await;
    listener.remove();

    let mut statements = recorded.lock().unwrap_or_else(PoisonError::into_inner);
    (output, std::mem::take(&mut statements))
}

/// Runs a future, asserts that it sends exactly `count` statements, and returns its output.
///
/// [`record_queries`] says which statements count.
///
/// ```
/// # use yorm_test::{Engine, Migrations, TestDb};
/// # #[tokio::main]
/// # async fn main() -> yorm_test::Result<()> {
/// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
/// # let test_db = builder.create().await?;
/// # let db = test_db.db();
/// # db.raw("create table posts (id integer primary key)").await?;
/// # db.scope(async {
/// let front_page = db.table("posts").limit(20).all();
/// let posts = yorm_test::assert_queries(1, front_page).await?;
///
/// assert!(posts.is_empty());
/// # Ok(()) }).await }
/// ```
///
/// # Panics
///
/// With a list of the statements, if there were more or fewer. Also if there is no default
/// database.
#[track_caller]
pub fn assert_queries<T>(
    count: usize,
    future: impl IntoFuture<Output = T>,
) -> impl Future<Output = T> {
    assert_statements(future, move |statements| {
        let sent = statements.len();
        if sent != count {
            return Err(format!("expected {count} queries, but there were {sent}"));
        }
        Ok(())
    })
}

/// Runs a future, asserts that it sends no more than `most` statements, and returns its output.
///
/// [`record_queries`] says which statements count.
///
/// ```
/// # use yorm_test::{Engine, Migrations, TestDb};
/// # #[tokio::main]
/// # async fn main() -> yorm_test::Result<()> {
/// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
/// # let test_db = builder.create().await?;
/// # let db = test_db.db();
/// # db.raw("create table posts (id integer primary key)").await?;
/// # db.scope(async {
/// let add_and_count = async {
///     db.raw("insert into posts default values").await?;
///     db.table("posts").count().await
/// };
/// let posts = yorm_test::assert_max_queries(3, add_and_count).await?;
///
/// assert_eq!(posts, 1);
/// # Ok(()) }).await }
/// ```
///
/// # Panics
///
/// With a list of the statements, if there were more. Also if there is no default database.
#[track_caller]
pub fn assert_max_queries<T>(
    most: usize,
    future: impl IntoFuture<Output = T>,
) -> impl Future<Output = T> {
    assert_statements(future, move |statements| {
        let sent = statements.len();
        if sent > most {
            return Err(format!(
                "expected at most {most} queries, but there were {sent}"
            ));
        }
        Ok(())
    })
}

/// Runs a future, asserts that it does not send a query for each record, and returns its output.
///
/// One `select` that runs three times or more, with whatever values, is taken for such a loop. So
/// give the test at least three records. This example panics:
///
/// ```should_panic
/// # use yorm::prelude::*;
/// # use yorm_test::{Engine, Migrations, TestDb};
/// # #[tokio::main]
/// # async fn main() {
/// # let _ = example().await;
/// # }
/// # async fn example() -> yorm_test::Result<()> {
/// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
/// # let test_db = builder.create().await?;
/// # let db = test_db.db();
/// # db.raw("create table posts (author_id integer)").await?;
/// # db.scope(async {
/// let posts_of_each_author = async {
///     for author_id in [1, 2, 3] {
///         let is_theirs = col("author_id").eq(author_id);
///         db.table("posts").filter(is_theirs).all().await?;
///     }
///     yorm::Result::Ok(())
/// };
///
/// yorm_test::assert_no_n_plus_one(posts_of_each_author).await
/// # }).await }
/// ```
///
/// # Panics
///
/// With the repeated query and a list of all statements, if there was such a loop. Also if there is
/// no default database.
#[track_caller]
pub fn assert_no_n_plus_one<T>(future: impl IntoFuture<Output = T>) -> impl Future<Output = T> {
    assert_statements(future, check_no_read_is_repeated)
}

fn check_no_read_is_repeated(statements: &[String]) -> Result<(), String> {
    for sql in statements.iter().filter(|sql| is_read(sql)) {
        let times = statements.iter().filter(|other| *other == sql).count();
        if times >= LOOP_REPEATS {
            return Err(format!(
                "this ran {times} times, which looks like a query for each record: {}\n\
                 all queries",
                shorten(sql, MAX_SQL_CHARS)
            ));
        }
    }
    Ok(())
}

fn is_read(sql: &str) -> bool {
    let sql = sql.trim_start().to_lowercase();
    sql.starts_with("select") || sql.starts_with("with")
}

/// Runs a future, and panics with its statements if `check` finds a problem in them.
///
/// This is not an `async fn` because one of those cannot learn its caller's location.
#[track_caller]
fn assert_statements<T>(
    future: impl IntoFuture<Output = T>,
    check: impl FnOnce(&[String]) -> Result<(), String>,
) -> impl Future<Output = T> {
    let caller = Location::caller();

    async move {
        let (output, statements) = record_queries(future).await;
        if let Err(problem) = check(&statements) {
            panic!("{caller}: {problem}:{}", numbered_list(&statements));
        }
        output
    }
}
