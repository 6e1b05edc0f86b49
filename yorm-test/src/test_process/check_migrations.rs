//! Checks that each migration's `down` undoes its `up`.

use crate::{Isolation, Migrations, Result, TestDb, failure};

/// Writes a test that takes each migration up, down and up again, and shows what a `down` fails to
/// undo.
///
/// It takes the arguments of [`db`](macro@crate::db), and calls [`TestDb::check_migrations`]. The
/// test is named `migrations_go_up_down_and_up_again`, so a module can have only one.
///
/// ```no_run,test_harness
/// yorm_test::check_migrations!();
///
/// mod on_other_engines {
///     yorm_test::check_migrations!(engines(mysql, sqlite));
/// }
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

impl TestDb {
    /// Takes the test's migrations up, down and up again on another, empty database.
    ///
    /// [`check_migrations!`](crate::check_migrations) writes a whole test that does this.
    ///
    /// ```
    /// # use yorm_test::{Engine, Migrations, TestDb};
    /// # #[tokio::main]
    /// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// # let builder = TestDb::builder().engine(Engine::Sqlite);
    /// std::fs::write(folder.join("1_tags.up.sql"), "create table tags (id int)")?;
    /// std::fs::write(folder.join("1_tags.down.sql"), "delete from tags")?;
    /// let migrations = Migrations::from_dir(folder);
    /// let test_db = builder.migrations(migrations).create().await?;
    ///
    /// // The `down` leaves the table behind.
    /// let error = test_db.check_migrations().await.unwrap_err();
    /// assert!(error.to_string().contains("tags"));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// If a `down` fails or does not undo everything, in which case the error lists what is left.
    /// Also if no migration has a `down`, since then nothing was checked.
    pub async fn check_migrations(&self) -> Result<()> {
        let empty = Self::builder()
            .engine(self.engine())
            .isolation(Isolation::Fresh)
            .migrations(Migrations::none())
            .create()
            .await?;

        let report = empty.db().migrator(self.migrations()?).check().await?;

        if !report.problems.is_empty() {
            return Err(failure!("{report}"));
        }
        if report.passed.is_empty() {
            return Err(failure!(
                "no migration has a `down`, so there is nothing to check"
            ));
        }
        Ok(())
    }
}
