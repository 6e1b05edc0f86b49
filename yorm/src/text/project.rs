//! Finds the files that a project keeps at or above the current package.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::file;
use super::message::line_of;
use super::toml_file::TomlFile;
use crate::{Error, Result};

/// The folder that holds the nearest `.config/yorm.toml`'s `.config`, and that file.
pub fn find_config(start: &Path) -> Result<Option<(PathBuf, TomlFile)>> {
    for root in start.ancestors() {
        let path = root.join(".config/yorm.toml");
        if path.exists() {
            return Ok(Some((root.to_owned(), TomlFile::read(&path)?)));
        }
    }
    Ok(None)
}

/// The variables of the nearest `.env`. The process's environment is left as it is.
pub fn dotenv(start: &Path) -> Result<BTreeMap<String, String>> {
    let mut variables = BTreeMap::new();
    let Some(path) = find_dotenv(start) else {
        return Ok(variables);
    };

    let text = file::read(&path)?;
    for parsed in dotenvy::from_read_iter(text.as_bytes()) {
        let (name, value) = parsed.map_err(|error| invalid_line(&path, &text, &error))?;
        // Of a name that is given twice, the first value counts.
        variables.entry(name).or_insert(value);
    }

    Ok(variables)
}

fn find_dotenv(start: &Path) -> Option<PathBuf> {
    // It must be a file, since a Python environment may be a folder of this name.
    start
        .ancestors()
        .map(|folder| folder.join(".env"))
        .find(|path| path.is_file())
}

/// Takes the place of the parser's own error, which repeats a line that may hold a password.
fn invalid_line(path: &Path, text: &str, error: &dotenvy::Error) -> Error {
    let offset = match error {
        dotenvy::Error::LineParse(content, _) => text.find(content.trim_end()),
        _ => None,
    };
    let line = offset.map(|offset| line_of(text, offset));

    Error::file(path, line, "this is not of the form NAME=value")
        .hint("put a value that has spaces or quotes in single quotes")
}
