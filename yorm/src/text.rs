//! Text that users wrote: reading files, and finding the structure of SQL.

#[cfg(feature = "seeds")]
mod case;
#[cfg(feature = "seeds")]
pub(crate) mod document;
mod file;
mod lexer;
mod project;
mod script;
mod toml_file;

use std::borrow::Cow;

#[cfg(feature = "schema-files")]
pub(crate) use case::snake_case;
#[cfg(feature = "seeds")]
pub(crate) use case::{folded, singular};
pub use file::read_bytes;
pub use file::{decode, read};
pub(crate) use lexer::{Kind, Lexer, Token};
pub use project::{dotenv, find_config};
pub(crate) use script::{Statement, split};
pub use toml_file::TomlFile;

/// The line, counted from 1, that a byte offset falls on.
pub(crate) fn line_of(text: &str, offset: usize) -> usize {
    1 + text
        .bytes()
        .take(offset)
        .filter(|byte| *byte == b'\n')
        .count()
}

/// One line of a file as errors show it, beginning with a line break.
pub(crate) fn excerpt(text: &str, line: usize) -> String {
    let content = text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
    format!("\n  {line} | {}", shorten(content.trim_end(), 160))
}

/// Cuts text that is too long for a message.
pub fn shorten(text: &str, most: usize) -> Cow<'_, str> {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// `, did you mean …?` for the known name that is closest to a mistyped one, or nothing.
pub fn did_you_mean<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let typed = shorten(typed, 100).to_lowercase();
    known
        .into_iter()
        .map(|name| {
            (
                strsim::damerau_levenshtein(&typed, &name.to_lowercase()),
                name,
            )
        })
        .filter(|(distance, _)| *distance <= typed.len().div_ceil(3))
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, name)| format!(", did you mean `{name}`?"))
        .unwrap_or_default()
}
