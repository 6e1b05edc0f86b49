//! Cuts SQL into tokens, so that strings, comments and quoted names are never taken for code.
//!
//! The functions that measure a token are given the bytes from its start to the end of the text.
//! They return `None` if the text ends inside it.

use super::engine::SqlSyntax;
use super::token::{Token, TokenKind};
use crate::Engine;

/// Yields tokens that, joined, are the text again.
#[derive(Debug, Clone)]
pub(crate) struct Lexer<'a> {
    syntax: &'static SqlSyntax,
    sql: &'a str,
    /// The byte offset of the next token. Callers move it to skip what is not SQL, such as `COPY`
    /// data.
    pub(crate) offset: usize,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(engine: Engine, sql: &'a str) -> Self {
        Self {
            syntax: SqlSyntax::of(engine),
            sql,
            offset: 0,
        }
    }

    /// The tokens that are neither space nor comment.
    pub(crate) fn code(self) -> impl Iterator<Item = Token<'a>> + Clone {
        self.filter(Token::is_code)
    }

    /// The kind and the length of the token that `rest` begins with.
    fn measure(&self, rest: &[u8]) -> Option<(TokenKind, usize)> {
        let syntax = self.syntax;

        let token = match rest {
            [first, ..] if is_space(*first) => (TokenKind::Space, count_while(rest, is_space)),

            // Comments
            [b'-', b'-', next, ..] if syntax.dash_comments_need_space && *next > b' ' => {
                (TokenKind::Symbol(b'-'), 1)
            }
            [b'-', b'-', ..] => (TokenKind::Comment, line_len(rest)),
            [b'#', ..] if syntax.hash_comments => (TokenKind::Comment, line_len(rest)),
            [b'/', b'*', b'!', ..] | [b'/', b'*', b'M', b'!', ..]
                if syntax.conditional_comments =>
            {
                (
                    TokenKind::ConditionalComment,
                    self.conditional_comment_len(rest)?,
                )
            }
            [b'/', b'*', ..] => (TokenKind::Comment, self.block_comment_len(rest)?),

            // Strings
            [b'\'', ..] => (TokenKind::String, self.string_len(rest)?),
            [b'"', ..] if syntax.double_quoted_strings => {
                (TokenKind::String, self.string_len(rest)?)
            }
            [b'e' | b'E', b'\'', ..] if syntax.escape_strings => {
                let after_prefix = quoted_len(&rest[1..], Backslash::Escapes)?;
                (TokenKind::String, 1 + after_prefix)
            }
            [b'$', ..] if syntax.dollar_quoted_strings => match dollar_tag(rest) {
                Some(tag) => (TokenKind::String, dollar_quoted_len(rest, tag)?),
                None => (TokenKind::Symbol(b'$'), 1),
            },

            // Names
            [b'"', ..] => (TokenKind::QuotedName, quoted_len(rest, Backslash::Literal)?),
            [b'`', ..] if syntax.backtick_names => {
                (TokenKind::QuotedName, quoted_len(rest, Backslash::Literal)?)
            }
            [b'[', ..] if syntax.bracket_names => (TokenKind::QuotedName, find(rest, b"]")? + 1),
            [first, ..] if is_word(*first) => (TokenKind::Word, word_len(rest)),

            _ => (TokenKind::Symbol(rest[0]), 1),
        };
        Some(token)
    }

    fn string_len(&self, bytes: &[u8]) -> Option<usize> {
        if self.syntax.backslash_escapes {
            quoted_len(bytes, Backslash::Escapes)
        } else {
            quoted_len(bytes, Backslash::Literal)
        }
    }

    fn block_comment_len(&self, bytes: &[u8]) -> Option<usize> {
        let mut len = "/*".len();
        let mut depth = 1_usize;

        while depth > 0 {
            match bytes.get(len..len + 2)? {
                b"*/" => {
                    depth -= 1;
                    len += 2;
                }
                b"/*" if self.syntax.nested_comments => {
                    depth += 1;
                    len += 2;
                }
                _ => len += 1,
            }
        }

        Some(len)
    }

    /// The inside is code, so a `*/` in one of its strings does not end it.
    fn conditional_comment_len(&self, bytes: &[u8]) -> Option<usize> {
        let mut len = "/*!".len();

        while len < bytes.len() {
            let rest = &bytes[len..];
            if rest.starts_with(b"*/") {
                return Some(len + 2);
            }

            // A comment inside is always read as a plain one, which keeps the recursion shallow.
            if rest.starts_with(b"/*") {
                len += self.block_comment_len(rest)?;
            } else {
                let (_, token_len) = self.measure(rest)?;
                len += token_len;
            }
        }

        None
    }
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let start = self.offset;
        if start >= self.sql.len() {
            return None;
        }

        let rest = &self.sql.as_bytes()[start..];
        let unterminated = (TokenKind::Unterminated, rest.len());
        let (kind, len) = self.measure(rest).unwrap_or(unterminated);
        self.offset += len;

        Some(Token {
            kind,
            start,
            text: &self.sql[start..self.offset],
        })
    }
}

fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace()
}

/// Every byte of a multi-byte character counts, so that no token ends inside one.
fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

/// A word may have a `$` anywhere but at its start.
fn word_len(bytes: &[u8]) -> usize {
    count_while(bytes, |byte| is_word(byte) || byte == b'$')
}

fn line_len(bytes: &[u8]) -> usize {
    count_while(bytes, |byte| byte != b'\n')
}

fn count_while(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    let first_other = bytes.iter().position(|byte| !belongs(*byte));
    first_other.unwrap_or(bytes.len())
}

fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes
        .windows(wanted.len())
        .position(|window| window == wanted)
}

/// What a backslash means between quotes.
#[derive(Clone, Copy, PartialEq)]
enum Backslash {
    Escapes,
    Literal,
}

/// The length of a string or a name that ends with the quote that it begins with.
fn quoted_len(bytes: &[u8], backslash: Backslash) -> Option<usize> {
    let quote = bytes[0];
    let mut len = 1;

    while let Some(&byte) = bytes.get(len) {
        let is_escape = byte == b'\\' && backslash == Backslash::Escapes;
        let is_doubled_quote = byte == quote && bytes.get(len + 1) == Some(&quote);

        if is_escape || is_doubled_quote {
            len += 2;
        } else if byte == quote {
            return Some(len + 1);
        } else {
            len += 1;
        }
    }

    None
}

/// The `$tag$` or `$$` that the bytes begin with, if they do. `$1` is a parameter.
fn dollar_tag(bytes: &[u8]) -> Option<&[u8]> {
    let name_len = count_while(&bytes[1..], is_word);
    let tag = bytes.get(..name_len + "$$".len())?;

    let is_tag = tag.ends_with(b"$") && !tag[1].is_ascii_digit();
    is_tag.then_some(tag)
}

fn dollar_quoted_len(bytes: &[u8], tag: &[u8]) -> Option<usize> {
    let content_len = find(&bytes[tag.len()..], tag)?;
    Some(tag.len() + content_len + tag.len())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;

    /// Text made of the characters that begin and end tokens.
    const TRICKY_TEXT: &str = r#"[-'"`$\\/*!#\[\]eEaé1 \n;?]{0,30}"#;

    fn kinds(engine: Engine, sql: &str) -> Vec<TokenKind> {
        Lexer::new(engine, sql).map(|token| token.kind).collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn tokens_join_to_the_text(engine in select(Engine::ALL), sql in TRICKY_TEXT) {
            let joined: String = Lexer::new(engine, &sql).map(|token| token.text).collect();

            prop_assert_eq!(joined, sql);
        }

        #[test]
        fn any_quoted_name_is_one_token(engine in select(Engine::ALL), text in TRICKY_TEXT) {
            prop_assert_eq!(kinds(engine, &engine.quote(&text)), [TokenKind::QuotedName]);
        }

        #[test]
        fn any_string_literal_is_one_token(engine in select(Engine::ALL), text in TRICKY_TEXT) {
            prop_assert_eq!(kinds(engine, &engine.literal(&text)), [TokenKind::String]);
        }
    }

    #[test]
    fn a_dollar_quoted_string_ends_only_at_its_own_tag() {
        assert_eq!(kinds(Engine::Postgres, "$a$ $$ ' $a$"), [TokenKind::String]);
    }

    #[test]
    fn a_dollar_in_a_parameter_or_a_name_begins_no_string() {
        let parameter = [TokenKind::Symbol(b'$'), TokenKind::Word];

        assert_eq!(kinds(Engine::Postgres, "$1"), parameter);
        assert_eq!(kinds(Engine::Postgres, "a$b$"), [TokenKind::Word]);
    }

    #[test]
    fn comments_nest_on_postgres() {
        assert_eq!(
            kinds(Engine::Postgres, "/* /* */ ' */"),
            [TokenKind::Comment]
        );
    }

    #[test]
    fn a_backslash_escapes_a_quote_on_mysql_and_not_on_postgres() {
        assert_eq!(kinds(Engine::MySql, r"'\'"), [TokenKind::Unterminated]);
        assert_eq!(kinds(Engine::Postgres, r"'\'"), [TokenKind::String]);
    }

    #[test]
    fn a_string_inside_a_conditional_comment_does_not_end_it() {
        assert_eq!(
            kinds(Engine::MySql, "/*!50 '*/' */"),
            [TokenKind::ConditionalComment]
        );
    }

    #[test]
    fn two_dashes_without_a_space_are_no_comment_on_mysql() {
        let minus = TokenKind::Symbol(b'-');

        assert_eq!(kinds(Engine::MySql, "--1"), [minus, minus, TokenKind::Word]);
    }

    #[test]
    fn brackets_quote_a_name_on_sqlite() {
        assert_eq!(kinds(Engine::Sqlite, "[a'b]"), [TokenKind::QuotedName]);
    }
}
