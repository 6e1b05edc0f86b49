//! TOML files whose mistakes are reported with their line.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::file;
use super::message::{did_you_mean, excerpt, line_of};
use crate::{Error, Result};

/// The text of a TOML file, kept so that later checks can point into it.
#[derive(Debug, Clone)]
pub struct TomlFile {
    path: PathBuf,
    text: String,
}

impl TomlFile {
    /// Reads the file without parsing it.
    pub fn read(path: &Path) -> Result<Self> {
        Self::from_bytes(path, &file::read_bytes(path)?)
    }

    pub(crate) fn from_bytes(path: &Path, bytes: &[u8]) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            text: file::decode(path, bytes)?,
        })
    }

    /// Where the file is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Parses the whole file.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text).map_err(|error| {
            let message = with_suggestion(error.message());
            match error.span() {
                Some(span) => self.error_at(span.start, message),
                None => Error::file(&self.path, None, message),
            }
        })
    }

    /// An error about whatever stands at a byte offset. It shows that line, unless the line may
    /// hold a password.
    pub fn error_at(&self, offset: usize, message: impl Display) -> Error {
        let line = line_of(&self.text, offset);
        let mut message = message.to_string();

        // serde repeats a value that it refuses, and a URL may have a password in it.
        if has_url(&message) {
            return Error::file(&self.path, Some(line), "a URL does not belong here");
        }

        let excerpt = excerpt(&self.text, line);
        let may_hold_password = has_url(&excerpt) || excerpt.to_lowercase().contains("password");
        if !may_hold_password {
            message += &excerpt;
        }

        Error::file(&self.path, Some(line), message)
    }
}

fn has_url(text: &str) -> bool {
    text.contains("://")
}

/// Adds the closest known name to serde's message about an unknown one, which reads
/// ``unknown field `a`, expected one of `b`, `c` ``.
fn with_suggestion(message: &str) -> String {
    if !message.starts_with("unknown ") {
        return message.to_owned();
    }

    let mut quoted_names = message.split('`').skip(1).step_by(2);
    let Some(typed) = quoted_names.next() else {
        return message.to_owned();
    };

    let suggestion = did_you_mean(typed, quoted_names);
    message.replacen("unknown field", "unknown key", 1) + &suggestion
}
