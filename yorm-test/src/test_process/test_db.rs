//! The database that a test holds.

use std::fmt;
use std::sync::Arc;

use yorm::__private::MigrationsExt;

use super::clock::{self, ClockHold};
use super::fixture::{self, Fixture};
use super::lease::{Lease, Requester};
use super::lease_guard::LeaseGuard;
use super::lease_options::LeaseOptions;
use super::pool::TestPools;
use super::query_log::RecentQueries;
use super::{connection_reuse, side_thread};
use crate::shared::kept::command_line;
use crate::shared::protocol::{LeaseGrant, SchemaSource};
use crate::{Db, Engine, Error, Isolation, Migrations, Result, failure};

/// A migrated database that no other test uses.
///
/// Take one as a parameter under [`db`](macro@crate::db), or make one with [`TestDb::new`] or
/// [`TestDb::builder`]. Query it through [`db`](Self::db), [`pool`](Self::pool) or
/// [`url`](Self::url).
///
/// Clones share the database. Without the attribute, it is given back when the last clone, pool and
/// [`Db`] are dropped, and the test counts as failed only if a panic drops one. A `TestDb` belongs
/// to no runtime, so it may be made on one and used on another.
///
/// ```
/// use yorm_test::{Engine, Migrations, TestDb};
///
/// # #[tokio::main]
/// # async fn main() -> yorm_test::Result<()> {
/// let test_db = TestDb::builder()
///     .engine(Engine::Sqlite)
///     .migrations(Migrations::none())
///     .create()
///     .await?;
///
/// let db = test_db.db();
/// db.raw("create table notes (body text)").await?;
/// db.raw("insert into notes values ('hello')").await?;
/// assert_eq!(db.table("notes").count().await?, 1);
///
/// drop(test_db);
/// assert_eq!(db.table("notes").count().await?, 1);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct TestDb {
    inner: Arc<TestDbInner>,
}

/// What the clones of a [`TestDb`] share.
struct TestDbInner {
    lease: Arc<Lease>,
    /// Kept to be loaded again after a reset.
    fixtures: Arc<[Fixture]>,
    pools: TestPools,
    db: Db,
    recent_queries: RecentQueries,
    options: LeaseOptions,
}

impl TestDb {
    /// Returns the query builder, on the test's pool.
    ///
    /// Under the attribute this is also the default database, which models use. Without the
    /// attribute, [`Db::scope`] makes it so.
    ///
    /// ```
    /// # use yorm_test::{Engine, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// # let test_db = builder.create().await?;
    /// let db = test_db.db();
    /// db.raw("create table notes (body text)").await?;
    ///
    /// assert_eq!(db.table("notes").count().await?, 0);
    /// # Ok(()) }
    /// ```
    pub fn db(&self) -> Db {
        self.inner.db.clone()
    }

    /// Returns the test's sqlx pool.
    ///
    /// It has five connections, or one in [`Isolation::Rollback`]. It keeps the database for as
    /// long as it lives, even if the `TestDb` is dropped. [`finish`](Self::finish) closes it, and
    /// so does the end of a test under the attribute.
    ///
    /// ```
    /// # use yorm_test::{Engine, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// # let test_db = builder.create().await?;
    /// let pool: sqlx::SqlitePool = test_db.pool()?;
    /// let sum: i64 = sqlx::query_scalar("select 1 + 1").fetch_one(&pool).await?;
    ///
    /// assert_eq!(sum, 2);
    /// assert!(test_db.pool::<sqlx::Postgres>().is_err());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// If `DB` is the driver of another engine.
    pub fn pool<DB: sqlx::Database>(&self) -> Result<sqlx::Pool<DB>> {
        match self.pools().find() {
            Some(pool) => Ok(pool),
            None => Err(failure!(
                "this test's database is on {}, and not on {}",
                self.engine(),
                DB::NAME
            )),
        }
    }

    /// Returns the URL, with the password if there is one, for code that connects by itself.
    ///
    /// The URL works until the test ends, even if the `TestDb` is dropped; a test keeps its last
    /// four such databases. No other test is lent the database while this process lives. If another
    /// process may connect after that, use [`Isolation::Fresh`].
    ///
    /// In [`Isolation::Rollback`], such connections are outside the test's transaction.
    ///
    /// ```
    /// # use yorm_test::{Engine, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// # let test_db = builder.create().await?;
    /// test_db.db().raw("create table notes (body text)").await?;
    ///
    /// let own_db = yorm::Db::connect(test_db.url()).await?;
    /// assert_eq!(own_db.table("notes").count().await?, 0);
    /// own_db.close().await;
    /// # Ok(()) }
    /// ```
    pub fn url(&self) -> &str {
        self.lease().hand_out_url();
        self.grant().address.expose()
    }

    /// Returns the database's name: `yorm_` and a UUID.
    ///
    /// ```
    /// # use yorm_test::{Engine, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// # let test_db = builder.create().await?;
    /// assert!(test_db.name().starts_with("yorm_"));
    /// # Ok(()) }
    /// ```
    pub fn name(&self) -> &str {
        &self.grant().name
    }

    /// Returns the engine. A test with `engines(…)` can use it to choose its SQL.
    ///
    /// ```
    /// # use yorm_test::{Engine, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// # let test_db = builder.create().await?;
    /// let sql = match test_db.engine() {
    ///     Engine::Sqlite => "select sqlite_version()",
    ///     _ => "select version()",
    /// };
    ///
    /// let version: String = test_db.db().raw(sql).one().await?;
    /// assert!(version.contains('.'));
    /// # Ok(()) }
    /// ```
    pub fn engine(&self) -> Engine {
        self.grant().address.engine()
    }

    /// Returns the mode, which the configuration may have chosen.
    ///
    /// ```
    /// # use yorm_test::{Engine, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// # let test_db = builder.create().await?;
    /// assert_eq!(test_db.isolation(), yorm_test::Isolation::Truncate);
    /// # Ok(()) }
    /// ```
    pub fn isolation(&self) -> Isolation {
        self.grant().isolation
    }

    /// Empties every table but the named ones, and restarts their ids.
    ///
    /// Migration ledgers and the tables of extensions are always kept.
    ///
    /// ```
    /// # use yorm_test::{Engine, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// # let test_db = builder.create().await?;
    /// let db = test_db.db();
    /// db.raw("create table colors as select 'red' as name").await?;
    /// db.raw("create table notes as select 'hi' as body").await?;
    ///
    /// test_db.truncate_except(&["colors"]).await?;
    ///
    /// assert_eq!(db.table("colors").count().await?, 1);
    /// assert_eq!(db.table("notes").count().await?, 0);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// If a name is not a table's. If a kept table refers to one that would be emptied, nothing
    /// changes and the error names both.
    pub async fn truncate_except(&self, kept: &[&str]) -> Result<()> {
        let _hold = ClockHold::if_paused();
        let mut session = self.pools().session().await?;
        yorm::__private::truncate_except(&mut session, kept).await
    }

    /// Puts the database back to how the test got it: migrated, and with its fixtures.
    ///
    /// The name and the pool stay valid. Connections that were made from the URL are ended.
    ///
    /// ```
    /// # use yorm_test::{Engine, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// # let test_db = builder.create().await?;
    /// let db = test_db.db();
    /// db.raw("create table scratch (id integer)").await?;
    ///
    /// test_db.reset().await?;
    ///
    /// // The table is gone.
    /// assert!(db.table("scratch").count().await.is_err());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// If a connection of the pool is still in use after three seconds, or if a fixture fails.
    pub async fn reset(&self) -> Result<()> {
        for pool in self.pools().all() {
            pool.drain().await?;
        }
        self.lease().reset().await?;

        if !self.inner.fixtures.is_empty() {
            let address = self.grant().address.clone();
            let fixtures = self.inner.fixtures.clone();
            side_thread::run(move || async move { fixture::load(&address, &fixtures).await })
                .await?;
        }
        self.connect_ahead_if_paused().await
    }

    /// Gives the database back now, after the checks that [`Isolation::Rollback`] makes at the end.
    ///
    /// The attribute does this by itself. Dropping makes no checks, and leaves the database to any
    /// pool or URL that is still about.
    ///
    /// ```
    /// # use yorm_test::{Engine, Isolation, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> yorm_test::Result<()> {
    /// # let builder = TestDb::builder().engine(Engine::Sqlite).migrations(Migrations::none());
    /// let test_db = builder.isolation(Isolation::Rollback).create().await?;
    /// let pool: sqlx::SqlitePool = test_db.pool()?;
    /// sqlx::raw_sql("commit").execute(&pool).await?;
    ///
    /// let error = test_db.finish().await.unwrap_err();
    /// assert!(error.to_string().contains("its transaction was ended"));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Only in rollback mode: if the test ended its transaction, if a deferred constraint does not
    /// hold, or if the connection was lost or is still in use.
    pub async fn finish(self) -> Result<()> {
        let checked = self.check_transaction().await;
        self.end(checked.is_ok());
        checked
    }
}

// What the builder, the attribute's harness and the command use.
impl TestDb {
    /// Gets a database from the keeper, and loads the fixtures into it.
    pub(super) async fn acquire(
        requester: Requester,
        options: LeaseOptions,
        fixtures: Vec<Fixture>,
    ) -> Result<Self> {
        let lease = Arc::new(Lease::acquire(requester, &options).await?);
        let grant = &lease.grant;

        if grant.keep_failed {
            // Said now, because a test that is killed says nothing later.
            eprintln!(
                "yorm-test: if this test fails, its database is kept: {}",
                command_line(&grant.shell)
            );
        }

        let (pools, db) = TestPools::open(LeaseGuard(lease.clone()))?;
        let recent_queries = RecentQueries::listen_to(&db);
        let test_db = Self {
            inner: Arc::new(TestDbInner {
                lease,
                fixtures: fixtures.into(),
                pools,
                db,
                recent_queries,
                options,
            }),
        };

        if let Err(error) = test_db.load_fixtures().await {
            // Merely dropping it would count as a pass.
            test_db.end(false);
            return Err(error);
        }
        Ok(test_db)
    }

    pub(super) fn grant(&self) -> &LeaseGrant {
        &self.inner.lease.grant
    }

    pub(super) fn lease(&self) -> &Lease {
        &self.inner.lease
    }

    pub(super) fn pools(&self) -> &TestPools {
        &self.inner.pools
    }

    /// The program and the arguments that open the database.
    pub(crate) fn shell(&self) -> &[String] {
        &self.grant().shell
    }

    /// The migrations that the database was built from.
    pub(super) fn migrations(&self) -> Result<Migrations> {
        self.inner.options.migrations(&self.grant().schema)
    }

    /// Runs a test so that queries that come one after another share a connection.
    pub(super) async fn run_reusing_connection<T>(&self, test: impl Future<Output = T>) -> T {
        // The timer of a pause would move a paused clock.
        let must_pause =
            || self.pools().any(|pool| pool.is_connection_returning()) && !clock::is_paused();
        connection_reuse::run_with_pauses(test, must_pause).await
    }

    /// Opens the pool's connections now if the clock is paused. Later, the clock would jump to the
    /// pool's timeout while it waits for the server.
    pub(super) async fn connect_ahead_if_paused(&self) -> Result<()> {
        if let Some(_hold) = ClockHold::if_paused() {
            for pool in self.pools().all() {
                pool.fill().await?;
            }
        }
        Ok(())
    }

    /// Waits until the keeper or the server is gone, and returns the reason.
    pub(super) async fn wait_until_lost(&self) -> Error {
        let error = self.inner.lease.wait_until_lost().await;

        // After `finish` the keeper hangs up as it should, and the rest of the test may go on.
        if self.has_ended() {
            return std::future::pending().await;
        }
        error
    }

    /// Makes the checks that rollback mode has at the end of a test.
    pub(super) async fn check_transaction(&self) -> Result<()> {
        if self.has_ended() || self.isolation() != Isolation::Rollback {
            return Ok(());
        }

        let _hold = ClockHold::if_paused();
        for pool in self.pools().all() {
            pool.check_transaction().await?;
        }
        Ok(())
    }

    /// Lets what a failed test did in its transaction be seen in the database that is kept.
    pub(super) async fn commit_if_kept(&self) {
        if self.grant().keep_failed {
            let _hold = ClockHold::if_paused();
            for pool in self.pools().all() {
                pool.try_commit().await;
            }
        }
    }

    /// Gives the database back, and tells the keeper how the test went. Only the first call counts.
    pub(crate) fn end(&self, passed: bool) {
        self.inner.conclude(passed);
        self.inner.lease.end();
    }

    /// Like [`Self::end`], for when the whole test is over.
    pub(super) fn end_with_test(&self, passed: bool) {
        self.inner.conclude(passed);
        self.inner.lease.end_with_test();
    }

    fn has_ended(&self) -> bool {
        self.lease().has_ended()
    }

    async fn load_fixtures(&self) -> Result<()> {
        let inner = &self.inner;
        if inner.fixtures.is_empty() {
            return Ok(());
        }

        // Boxed, since the future is large and many tests have no fixtures.
        Box::pin(fixture::load(&self.grant().address, &inner.fixtures)).await
    }
}

impl fmt::Debug for TestDb {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TestDb")
            .field(&self.grant().address)
            .finish()
    }
}

impl TestDbInner {
    /// Closes the pools, and reports how the test went.
    fn conclude(&self, passed: bool) {
        if self.lease.has_ended() {
            return;
        }

        for pool in self.pools.all() {
            pool.close();
        }
        self.lease.report(passed);

        if !passed {
            self.recent_queries.print();
            self.print_if_unmigrated();
            self.print_how_to_inspect();
        }
    }

    /// A missing table is otherwise a riddle. What the test failed on cannot be seen from here.
    fn print_if_unmigrated(&self) {
        let source = &self.lease.grant.schema;
        if *source != SchemaSource::DefaultFolder || self.options.setup.is_some() {
            return;
        }

        let migrations = self.options.migrations(source);
        if migrations.is_ok_and(|migrations| migrations.folder().is_none()) {
            eprintln!(
                "yorm-test: no migrations were found, so the database was empty. \
                 There is no folder `migrations` in {} or in its workspace's root.\n\
                 hint: if a table is missing, write `migrations = \"path\"` in the attribute \
                 or in .config/yorm.toml, or name a function with `setup`",
                self.options.package.display()
            );
        }
    }

    fn print_how_to_inspect(&self) {
        let grant = &self.lease.grant;
        let name = &grant.name;

        if grant.keep_failed {
            eprintln!(
                "yorm-test: the database {name} is kept until `yorm test clean`. \
                 Open it with:\n  {}",
                command_line(&grant.shell)
            );
        } else {
            eprintln!(
                "yorm-test: the database was {name}. \
                 To keep it, run again with YORM_TEST_KEEP=failed"
            );
        }
    }
}

impl Drop for TestDbInner {
    fn drop(&mut self) {
        // The lease itself ends when the pools are dropped, of which the test may have clones.
        if std::thread::panicking() {
            self.conclude(false);
            self.lease.end();
        } else {
            self.lease.report(true);
        }
    }
}
