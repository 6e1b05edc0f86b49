//! Chooses the version of a new migration, in the style of those that are there.

use std::path::{Path, PathBuf};

use yorm::__private::ErrorExt;
use yorm::types::Utc;
use yorm::{Error, Result};

use super::layout::{FolderLayout, flyway_files, list_migrations};

/// A version that is written shorter than this is a counter, such as `0007`, and not a time.
const SHORTEST_TIMESTAMP: usize = 10;

const PLAIN_TIMESTAMP: &str = "%Y%m%d%H%M%S";
const DIESEL_TIMESTAMP: &str = "%Y-%m-%d-%H%M%S";

pub(super) struct NextVersion {
    pub(super) version: String,
    /// Where its files go.
    pub(super) folder: PathBuf,
}

/// The version in the name of a file or folder. They are ordered by their numbers.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ExistingVersion {
    number: u64,
    /// As the name has it, with any leading zeros and dashes.
    written: String,
}

pub(super) fn next_version(folder: &Path, layout: FolderLayout) -> Result<NextVersion> {
    if let FolderLayout::Flyway { .. } = layout {
        return Ok(next_flyway_version(folder));
    }

    let paths = list_migrations(folder);
    let mut last = paths
        .iter()
        .filter_map(|path| version_of(path, layout))
        .max();

    // Prisma's `0_init` begins no counter.
    let is_prismas = matches!(layout, FolderLayout::Prisma { .. });
    last.take_if(|last| is_prismas && last.number == 0);

    let has_dashes = last.as_ref().is_none_or(|last| last.written.contains('-'));
    let format = if layout == FolderLayout::Diesel && has_dashes {
        DIESEL_TIMESTAMP
    } else {
        PLAIN_TIMESTAMP
    };
    let now = Utc::now().format(format).to_string();

    // A counter goes on counting. So does a time that is not yet past, so that two migrations which
    // are made in one second still differ.
    let version = match &last {
        Some(last) if last.is_counter() || last.is_at_or_after(&now) => last.plus_one(),
        _ => now,
    };

    if let Some(ExistingVersion { written, .. }) = last
        && (is_prismas || layout == FolderLayout::Dbmate)
        && version < written
    {
        let problem =
            format!("these migrations are sorted by name, so {version} would run before {written}");
        return Err(
            Error::invalid(problem).hint("write the file yourself, with a name that sorts last")
        );
    }

    let folder = folder.to_owned();
    Ok(NextVersion { version, folder })
}

/// Counts the last part of the highest version up, unless it is a time. The file goes beside it.
fn next_flyway_version(folder: &Path) -> NextVersion {
    let files = flyway_files(folder);
    let Some(last) = files.iter().max_by_key(|file| &file.parts) else {
        return NextVersion {
            version: "1".to_owned(),
            folder: folder.to_owned(),
        };
    };

    let start = last
        .version
        .trim_end_matches(|digit: char| digit.is_ascii_digit());
    let width = last.version.len() - start.len();
    let next = last.parts[last.parts.len() - 1].saturating_add(1);
    let counted = format!("{start}{next:0width$}");

    let now = Utc::now().format(PLAIN_TIMESTAMP).to_string();
    let is_past_time = start.is_empty() && width == now.len() && counted < now;

    NextVersion {
        version: if is_past_time { now } else { counted },
        folder: last.path.parent().unwrap_or(folder).to_owned(),
    }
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

fn version_of(path: &Path, layout: FolderLayout) -> Option<ExistingVersion> {
    let name = path.file_name()?.to_str()?;
    let (written, _) = if layout == FolderLayout::Dbmate {
        name.split_once(|character: char| !character.is_ascii_digit())?
    } else {
        name.split_once('_')?
    };

    Some(ExistingVersion {
        number: parse_number(written)?,
        written: written.to_owned(),
    })
}

fn parse_number(version: &str) -> Option<u64> {
    version.replace('-', "").parse().ok()
}
