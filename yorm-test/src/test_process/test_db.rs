//! The database that a test holds.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::shared::kept::command_line;
use crate::shared::protocol::Grant;
use crate::test_process::fixture::{self, Fixture};
use crate::test_process::lease::{Lease, Wish};
use crate::test_process::pool::{self, AnyPool};
use crate::test_process::queries::Recent;
use crate::{Db, Engine, Error, Isolation, Migrations, Result, TestDbBuilder, failure};

/// A migrated database that no other test uses. It is given back when the last clone is dropped.
///
/// ```no_run
/// # async fn test() -> yorm_test::Result<()> {
/// let db = yorm_test::TestDb::new().await?;
/// let pool: sqlx::PgPool = db.pool()?;
/// println!("{} is at {}", db.name(), db.url());
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct TestDb(Arc<Held>);

struct Held {
    grant: Grant,
    fixtures: Vec<Fixture>,
    pool: Box<dyn AnyPool>,
    db: Db,
    recent: Recent,
    wish: Wish,
    lease: Lease,
    is_over: AtomicBool,
}

impl TestDb {
    /// A database with the package's migrations, as `#[yorm_test::db]` gives.
    pub async fn new() -> Result<Self> {
        Self::builder().create().await
    }

    /// Chooses the engine, the mode, the migrations or fixtures first.
    pub fn builder() -> TestDbBuilder {
        TestDbBuilder::default()
    }

    pub(crate) async fn lease(wish: Wish, fixtures: Vec<Fixture>) -> Result<Self> {
        let (lease, grant) = Lease::take(&wish).await?;
        if grant.keeps_failed {
            // Said now, because a test that is killed says nothing later.
            eprintln!(
                "yorm-test: if this test fails, its database is kept: {}",
                command_line(&grant.shell)
            );
        }
        let pool = pool::open(&grant.address, grant.isolation)?;
        let db = pool.db();
        let db = Self(Arc::new(Held {
            grant,
            fixtures,
            pool,
            recent: Recent::of(&db),
            db,
            wish,
            lease,
            is_over: AtomicBool::new(false),
        }));
        db.load_fixtures().await.inspect_err(|_| db.end(false))?;
        Ok(db)
    }

    /// The database's name: `yorm_` and a UUID.
    pub fn name(&self) -> &str {
        &self.0.grant.name
    }

    /// The URL, with the password if there is one, for code that connects by itself.
    ///
    /// Stop whatever uses it before the test ends. In [`Isolation::Rollback`], such connections are
    /// outside the test's transaction.
    pub fn url(&self) -> &str {
        self.0.grant.address.expose()
    }

    /// The program and the arguments that open it.
    pub(crate) fn shell(&self) -> &[String] {
        &self.0.grant.shell
    }

    /// The engine.
    pub fn engine(&self) -> Engine {
        self.0.grant.address.engine()
    }

    /// The mode, which the configuration may have chosen.
    pub fn isolation(&self) -> Isolation {
        self.0.grant.isolation
    }

    /// The test's pool, which is closed when the test ends. Another engine's type is an error.
    pub fn pool<DB: sqlx::Database>(&self) -> Result<sqlx::Pool<DB>> {
        let pool = self.0.pool.as_any().downcast_ref::<sqlx::Pool<DB>>();
        pool.cloned().ok_or_else(|| {
            failure!(
                "this test's database is on {}, and not on {}",
                self.engine(),
                DB::NAME
            )
        })
    }

    /// The query builder, on the test's pool. Under the attribute it is also the default database.
    pub fn db(&self) -> Db {
        self.0.db.clone()
    }

    /// Takes the test's migrations up, down and up again on another, empty database, and fails with
    /// what each `down` does not undo. See [`check_migrations!`](crate::check_migrations).
    pub async fn check_migrations(&self) -> Result<()> {
        let scratch = Self::builder()
            .engine(self.engine())
            .isolation(Isolation::Fresh)
            .migrations(Migrations::none())
            .create()
            .await?;
        let report = scratch
            .db()
            .migrator(self.0.wish.migrations(&self.0.grant.recipe)?)
            .check()
            .await?;
        match (report.problems.is_empty(), report.passed.is_empty()) {
            (true, false) => Ok(()),
            (true, true) => Err(failure!(
                "no migration has a `down`, so there is nothing to check"
            )),
            (false, _) => Err(failure!("{report}")),
        }
    }

    /// Empties every table but the named ones, and restarts their ids.
    ///
    /// Migration ledgers and the tables of extensions are always kept. If a kept table refers to
    /// one that would be emptied, nothing changes and the error names both.
    pub async fn truncate_except(&self, kept: &[&str]) -> Result<()> {
        yorm::__private::truncate_except(&mut self.0.pool.session().await?, kept).await
    }

    /// Puts the database back to how the test got it: migrated, and with its fixtures.
    ///
    /// The name and the pool stay valid. No connection of the pool may be in use meanwhile, and
    /// other connections are ended.
    pub async fn reset(&self) -> Result<()> {
        self.0.pool.drain().await?;
        self.0.lease.reset().await?;
        self.load_fixtures().await
    }

    /// Gives the database back now, after the checks that [`Isolation::Rollback`] makes at the end.
    ///
    /// The attribute does this by itself. Dropping gives it back without the checks.
    pub async fn finish(self) -> Result<()> {
        let verdict = self.verdict().await;
        self.end(verdict.is_ok());
        verdict
    }

    pub(crate) async fn verdict(&self) -> Result<()> {
        if self.0.is_over.load(Ordering::Relaxed) {
            Ok(())
        } else {
            self.0.pool.verdict().await
        }
    }

    /// Lets what a failed test did in its transaction be seen in the database that is kept.
    pub(crate) async fn preserve(&self) {
        if self.0.grant.keeps_failed {
            self.0.pool.commit().await;
        }
    }

    pub(crate) async fn lost(&self) -> Error {
        let error = self.0.lease.lost().await;
        if self.0.is_over.load(Ordering::Relaxed) {
            std::future::pending().await
        } else {
            error
        }
    }

    pub(crate) async fn drive<T>(&self, test: impl Future<Output = T>) -> T {
        crate::test_process::connection_reuse::hold_back(test, || self.0.pool.is_returning()).await
    }

    pub(crate) fn end(&self, passed: bool) {
        self.0.end(passed);
    }

    async fn load_fixtures(&self) -> Result<()> {
        if self.0.fixtures.is_empty() {
            Ok(())
        } else {
            Box::pin(fixture::load(&self.0.grant.address, &self.0.fixtures)).await
        }
    }
}

impl Held {
    fn end(&self, passed: bool) {
        if self.is_over.swap(true, Ordering::Relaxed) {
            return;
        }
        self.pool.close();
        self.lease.end(passed);
        if !passed {
            self.recent.print();
        }
        match (
            passed,
            self.grant
                .keeps_failed
                .then(|| command_line(&self.grant.shell)),
        ) {
            (true, _) => {}
            (false, Some(shell)) => eprintln!(
                "yorm-test: the database {} is kept until `yorm test clean`. Open it with:\n  {shell}",
                self.grant.name
            ),
            (false, None) => eprintln!(
                "yorm-test: the database was {}. To keep it, run again with YORM_TEST_KEEP=failed",
                self.grant.name
            ),
        }
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.end(!std::thread::panicking());
    }
}

impl fmt::Debug for TestDb {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TestDb")
            .field(&self.0.grant.address)
            .finish()
    }
}
