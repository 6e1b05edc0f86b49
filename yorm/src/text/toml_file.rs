//! TOML files whose mistakes are reported with their line.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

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
        Self::from_bytes(path, &super::read_bytes(path)?)
    }

    pub(crate) fn from_bytes(path: &Path, bytes: &[u8]) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            text: super::decode(path, bytes)?,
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

    /// An error about whatever stands at a byte offset.
    pub fn error_at(&self, offset: usize, message: impl Display) -> Error {
        let line = super::line_of(&self.text, offset);
        let excerpt = super::excerpt(&self.text, line);
        let lower = excerpt.to_lowercase();
        let may_hold_password = lower.contains("://") || lower.contains("password");
        let message = message.to_string();
        match (may_hold_password, message.contains("://")) {
            (_, true) => Error::file(&self.path, Some(line), "a URL does not belong here"),
            (true, false) => Error::file(&self.path, Some(line), message),
            (false, false) => Error::file(&self.path, Some(line), message + &excerpt),
        }
    }
}

/// serde words a wrong name as ``unknown field `a`, expected one of `b`, `c` ``.
fn with_suggestion(message: &str) -> String {
    let mut names = message.split('`').skip(1).step_by(2);
    match names.next() {
        Some(typed) if message.starts_with("unknown ") => {
            message.replacen("unknown field", "unknown key", 1) + &super::did_you_mean(typed, names)
        }
        _ => message.to_owned(),
    }
}
