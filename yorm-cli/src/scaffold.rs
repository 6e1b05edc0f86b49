//! Writing new files.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use yorm::__private::ErrorExt;
use yorm::{Error, Result};

use crate::say;

/// It never overwrites.
pub(crate) fn create(path: &Path, text: &str) -> Result<()> {
    let written = path
        .parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| File::create_new(path)?.write_all(text.as_bytes()));
    written.map_err(|error| Error::file(path, None, format_args!("cannot be created: {error}")))?;
    let here = std::env::current_dir().unwrap_or_default();
    say!(
        "created {}",
        path.strip_prefix(here).unwrap_or(path).display()
    );
    Ok(())
}

/// A name for part of a file's, with its words joined by `_`.
pub(crate) fn file_name(name: &str) -> Result<String> {
    let joined = name.split_whitespace().collect::<Vec<_>>().join("_");
    if joined.is_empty()
        || !joined
            .chars()
            .all(|c| c.is_alphanumeric() || "_-".contains(c))
    {
        return Err(
            Error::invalid(format!("`{name}` cannot be part of a file's name"))
                .hint("use letters, digits, `_` and `-`"),
        );
    }
    Ok(joined)
}
