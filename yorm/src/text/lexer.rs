//! Cuts SQL into tokens, so that strings, comments and quoted names are never taken for code.

use crate::Engine;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Space,
    Comment,
    /// A keyword, a bare name or a number.
    Word,
    QuotedName,
    /// A string in any quoting, dollar quotes included.
    String,
    /// MySQL's `/*! … */`, which looks like a comment and is run.
    Conditional,
    /// Any other single byte.
    Symbol(u8),
    /// A string, name or comment that the text ends inside.
    Unterminated,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Token<'a> {
    pub(crate) kind: Kind,
    pub(crate) start: usize,
    pub(crate) text: &'a str,
}

impl Token<'_> {
    pub(crate) fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub(crate) fn is_code(&self) -> bool {
        !matches!(self.kind, Kind::Space | Kind::Comment)
    }

    pub(crate) fn is(&self, keyword: &str) -> bool {
        self.kind == Kind::Word && self.text.eq_ignore_ascii_case(keyword)
    }

    pub(crate) fn is_any(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.is(keyword))
    }
}

/// Yields tokens that, joined, are the text again.
#[derive(Debug, Clone)]
pub(crate) struct Lexer<'a> {
    engine: Engine,
    sql: &'a str,
    /// Moved by callers that skip what is not SQL, such as `COPY` data.
    pub(crate) at: usize,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(engine: Engine, sql: &'a str) -> Self {
        Self { engine, sql, at: 0 }
    }

    /// The tokens that are neither space nor comment.
    pub(crate) fn code(self) -> impl Iterator<Item = Token<'a>> + Clone {
        self.filter(Token::is_code)
    }

    /// The kind and the length of the token that `rest` begins with. No length means no end.
    fn measure(&self, rest: &[u8]) -> (Kind, Option<usize>) {
        use Engine::{MySql, Postgres, Sqlite};
        let line = || (Kind::Comment, Some(run(rest, |byte| byte != b'\n')));
        match (self.engine, rest) {
            (_, [first, ..]) if is_space(*first) => (Kind::Space, Some(run(rest, is_space))),
            // In MySQL, `1--2` is a subtraction.
            (MySql, [b'-', b'-', next, ..]) if *next > b' ' => (Kind::Symbol(b'-'), Some(1)),
            (_, [b'-', b'-', ..]) | (MySql, [b'#', ..]) => line(),
            (MySql, [b'/', b'*', b'!', ..] | [b'/', b'*', b'M', b'!', ..]) => {
                (Kind::Conditional, self.conditional(rest))
            }
            (engine, [b'/', b'*', ..]) => (Kind::Comment, block_comment(rest, engine == Postgres)),
            (Postgres, [b'e' | b'E', b'\'', ..]) => {
                (Kind::String, quoted(&rest[1..], true).map(|len| len + 1))
            }
            (MySql, [b'\'' | b'"', ..]) => (Kind::String, quoted(rest, true)),
            (_, [b'\'', ..]) => (Kind::String, quoted(rest, false)),
            (_, [b'"', ..]) | (MySql | Sqlite, [b'`', ..]) => {
                (Kind::QuotedName, quoted(rest, false))
            }
            (Sqlite, [b'[', ..]) => (Kind::QuotedName, find(rest, b"]").map(|at| at + 1)),
            (Postgres, [b'$', ..]) => dollar_quoted(rest),
            (_, [first, ..]) if is_word(*first) => (
                Kind::Word,
                Some(run(rest, |byte| is_word(byte) || byte == b'$')),
            ),
            _ => (Kind::Symbol(rest[0]), Some(1)),
        }
    }

    /// The inside is code, so a `*/` in one of its strings does not end it.
    fn conditional(&self, rest: &[u8]) -> Option<usize> {
        let mut at = 3;
        while at < rest.len() {
            at += match &rest[at..] {
                [b'*', b'/', ..] => return Some(at + 2),
                [b'/', b'*', ..] => block_comment(&rest[at..], false)?,
                inner => self.measure(inner).1?,
            };
        }
        None
    }
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let start = self.at;
        let rest = self
            .sql
            .as_bytes()
            .get(start..)
            .filter(|rest| !rest.is_empty())?;
        let (kind, len) = match self.measure(rest) {
            (kind, Some(len)) => (kind, len),
            (_, None) => (Kind::Unterminated, rest.len()),
        };
        self.at += len;
        Some(Token {
            kind,
            start,
            text: &self.sql[start..self.at],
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

fn run(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    bytes
        .iter()
        .position(|byte| !belongs(*byte))
        .unwrap_or(bytes.len())
}

fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes
        .windows(wanted.len())
        .position(|window| window == wanted)
}

fn quoted(bytes: &[u8], backslash_escapes: bool) -> Option<usize> {
    let mark = bytes[0];
    let mut at = 1;
    while at < bytes.len() {
        let byte = bytes[at];
        if (byte == b'\\' && backslash_escapes)
            || (byte == mark && bytes.get(at + 1) == Some(&mark))
        {
            at += 1;
        } else if byte == mark {
            return Some(at + 1);
        }
        at += 1;
    }
    None
}

fn block_comment(bytes: &[u8], nests: bool) -> Option<usize> {
    let (mut at, mut depth) = (2, 1_usize);
    while depth > 0 {
        match bytes.get(at..at + 2)? {
            b"*/" => (at, depth) = (at + 2, depth - 1),
            b"/*" if nests => (at, depth) = (at + 2, depth + 1),
            _ => at += 1,
        }
    }
    Some(at)
}

fn dollar_quoted(bytes: &[u8]) -> (Kind, Option<usize>) {
    let tag_len = 2 + run(&bytes[1..], is_word);
    match bytes.get(..tag_len) {
        Some(tag @ [_, first, ..]) if tag.ends_with(b"$") && !first.is_ascii_digit() => (
            Kind::String,
            find(&bytes[tag_len..], tag).map(|at| at + 2 * tag_len),
        ),
        _ => (Kind::Symbol(b'$'), Some(1)),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;

    fn kinds(engine: Engine, sql: &str) -> Vec<Kind> {
        Lexer::new(engine, sql).map(|token| token.kind).collect()
    }

    const TRICKY: &str = r#"[-'"`$\\/*!#\[\]eEaé1 \n;?]{0,30}"#;

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn tokens_join_to_the_text(engine in select(Engine::ALL), sql in TRICKY) {
            prop_assert_eq!(Lexer::new(engine, &sql).map(|token| token.text).collect::<String>(), sql);
        }

        #[test]
        fn any_text_quotes_to_one_token(engine in select(Engine::ALL), text in TRICKY) {
            prop_assert_eq!(kinds(engine, &engine.quote(&text)), [Kind::QuotedName]);
            prop_assert_eq!(kinds(engine, &engine.literal(&text)), [Kind::String]);
        }
    }

    #[test]
    fn each_engine_has_its_own_strings_and_comments() {
        assert_eq!(kinds(Engine::Postgres, "$a$ $$ ' $a$"), [Kind::String]);
        assert_eq!(kinds(Engine::Postgres, "/* /* */ ' */"), [Kind::Comment]);
        assert_eq!(
            kinds(Engine::Postgres, "$1"),
            [Kind::Symbol(b'$'), Kind::Word]
        );
        assert_eq!(kinds(Engine::Postgres, "a$b$"), [Kind::Word]);
        assert_eq!(kinds(Engine::Postgres, r"'\'"), [Kind::String]);
        assert_eq!(kinds(Engine::MySql, r"'\'"), [Kind::Unterminated]);
        assert_eq!(kinds(Engine::MySql, "/*!50 '*/' */"), [Kind::Conditional]);
        assert_eq!(kinds(Engine::MySql, "--1").len(), 3);
        assert_eq!(kinds(Engine::Sqlite, "[a'b]"), [Kind::QuotedName]);
    }
}
