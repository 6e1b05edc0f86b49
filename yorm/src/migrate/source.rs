//! Where migrations come from.

mod files;
mod layout;
mod sqlx_toml;

use std::path::{Path, PathBuf};

use files::Files;
use sha2::{Digest, Sha256};
use sqlx_toml::SqlxSettings;

use super::history::{Checksum, History, Migration, Step, Version};
use super::ledger::{Format, Ledger};
use super::{RustMigration, Script};
use crate::text::TomlFile;
use crate::{Engine, Result};

/// A set of migrations, in sqlx's layout or Diesel's.
///
/// Nothing is read until the migrations are used. Subfolders named `postgres`, `mysql` and
/// `sqlite` hold the migrations of one engine, and take the place of a shared one with the same version.
#[derive(Debug, Clone)]
pub struct Migrations {
    source: Source,
    /// The Rust migrations of an embedded folder.
    compiled: fn() -> Vec<RustMigration>,
    added: Vec<RustMigration>,
    ledger: Option<String>,
}

#[derive(Debug, Clone)]
enum Source {
    None,
    Folder {
        folder: PathBuf,
        sqlx_toml: Option<PathBuf>,
    },
    Embedded {
        files: &'static [(&'static str, &'static [u8])],
        sqlx_toml: Option<&'static [u8]>,
    },
    Sqlx(&'static sqlx::migrate::Migrator),
}

impl Migrations {
    /// No migrations at all.
    pub const fn none() -> Self {
        Self::of(Source::None)
    }

    /// The migrations in a folder.
    pub fn from_dir(folder: impl Into<PathBuf>) -> Self {
        Self::of(Source::Folder {
            folder: folder.into(),
            sqlx_toml: None,
        })
    }

    /// The migrations of a cargo package as sqlx finds them, following its `sqlx.toml`.
    ///
    /// Without a `folder`, a package that lacks the usual one has no migrations.
    pub(crate) fn of_package(root: &Path, folder: Option<&Path>) -> Result<Self> {
        let sqlx_toml = Some(root.join("sqlx.toml")).filter(|path| path.exists());
        let settings = SqlxSettings::from(sqlx_toml.as_deref().map(TomlFile::read).transpose()?)?;
        let folder = match folder.or(settings.migrations_dir.as_deref()) {
            Some(folder) => root.join(folder),
            None if root.join("migrations").is_dir() => root.join("migrations"),
            None => return Ok(Self::none()),
        };
        Ok(Self::of(Source::Folder { folder, sqlx_toml }))
    }

    pub(crate) const fn embedded(
        files: &'static [(&'static str, &'static [u8])],
        sqlx_toml: Option<&'static [u8]>,
        compiled: fn() -> Vec<RustMigration>,
    ) -> Self {
        Self {
            source: Source::Embedded { files, sqlx_toml },
            compiled,
            added: Vec::new(),
            ledger: None,
        }
    }

    const fn of(source: Source) -> Self {
        Self {
            source,
            compiled: Vec::new,
            added: Vec::new(),
            ledger: None,
        }
    }

    /// Adds a migration in Rust, which takes its place among the others by its version.
    #[must_use]
    pub fn with(mut self, migration: RustMigration) -> Self {
        self.added.push(migration);
        self
    }

    /// Keeps the ledger in another table, given as `name` or `schema.name`.
    #[must_use]
    pub fn ledger(mut self, table: impl Into<String>) -> Self {
        self.ledger = Some(table.into());
        self
    }

    pub(crate) fn folder(&self) -> Option<&Path> {
        if let Source::Folder { folder, .. } = &self.source {
            Some(folder)
        } else {
            None
        }
    }

    /// Reads the files, to find their mistakes without a database.
    pub(crate) fn validate(&self, engine: Engine) -> Result<()> {
        self.history(engine).map(drop)
    }

    fn rust(&self) -> Vec<RustMigration> {
        [(self.compiled)(), self.added.clone()].concat()
    }

    /// A hash of everything that decides what the migrations do, wherever they are stored.
    pub(crate) fn fingerprint(&self, engine: Engine) -> Result<[u8; 32]> {
        let mut digest = Sha256::new();
        let mut add = |bytes: &[u8]| {
            digest.update(bytes.len().to_le_bytes());
            digest.update(bytes);
        };
        add(format!("{:?}", (self.rust(), &self.ledger)).as_bytes());
        if let Source::Sqlx(migrator) = &self.source {
            add(format!("{:?}", (&migrator.table_name, &migrator.create_schemas)).as_bytes());
            for migration in migrator.iter() {
                add(&[
                    &migration.version.to_le_bytes(),
                    migration.description.as_bytes(),
                    &migration.checksum,
                ]
                .concat());
            }
        } else if let Some(files) = self.files(engine)? {
            add(format!("{:?}", self.settings()?).as_bytes());
            for name in files.names() {
                add(name.as_bytes());
                add(&files.read(name)?);
            }
        }
        Ok(digest.finalize().into())
    }

    /// Reads the migrations. There is no history, and so no ledger, when there is no source.
    pub(crate) fn history(&self, engine: Engine) -> Result<Option<History>> {
        let rust = self.rust();
        let versions: Vec<_> = rust.iter().map(|migration| migration.version).collect();
        let mut history = match (&self.source, self.files(engine)?) {
            (Source::Sqlx(migrator), _) => from_migrator(migrator)?,
            (_, Some(files)) => layout::read(&files, engine, self.settings()?, &versions)?,
            (_, None) if rust.is_empty() => return Ok(None),
            (_, None) => History {
                migrations: Vec::new(),
                ledger: Ledger::new(Format::Sqlx, None),
                schemas: Vec::new(),
                ignore_missing: false,
            },
        };
        let format = history.ledger.format;
        history.migrations.extend(
            rust.into_iter()
                .map(|migration| migration.recorded_in(format)),
        );
        if let Some(table) = &self.ledger {
            history.ledger = Ledger::new(format, Some(table));
        }
        history.sort()?;
        Ok(Some(history))
    }

    fn files(&self, engine: Engine) -> Result<Option<Files<'_>>> {
        Ok(match &self.source {
            Source::Folder { folder, .. } => Some(Files::in_folder(folder, engine)?),
            Source::Embedded { files, .. } => Some(Files::embedded(files, engine)),
            Source::None | Source::Sqlx(_) => None,
        })
    }

    fn settings(&self) -> Result<SqlxSettings> {
        SqlxSettings::from(match &self.source {
            Source::Folder {
                sqlx_toml: Some(path),
                ..
            } => Some(TomlFile::read(path)?),
            Source::Embedded {
                sqlx_toml: Some(bytes),
                ..
            } => Some(TomlFile::from_bytes(Path::new("sqlx.toml"), bytes)?),
            _ => None,
        })
    }
}

/// The migrations that `sqlx::migrate!()` embedded.
impl From<&'static sqlx::migrate::Migrator> for Migrations {
    fn from(migrator: &'static sqlx::migrate::Migrator) -> Self {
        Self::of(Source::Sqlx(migrator))
    }
}

impl From<&Migrations> for Migrations {
    fn from(migrations: &Migrations) -> Self {
        migrations.clone()
    }
}

fn from_migrator(migrator: &sqlx::migrate::Migrator) -> Result<History> {
    let step = |migration: &sqlx::migrate::Migration| {
        let name = format!(
            "{}_{}{}",
            migration.version,
            migration.description.replace(' ', "_"),
            migration.migration_type.suffix()
        );
        Ok::<_, crate::Error>(Step::sql(
            Script::new("migration", &name, migration.sql.as_str().as_bytes())?,
            !migration.no_tx,
        ))
    };
    let convert = |up: &sqlx::migrate::Migration| {
        let down = migrator
            .iter()
            .find(|other| other.version == up.version && other.migration_type.is_down_migration());
        Ok(Migration {
            version: Version::Number(up.version),
            description: up.description.to_string(),
            up: step(up)?,
            down: down.map(step).transpose()?,
            checksum: Checksum(up.checksum.to_vec()),
        })
    };
    Ok(History {
        migrations: migrator
            .iter()
            .filter(|migration| migration.migration_type.is_up_migration())
            .map(convert)
            .collect::<Result<_>>()?,
        ledger: Ledger::new(Format::Sqlx, Some(&migrator.table_name)),
        schemas: migrator
            .create_schemas
            .iter()
            .map(ToString::to_string)
            .collect(),
        ignore_missing: migrator.ignore_missing,
    })
}
