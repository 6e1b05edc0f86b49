//! Chooses the version and the layout of a new migration, in the style of those that are there.

use std::fs;
use std::path::{Path, PathBuf};

use yorm::Engine;
use yorm::types::Utc;

/// A version that is written shorter than this is a counter, such as `0007`, and not a time.
const SHORTEST_TIMESTAMP: usize = 10;

const PLAIN_TIMESTAMP: &str = "%Y%m%d%H%M%S";
const DIESEL_TIMESTAMP: &str = "%Y-%m-%d-%H%M%S";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FolderLayout {
    /// `<version>_<name>.up.sql`
    Sqlx,
    /// `<version>_<name>/up.sql`
    Diesel,
}

pub(super) struct NextVersion {
    pub(super) version: String,
    pub(super) layout: FolderLayout,
}

/// The version in the name of a file or folder. They are ordered by their numbers.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ExistingVersion {
    number: u64,
    /// As the name has it, with any leading zeros and dashes.
    written: String,
}

pub(super) fn next_version(folder: &Path) -> NextVersion {
    let paths = list_migrations(folder);
    let last = paths.iter().filter_map(|path| version_of(path)).max();

    let layout = if paths.iter().any(|path| path.join("up.sql").exists()) {
        FolderLayout::Diesel
    } else {
        FolderLayout::Sqlx
    };

    let has_dashes = last.as_ref().is_none_or(|last| last.written.contains('-'));
    let format = if layout == FolderLayout::Diesel && has_dashes {
        DIESEL_TIMESTAMP
    } else {
        PLAIN_TIMESTAMP
    };
    let now = Utc::now().format(format).to_string();

    // A counter goes on counting. So does a time that is not yet past, so that two migrations which
    // are made in one second still differ.
    let version = match last {
        Some(last) if last.is_counter() || last.is_at_or_after(&now) => last.plus_one(),
        _ => now,
    };

    NextVersion { version, layout }
}

impl ExistingVersion {
    fn is_counter(&self) -> bool {
        self.written.len() < SHORTEST_TIMESTAMP
    }

    fn is_at_or_after(&self, timestamp: &str) -> bool {
        parse_number(timestamp).is_some_and(|time| self.number >= time)
    }

    /// The next number, with as many digits.
    fn plus_one(&self) -> String {
        let width = self.written.replace('-', "").len();
        format!("{:0width$}", self.number.saturating_add(1))
    }
}

/// Lists what is in the folder and in each engine's subfolder. Any of them may be missing.
fn list_migrations(folder: &Path) -> Vec<PathBuf> {
    let mut folders = vec![folder.to_owned()];
    folders.extend(Engine::ALL.iter().map(|engine| folder.join(engine.key())));

    let mut paths = Vec::new();
    for folder in folders {
        if let Ok(entries) = fs::read_dir(folder) {
            paths.extend(entries.flatten().map(|entry| entry.path()));
        }
    }

    paths
}

fn version_of(path: &Path) -> Option<ExistingVersion> {
    let name = path.file_name()?.to_str()?;
    let (written, _) = name.split_once('_')?;

    Some(ExistingVersion {
        number: parse_number(written)?,
        written: written.to_owned(),
    })
}

fn parse_number(version: &str) -> Option<u64> {
    version.replace('-', "").parse().ok()
}
