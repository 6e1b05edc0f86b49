//! Finds matching parentheses, top-level commas and names among the tokens of SQLite's SQL.

use crate::schema::catalog::unquoted;
use crate::schema::engine::sqlite::ENGINE;
use crate::text::{Lexer, Token, TokenKind};

pub(super) const OPEN: TokenKind = TokenKind::Symbol(b'(');
pub(super) const CLOSE: TokenKind = TokenKind::Symbol(b')');
const COMMA: TokenKind = TokenKind::Symbol(b',');

/// The tokens that are neither space nor comment.
pub(super) fn code_tokens(sql: &str) -> impl Iterator<Item = Token<'_>> {
    Lexer::new(ENGINE, sql).code()
}

/// The tokens that are outside all parentheses, and the outermost parentheses themselves.
pub(super) fn top_level_tokens(sql: &str) -> Vec<Token<'_>> {
    let mut top_level = Vec::new();
    let mut depth = 0_usize;

    for token in code_tokens(sql) {
        if token.kind == CLOSE {
            depth = depth.saturating_sub(1);
        }
        if depth == 0 {
            top_level.push(token);
        }
        if token.kind == OPEN {
            depth += 1;
        }
    }

    top_level
}

/// The parts between the commas of the first parentheses, and the text that follows those.
pub(super) fn split_list(sql: &str) -> Option<(Vec<&str>, &str)> {
    let mut tokens = code_tokens(sql);
    let mut part_start = tokens.find(|token| token.kind == OPEN)?.end();

    let mut parts = Vec::new();
    let mut inner_depth = 0;
    for token in tokens {
        match token.kind {
            OPEN => inner_depth += 1,
            CLOSE if inner_depth > 0 => inner_depth -= 1,
            COMMA if inner_depth == 0 => {
                parts.push(&sql[part_start..token.start]);
                part_start = token.end();
            }
            CLOSE => {
                parts.push(&sql[part_start..token.start]);
                return Some((parts, &sql[token.end()..]));
            }
            _ => {}
        }
    }

    None
}

/// Whether `name` occurs in `sql`, bare or quoted, outside strings and comments.
pub(in crate::schema::engine::sqlite) fn mentions(sql: &str, name: &str) -> bool {
    code_tokens(sql).any(|token| {
        matches!(token.kind, TokenKind::Word | TokenKind::QuotedName)
            && unquoted(token.text).eq_ignore_ascii_case(name)
    })
}
