//! Looks for statements in a SQL file by the words that they begin with.

use crate::Engine;
use crate::text::{self, Lexer, Token, TokenKind};

/// In a list of words, stands for any one word.
pub(super) const ANY_WORD: &str = "*";

/// Whether any statement in `sql` begins with these words. Symbols, strings and quoted names are
/// skipped. A file that cannot be split has no statements; running it reports the mistake.
pub(super) fn has_statement(engine: Engine, sql: &str, words: &[&str]) -> bool {
    has_any_statement(engine, sql, &[words])
}

/// Like [`has_statement`], for several beginnings.
pub(super) fn has_any_statement(engine: Engine, sql: &str, beginnings: &[&[&str]]) -> bool {
    let Ok(statements) = text::split(engine, sql) else {
        return false;
    };

    statements.into_iter().any(|statement| {
        let statement = &sql[statement.sql];
        beginnings
            .iter()
            .any(|words| begins_with(engine, statement, words))
    })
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

/// The tokens that the server acts on: the code, with MySQL's `/*! … */` opened up.
pub(super) fn executed_tokens(engine: Engine, sql: &str) -> impl Iterator<Item = Token<'_>> {
    let mut lexer = Lexer::new(engine, sql);
    let mut comment_end = None;

    std::iter::from_fn(move || {
        loop {
            if let Some(end) = comment_end.take_if(|end| lexer.offset + "*/".len() >= *end) {
                lexer.offset = end;
            }

            let token = lexer.next()?;
            if token.kind == TokenKind::ConditionalComment {
                let code = token
                    .text
                    .trim_start_matches(['/', '*', 'M'])
                    .trim_start_matches('!')
                    .trim_start_matches(|first: char| first.is_ascii_digit());

                // One inside another is passed over, as the lexer does when it measures the outer.
                if comment_end.is_none() {
                    comment_end = Some(token.end());
                    lexer.offset = token.end() - code.len();
                }
            } else if token.is_code() {
                return Some(token);
            }
        }
    })
}
