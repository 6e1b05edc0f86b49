//! Reads JSON and YAML files into one kind of tree, which remembers its lines.

mod error;
mod json;
mod tree;
mod yaml;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::message::excerpt;
use crate::{Error, Result};

pub(crate) use tree::{DocumentNode, MapEntry, NodeValue, StreamedPart};

/// How JSON, or the JavaScript around it, may begin. The slash is that of a comment.
const JSON_OPENINGS: &[&str] = &["{", "[", "/", "module.", "export "];

/// The text of a file, kept so that errors can show its lines.
#[derive(Debug)]
pub(crate) struct DocumentFile {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
}

impl DocumentFile {
    /// An error that shows a line of the file, unless the line may hold a password.
    ///
    /// The line goes after the message's first line, and so before any hint.
    pub(crate) fn error(&self, line: usize, message: impl Display) -> Error {
        let mut message = message.to_string();

        let excerpt = excerpt(&self.text, line);
        if !excerpt.to_lowercase().contains("password") {
            let end_of_first_line = message.find('\n').unwrap_or(message.len());
            message.insert_str(end_of_first_line, &excerpt);
        }

        Error::file(&self.path, Some(line), message)
    }

    /// Parses the file's documents, of which YAML may have several. What is odd but harmless is
    /// added to `warnings`.
    pub(crate) fn documents(&self, warnings: &mut Vec<String>) -> Result<Vec<DocumentNode>> {
        let parsed = if self.is_json() {
            json::parse(&self.text).map(|node| vec![node])
        } else {
            yaml::parse(&self.path, &self.text, warnings)
        };

        parsed.map_err(|error| self.error(error.line, error.message))
    }

    /// Parses JSON or JSON Lines, and hands the lists of rows to `visit` one row at a time.
    /// Returns what else the file has, in which those lists are empty.
    pub(crate) fn stream_json(
        &self,
        mut visit: impl FnMut(StreamedPart<'_>) -> Result<()>,
    ) -> Result<Option<DocumentNode>> {
        let mut outcome = Ok(());
        let mut go_on = |part: StreamedPart<'_>| {
            outcome = visit(part);
            outcome.is_ok()
        };

        let parsed = match extension(&self.path).as_str() {
            "jsonl" | "ndjson" => json::stream_lines(&self.text, &mut go_on).map(|()| None),
            _ => json::stream(&self.text, &mut go_on).map(Some),
        };

        outcome?;
        parsed.map_err(|error| self.error(error.line, error.message))
    }

    /// Goes by the extension, or else by how the text begins.
    fn is_json(&self) -> bool {
        match extension(&self.path).as_str() {
            "yml" | "yaml" => false,
            "json" | "json5" | "jsonc" | "js" => true,
            _ => {
                let text = self.text.trim_start();
                JSON_OPENINGS.iter().any(|start| text.starts_with(start))
            }
        }
    }
}

/// A file's extension in lower case. It is empty if there is none.
pub(crate) fn extension(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_lowercase()
}
