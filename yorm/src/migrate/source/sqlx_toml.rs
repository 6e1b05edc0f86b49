//! The `[migrate]` table of `sqlx.toml`.

use std::path::PathBuf;

use serde::Deserialize;

use crate::Result;
use crate::text::TomlFile;

/// Other keys are sqlx's to check, since a later sqlx may add some.
#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(super) struct SqlxSettings {
    pub(super) migrations_dir: Option<PathBuf>,
    pub(super) table_name: Option<String>,
    pub(super) create_schemas: Vec<String>,
    pub(super) ignored_chars: Vec<char>,
    pub(super) unrecognized_sql_files: Strictness,
}

#[derive(Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Strictness {
    #[default]
    Error,
    Warn,
    Ignore,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SqlxToml {
    migrate: SqlxSettings,
}

impl SqlxSettings {
    pub(super) fn from(file: Option<TomlFile>) -> Result<Self> {
        Ok(file
            .map(|file| file.parse::<SqlxToml>())
            .transpose()?
            .unwrap_or_default()
            .migrate)
    }
}
