//! The `[migrate]` table of `sqlx.toml`.

use std::path::PathBuf;

use serde::Deserialize;

use crate::Result;
use crate::text::TomlFile;

#[derive(Default, Deserialize)]
#[serde(default)]
struct SqlxToml {
    migrate: SqlxSettings,
}

/// The settings that yorm follows. Other keys are sqlx's to check, since a later sqlx may add some.
#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(super) struct SqlxSettings {
    pub(super) migrations_dir: Option<PathBuf>,
    /// The ledger's table.
    pub(super) table_name: Option<String>,
    /// Schemas to create before the ledger.
    pub(super) create_schemas: Vec<String>,
    /// Characters to leave out of checksums.
    pub(super) ignored_chars: Vec<char>,
    pub(super) unrecognized_sql_files: UnrecognizedFiles,
}

/// What to do about a `.sql` file that is not named like a migration.
#[derive(Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum UnrecognizedFiles {
    #[default]
    Error,
    Warn,
    Ignore,
}

impl SqlxSettings {
    pub(super) fn parse(file: TomlFile) -> Result<Self> {
        Ok(file.parse::<SqlxToml>()?.migrate)
    }
}
