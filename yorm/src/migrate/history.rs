//! All the migrations for one engine, in order, and the ledger that they are recorded in.

use super::callback::Callback;
use super::foreign::ForeignTool;
use super::ledger::{Ledger, LedgerFormat};
use super::migration::{Migration, MigrationVersion};
use crate::text::did_you_mean;
use crate::{Error, Result};

pub(super) struct MigrationHistory {
    pub(super) migrations: Vec<Migration>,
    pub(super) ledger: Ledger,
    /// Schemas to create before the ledger, which may be in one of them.
    pub(super) schemas: Vec<String>,
    /// Whether the ledger may list migrations that are not here.
    pub(super) ignore_missing: bool,
    /// About files that were skipped.
    pub(super) warnings: Vec<String>,
    pub(super) order: MigrationOrder,
    /// The tools that may have applied these files, and recorded that in a ledger of their own.
    pub(super) foreign_tools: Vec<ForeignTool>,
    pub(super) callbacks: Vec<Callback>,
    /// A baseline of Flyway's that the database has passed. The files before it may be gone.
    pub(super) passed_baseline: Option<MigrationVersion>,
}

/// What migrations are sorted by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MigrationOrder {
    Version,
    /// As dbmate does, for which `10_a.sql` comes before `9_b.sql`.
    FileName,
}

impl MigrationHistory {
    /// No migrations, and sqlx's usual ledger.
    pub(super) fn empty() -> Self {
        Self {
            migrations: Vec::new(),
            ledger: Ledger::new(LedgerFormat::Sqlx, None),
            schemas: Vec::new(),
            ignore_missing: false,
            warnings: Vec::new(),
            order: MigrationOrder::Version,
            foreign_tools: Vec::new(),
            callbacks: Vec::new(),
            passed_baseline: None,
        }
    }

    /// Keeps either one of Flyway's baselines or the migrations that it stands for.
    ///
    /// A new database begins with the latest baseline. Any other goes on as it began, which the
    /// `recorded` versions tell.
    pub(super) fn choose_baseline(&mut self, recorded: &[&MigrationVersion]) {
        let versions = self.migrations.iter().map(|migration| &migration.version);
        let baselines: Vec<_> = versions.filter(|version| version.is_baseline()).collect();

        let passed = baselines
            .iter()
            .rfind(|baseline| recorded.iter().any(|version| version.has_reached(baseline)));
        self.passed_baseline = self.passed_baseline.take().max(passed.copied().cloned());

        let chosen = if recorded.is_empty() {
            baselines.last().copied().cloned()
        } else {
            let used = recorded.iter().filter(|version| version.is_baseline());
            used.max().copied().cloned()
        };

        self.migrations.retain(|migration| {
            let version = &migration.version;
            let is_wanted = match &chosen {
                Some(chosen) if version.is_baseline() => version == chosen,
                Some(chosen) => version > chosen,
                None => !version.is_baseline(),
            };
            is_wanted || recorded.contains(&version)
        });
    }

    /// Whether it is in order for the ledger to list a version that has no file.
    pub(super) fn may_lack(&self, version: &MigrationVersion) -> bool {
        let passed = self.passed_baseline.as_ref();
        self.ignore_missing || passed.is_some_and(|baseline| baseline.has_reached(version))
    }

    /// The migrations up to and including the named one.
    pub(super) fn up_to(&self, name: &str) -> Result<&[Migration]> {
        let last = &self.named(name)?.version;
        let migrations = self.migrations.iter();
        let earlier = migrations.take_while(|migration| migration.version != *last);

        Ok(&self.migrations[..=earlier.count()])
    }

    pub(super) fn get(&self, version: &MigrationVersion) -> Option<&Migration> {
        self.migrations
            .iter()
            .find(|migration| migration.version == *version)
    }

    /// Finds the migration that a user means by a version, or a name with or without extensions.
    pub(super) fn named(&self, name: &str) -> Result<&Migration> {
        for migration in &self.migrations {
            if has_version(migration, name) || has_name(migration, name) {
                return Ok(migration);
            }
        }

        let suggestion = did_you_mean(name, self.migrations.iter().map(Migration::name));
        Err(Error::migration(format!(
            "there is no migration `{name}`{suggestion}"
        )))
    }

    /// Puts the migrations in order, and fails if two have the same version.
    pub(super) fn sort(&mut self) -> Result<()> {
        self.migrations.sort_by(|a, b| a.version.cmp(&b.version));

        for pair in self.migrations.windows(2) {
            if let [first, second] = pair
                && first.version == second.version
            {
                let problem = format!(
                    "the migrations {} and {} both have version {}",
                    first.name(),
                    second.name(),
                    first.version
                );
                let hint = "give the later one a version of its own";
                return Err(Error::migration(problem).hint(hint));
            }
        }

        if self.order == MigrationOrder::FileName {
            self.migrations
                .sort_by(|a, b| file_name(a.name()).cmp(file_name(b.name())));
        }
        Ok(())
    }
}

/// The last part of a path.
pub(super) fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn has_version(migration: &Migration, written: &str) -> bool {
    match &migration.version {
        // Compared as a number, so that `0007` finds version 7.
        MigrationVersion::Number(number) => written.parse() == Ok(*number),
        MigrationVersion::Text(text) => text == written,
        version => {
            let written = written.strip_prefix('V').unwrap_or(written);
            MigrationVersion::parse_flyways(written).as_ref() == Some(version)
        }
    }
}

/// Whether `name` is the file's whole name, or the `<version>_<name>` in it.
fn has_name(migration: &Migration, name: &str) -> bool {
    let file = migration.name();

    // The underscore tells that part from the others, such as `up`, `sql` and `postgres`.
    let is_main_part = name.contains('_') && file.split(['.', '/']).any(|part| part == name);

    // A version of Flyway's may have dots in it.
    let is_stem = name.contains("__") && file_name(file).trim_end_matches(".sql") == name;
    file == name || is_main_part || is_stem
}
