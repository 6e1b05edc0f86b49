//! Asking for a database without the attribute.

use std::path::PathBuf;

use crate::test_process::fixture::Fixture;
use crate::test_process::lease::{Source, Wish};
use crate::{Engine, Isolation, Migrations, Result, TestDb};

/// The choices that the attribute's arguments make. See [`TestDb::builder`].
#[derive(Debug, Default)]
#[must_use]
pub struct TestDbBuilder {
    wish: Wish,
    fixtures: Vec<PathBuf>,
}

impl TestDbBuilder {
    /// Chooses the engine.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.wish.engine = Some(engine);
        self
    }

    /// Chooses the mode. In [`Isolation::Rollback`], end the test with [`TestDb::finish`].
    pub fn isolation(mut self, isolation: Isolation) -> Self {
        self.wish.isolation = Some(isolation);
        self
    }

    /// Chooses the migrations: a [`Migrations`], or a `&'static sqlx::migrate::Migrator`.
    pub fn migrations(mut self, migrations: impl Into<Migrations>) -> Self {
        self.wish.source = Source::Given(migrations.into());
        self
    }

    /// Adds a file to run after the migrations. The path is relative to the package's `Cargo.toml`.
    pub fn fixture(mut self, path: impl Into<PathBuf>) -> Self {
        self.fixtures.push(path.into());
        self
    }

    pub(crate) fn package(mut self, folder: PathBuf) -> Self {
        self.wish.package = folder;
        self
    }

    /// Chooses the server, whatever the settings say.
    pub(crate) fn server(mut self, url: &str) -> Result<Self> {
        let engine = yorm::__private::Address::parse(url)?.engine();
        self.wish.variables.extend(
            crate::shared::config::url_variable(engine)
                .map(|name| (name.to_owned(), url.to_owned())),
        );
        Ok(self.engine(engine))
    }

    /// Waits for the database.
    pub async fn create(mut self) -> Result<TestDb> {
        let given = Some(self.wish.package).filter(|package| package.is_absolute());
        let package = given.or_else(|| std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from));
        self.wish.package = package
            .or_else(|| std::env::current_dir().ok())
            .unwrap_or_default();
        let read = |path: &PathBuf| {
            Fixture::new(
                &path.to_string_lossy(),
                &yorm::__private::read_bytes(&self.wish.package.join(path))?,
            )
        };
        let fixtures = self.fixtures.iter().map(read).collect::<Result<_>>()?;
        TestDb::lease(self.wish, fixtures).await
    }
}
