//! The files that a project keeps at or above the current package.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::TomlFile;
use crate::{Error, Result};

/// The nearest `.config/yorm.toml`, and the folder that holds its `.config`.
pub fn find_config(start: &Path) -> Result<Option<(PathBuf, TomlFile)>> {
    let found = start
        .ancestors()
        .map(|root| (root, root.join(".config/yorm.toml")))
        .find(|(_, file)| file.exists());
    found
        .map(|(root, file)| Ok((root.to_owned(), TomlFile::read(&file)?)))
        .transpose()
}

/// The variables of the nearest `.env`. The process's environment is left as it is.
pub fn dotenv(start: &Path) -> Result<BTreeMap<String, String>> {
    // A Python environment may be a folder of this name.
    let Some(path) = start
        .ancestors()
        .map(|folder| folder.join(".env"))
        .find(|path| path.is_file())
    else {
        return Ok(BTreeMap::new());
    };
    let text = super::read(&path)?;
    let mut variables = BTreeMap::new();
    for pair in dotenvy::from_read_iter(text.as_bytes()) {
        // The parser's own message repeats the line, which may hold a password.
        let (name, value) = pair.map_err(|error| {
            let offset = if let dotenvy::Error::LineParse(line, _) = error {
                text.find(line.trim_end())
            } else {
                None
            };
            Error::file(
                &path,
                offset.map(|offset| super::line_of(&text, offset)),
                "this is not of the form NAME=value",
            )
            .hint("put a value that has spaces or quotes in single quotes")
        })?;
        variables.entry(name).or_insert(value);
    }
    Ok(variables)
}
