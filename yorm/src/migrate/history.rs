//! All the migrations for one engine, in order, and the ledger that they are recorded in.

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
        }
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

        Ok(())
    }
}

fn has_version(migration: &Migration, written: &str) -> bool {
    match &migration.version {
        // Compared as a number, so that `0007` finds version 7.
        MigrationVersion::Number(number) => written.parse() == Ok(*number),
        MigrationVersion::Text(text) => text == written,
    }
}

/// Whether `name` is the file's whole name, or the `<version>_<name>` in it.
fn has_name(migration: &Migration, name: &str) -> bool {
    let file = migration.name();

    // The underscore tells that part from the others, such as `up`, `sql` and `postgres`.
    let is_main_part = name.contains('_') && file.split(['.', '/']).any(|part| part == name);
    file == name || is_main_part
}
