//! Finds the files that a project keeps at or above the current package.

mod dotenv_file;

use std::path::{Path, PathBuf};

pub use dotenv_file::Dotenv;

use super::file;
use super::toml_file::TomlFile;
use crate::Result;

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
pub fn dotenv(start: &Path) -> Result<Dotenv> {
    let Some(path) = find_dotenv(start) else {
        return Ok(Dotenv::default());
    };

    // A byte that is not UTF-8 spoils its own line, and no other.
    let bytes = file::read_bytes(&path)?;
    let text = file::decode(&path, &bytes);
    let text = text.unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned());

    Ok(Dotenv::parse(path, &text))
}

fn find_dotenv(start: &Path) -> Option<PathBuf> {
    // It must be a file, since a Python environment may be a folder of this name.
    start
        .ancestors()
        .map(|folder| folder.join(".env"))
        .find(|path| path.is_file())
}
