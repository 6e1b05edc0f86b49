//! The error of the JSON and YAML parsers, and the checks that both make.

use super::tree::MapEntry;

/// How deep lists and maps may be nested. The parsers recurse, so this protects the stack.
pub(super) const MAX_DEPTH: usize = 100;

pub(super) type ParseResult<T> = Result<T, DocumentError>;

/// What is wrong, and on which line.
#[derive(Debug)]
pub(super) struct DocumentError {
    pub(super) line: usize,
    /// It may have a second line, with a hint.
    pub(super) message: String,
}

impl DocumentError {
    pub(super) fn new(line: usize, message: impl Into<String>) -> Self {
        Self {
            line,
            message: message.into(),
        }
    }

    pub(super) fn too_deep(line: usize) -> Self {
        let message = format!("this is nested deeper than the limit of {MAX_DEPTH}");
        Self::new(line, message)
    }

    pub(super) fn hint(mut self, hint: &str) -> Self {
        self.message += "\nhint: ";
        self.message += hint;
        self
    }
}

/// Fails if a map has a key twice, since one of its values would be lost.
pub(super) fn ensure_unique_keys(entries: &[MapEntry]) -> ParseResult<()> {
    let mut sorted: Vec<&MapEntry> = entries.iter().collect();
    sorted.sort_unstable_by_key(|entry| (&entry.key, entry.line));

    for pair in sorted.windows(2) {
        if let [first, second] = pair
            && first.key == second.key
        {
            let message = format!(
                "`{}` is given again; it is on line {} too",
                first.key, first.line
            );
            return Err(DocumentError::new(second.line, message));
        }
    }

    Ok(())
}
