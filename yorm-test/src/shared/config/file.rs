//! The `[test]` table of `.config/yorm.toml`.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;
use yorm::__private::TomlFile;

use crate::{Engine, Error, Isolation, Result};

#[derive(Default)]
pub(super) struct ConfigFile {
    /// The folder that holds `.config`. Paths in the file are relative to it.
    pub(super) root: PathBuf,
    pub(super) test: TestTable,
    text: Option<TomlFile>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Document {
    test: TestTable,
    /// `yorm` reads this one.
    #[serde(rename = "environments")]
    _environments: IgnoredAny,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct TestTable {
    pub(super) isolation: Option<Isolation>,
    pub(super) engine: Option<Engine>,
    pub(super) migrations: Option<Folder>,
    pub(super) leave_alone: Vec<String>,
    pub(super) keep: Option<Keep>,
    pub(super) server: Option<Kind>,
    pub(super) postgres: ServerTable,
    pub(super) mysql: ServerTable,
    pub(super) overrides: Vec<Override>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Override {
    pub(super) filter: Spanned<String>,
    pub(super) isolation: Option<Isolation>,
    pub(super) engine: Option<Engine>,
    pub(super) migrations: Option<Folder>,
    pub(super) leave_alone: Option<Vec<String>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ServerTable {
    pub(super) url: Option<Spanned<String>>,
    pub(super) image: Option<String>,
    pub(super) bin: Option<PathBuf>,
    pub(super) settings: BTreeMap<String, Setting>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a folder in quotes, or false")]
pub(super) enum Folder {
    Path(PathBuf),
    Switch(bool),
}

#[derive(PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Keep {
    Never,
    Failed,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Local,
    Docker,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string, a number or a boolean")]
pub(super) enum Setting {
    Text(String),
    Whole(i64),
    Fraction(f64),
    Switch(bool),
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Setting::Text(text) => text.fmt(f),
            Setting::Whole(number) => number.fmt(f),
            Setting::Fraction(number) => number.fmt(f),
            Setting::Switch(on) => f.write_str(if *on { "on" } else { "off" }),
        }
    }
}

impl ConfigFile {
    /// Reads the nearest file at or above a package. Without one, nothing is set.
    pub(super) fn find(package: &Path) -> Result<Self> {
        let Some((root, text)) = yorm::__private::find_config(package)? else {
            return Ok(Self::default());
        };
        Ok(Self {
            root,
            test: text.parse::<Document>()?.test,
            text: Some(text),
        })
    }

    pub(super) fn error_at(&self, offset: usize, message: impl fmt::Display) -> Error {
        match &self.text {
            Some(text) => text.error_at(offset, message),
            None => Error::invalid(message.to_string()),
        }
    }
}
