//! The parts of error messages that show what the user wrote, or guess what was meant.

use std::borrow::Cow;

/// How much of a line an excerpt shows.
const MAX_EXCERPT_CHARS: usize = 160;

/// How much of a mistyped name is compared. The work grows with its length.
const MAX_COMPARED_CHARS: usize = 100;

/// A name is suggested only if it differs by at most one edit for each so many bytes typed.
const BYTES_PER_EDIT: usize = 3;

/// The line, counted from 1, that a byte offset falls on.
pub(crate) fn line_of(text: &str, offset: usize) -> usize {
    let before = text.bytes().take(offset);
    let line_breaks = before.filter(|byte| *byte == b'\n').count();
    line_breaks + 1
}

/// One line of a file as errors show it: a line break, its number, and its text.
pub(crate) fn excerpt(text: &str, line: usize) -> String {
    let content = text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
    let content = shorten(content.trim_end(), MAX_EXCERPT_CHARS);
    format!("\n  {line} | {content}")
}

/// Cuts text that is too long for a message, and marks the cut with `…`.
pub fn shorten(text: &str, max_chars: usize) -> Cow<'_, str> {
    match text.char_indices().nth(max_chars) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// `, did you mean …?` for the known name that is closest to a mistyped one. If none is close, the
/// result is empty.
pub fn did_you_mean<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let typed = shorten(typed, MAX_COMPARED_CHARS).to_lowercase();
    let max_edits = typed.len().div_ceil(BYTES_PER_EDIT);

    let mut closest = None;
    let mut fewest_edits = max_edits + 1;
    for name in known {
        let edits = strsim::damerau_levenshtein(&typed, &name.to_lowercase());
        if edits < fewest_edits {
            closest = Some(name);
            fewest_edits = edits;
        }
    }

    match closest {
        Some(name) => format!(", did you mean `{name}`?"),
        None => String::new(),
    }
}
