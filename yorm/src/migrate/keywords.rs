//! Looks for statements in a SQL file by the words that they begin with.

use crate::Engine;
use crate::text::{self, Lexer, TokenKind};

/// In a list of words, stands for any one word.
pub(super) const ANY_WORD: &str = "*";

/// Whether any statement in `sql` begins with these words. Symbols, strings and quoted names are
/// skipped. A file that cannot be split has no statements; running it reports the mistake.
pub(super) fn has_statement(engine: Engine, sql: &str, words: &[&str]) -> bool {
    let Ok(statements) = text::split(engine, sql) else {
        return false;
    };

    statements
        .into_iter()
        .any(|statement| begins_with(engine, &sql[statement.sql], words))
}

fn begins_with(engine: Engine, statement: &str, words: &[&str]) -> bool {
    let mut tokens = Lexer::new(engine, statement)
        .code()
        .filter(|token| token.kind == TokenKind::Word);

    words.iter().all(|word| match tokens.next() {
        Some(token) => *word == ANY_WORD || token.is(word),
        None => false,
    })
}
