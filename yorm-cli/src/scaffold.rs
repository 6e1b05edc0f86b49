//! Names and writes the new files of `init`, `migrate make` and `seed make`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use yorm::__private::ErrorExt;
use yorm::{Error, Result};

use crate::output::say;

/// Creates a file and its folders, and says so. It never overwrites.
pub(crate) fn create_file(path: &Path, text: &str) -> Result<()> {
    if let Err(error) = write_new(path, text) {
        let problem = format!("cannot be created: {error}");
        return Err(Error::file(path, None, problem));
    }

    let current_dir = std::env::current_dir().unwrap_or_default();
    let shown_path = path.strip_prefix(current_dir).unwrap_or(path);
    say!("created {}", shown_path.display());
    Ok(())
}

fn write_new(path: &Path, text: &str) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }

    File::create_new(path)?.write_all(text.as_bytes())
}

/// Joins the words of a name with `_`, and checks that it can be part of a file's name.
pub(crate) fn file_name_part(name: &str) -> Result<String> {
    let words: Vec<&str> = name.split_whitespace().collect();
    let joined = words.join("_");

    if joined.is_empty() || !joined.chars().all(is_allowed_in_name) {
        let problem = format!("`{name}` cannot be part of a file's name");
        return Err(Error::invalid(problem).hint("use letters, digits, `_` and `-`"));
    }

    Ok(joined)
}

fn is_allowed_in_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '-')
}
