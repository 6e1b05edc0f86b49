//! Decides which statements a dry run may send, and writes the others down.

use crate::text::Lexer;
use crate::{Engine, Value};

const READING_FIRST_WORDS: &[&str] = &["select", "with", "show"];

/// A statement that begins like a read still writes if it has one of these anywhere.
const WRITING_WORDS: &[&str] = &["insert", "update", "delete", "setval", "commit"];

/// MariaDB's way to change a setting for one statement, which follows it.
const SETTING_PREFIX: &str = "set statement ";

/// Whether a statement only reads, as far as its words tell.
pub(super) fn only_reads(engine: Engine, sql: &str) -> bool {
    let mut words = Lexer::new(engine, sql).code();

    let begins_like_a_read = sql.starts_with(SETTING_PREFIX)
        || words
            .next()
            .is_some_and(|first| first.is_any(READING_FIRST_WORDS));

    begins_like_a_read && !words.any(|word| word.is_any(WRITING_WORDS))
}

/// A statement as a dry run shows it, with its values in a comment above.
pub(super) fn describe(sql: &str, values: &[Value]) -> String {
    if values.is_empty() {
        return sql.to_owned();
    }

    // Quoted with escapes, so that a line break in a value cannot end the comment.
    let quoted: Vec<String> = values
        .iter()
        .map(|value| format!("{:?}", value.to_string()))
        .collect();

    format!("-- with {}\n{sql}", quoted.join(", "))
}
