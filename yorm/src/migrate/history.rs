//! The migrations for one engine, read and put in order.

use std::fmt;

use sha2::{Digest, Sha384};

use super::ledger::Ledger;
use super::{Code, Script};
use crate::{Error, Result};

pub(crate) struct History {
    pub(crate) migrations: Vec<Migration>,
    pub(crate) ledger: Ledger,
    /// Schemas to create before the ledger, which may be in one of them.
    pub(crate) schemas: Vec<String>,
    /// Whether the ledger may list migrations that are not here.
    pub(crate) ignore_missing: bool,
}

/// Each tool has its own order: sqlx compares numbers, and Diesel compares text.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Version {
    Number(i64),
    Text(String),
}

pub(crate) struct Migration {
    pub(crate) version: Version,
    pub(crate) description: String,
    pub(crate) up: Step,
    pub(crate) down: Option<Step>,
    pub(crate) checksum: Checksum,
}

/// One direction of a migration.
pub(crate) struct Step {
    pub(crate) work: Work,
    pub(crate) in_transaction: bool,
}

pub(crate) enum Work {
    Sql(Script),
    Rust { name: String, code: Code },
}

impl Step {
    pub(crate) fn sql(script: Script, in_transaction: bool) -> Self {
        Self {
            work: Work::Sql(script),
            in_transaction,
        }
    }

    /// The name of its file.
    pub(crate) fn name(&self) -> &str {
        match &self.work {
            Work::Sql(script) => script.name(),
            Work::Rust { name, .. } => name,
        }
    }
}

/// SHA-384 of the file as it was saved, which is what sqlx records.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Checksum(pub(crate) Vec<u8>);

impl Checksum {
    pub(crate) fn of(text: &str, ignored: &[char]) -> Self {
        let mut digest = Sha384::new();
        text.split(ignored).for_each(|piece| digest.update(piece));
        Self(digest.finalize().to_vec())
    }
}

impl Migration {
    /// Whether this is what was recorded, give or take a byte-order mark and line ends.
    pub(crate) fn matches(&self, recorded: &Checksum) -> bool {
        let saved_otherwise = || {
            let Work::Sql(script) = &self.up.work else {
                return false;
            };
            let unix = script.text().replace("\r\n", "\n");
            let windows = unix.replace('\n', "\r\n");
            [unix, windows].iter().any(|text| {
                ["", "\u{FEFF}"]
                    .iter()
                    .any(|mark| Checksum::of(&format!("{mark}{text}"), &[]) == *recorded)
            })
        };
        self.checksum == *recorded || saved_otherwise()
    }
}

impl History {
    pub(crate) fn get(&self, version: &Version) -> Option<&Migration> {
        self.migrations
            .iter()
            .find(|migration| migration.version == *version)
    }

    /// The migration with this version, or this name with or without its extensions.
    pub(crate) fn named(&self, name: &str) -> Result<&Migration> {
        let is_it = |migration: &&Migration| {
            let file = migration.up.name();
            let number = name.parse().map(Version::Number);
            number.as_ref() == Ok(&migration.version)
                || migration.version.to_string() == name
                || file == name
                || file
                    .split(['.', '/'])
                    .any(|part| part == name && part.contains('_'))
        };
        let suggestion = || {
            crate::text::did_you_mean(
                name,
                self.migrations.iter().map(|migration| migration.up.name()),
            )
        };
        self.migrations.iter().find(is_it).ok_or_else(|| {
            Error::migration(format!("there is no migration `{name}`{}", suggestion()))
        })
    }

    pub(crate) fn sort(&mut self) -> Result<()> {
        self.migrations.sort_by(|a, b| a.version.cmp(&b.version));
        match self
            .migrations
            .windows(2)
            .find(|pair| pair[0].version == pair[1].version)
        {
            Some([first, second]) => Err(Error::migration(format!(
                "the migrations {} and {} both have version {}",
                first.up.name(),
                second.up.name(),
                first.version
            ))
            .hint("give the later one a version of its own")),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Version::Number(number) => number.fmt(f),
            Version::Text(text) => text.fmt(f),
        }
    }
}
