//! Finds where one statement ends.
//!
//! That is not always at the first semicolon: the body of a routine or a trigger has semicolons of
//! its own, and so may a list in parentheses.

use crate::text::engine::SqlSyntax;
use crate::text::lexer::Lexer;
use crate::text::token::{Token, TokenKind};

/// The things that `CREATE` may give a body.
const OBJECTS_WITH_BODY: &[&str] = &["function", "procedure", "trigger", "event"];

/// After one of these, a word such as `event` is only a name.
const OBJECTS_WITHOUT_BODY: &[&str] = &["table", "index", "view"];

/// `END IF` and the like close something whose opening is not counted.
const UNCOUNTED_BLOCKS: &[&str] = &["if", "loop", "while", "repeat", "for"];

pub(super) struct StatementEnd {
    /// The byte offset where the statement's SQL ends.
    pub(super) offset: usize,
    /// The statement is `COPY … FROM stdin`.
    pub(super) copy_data_follows: bool,
}

/// Reads through the semicolon that closes a statement. The lexer must stand at its `first` token.
pub(super) fn read_to_semicolon(
    syntax: &SqlSyntax,
    first: Token<'_>,
    lexer: &mut Lexer<'_>,
) -> StatementEnd {
    let mut scanner = StatementScanner {
        syntax,
        may_gain_body: first.is("create"),
        has_body: false,
        is_copy: syntax.copy_from_stdin && first.is("copy"),
        copies_from_stdin: false,
        open_blocks: 0,
        open_parentheses: 0,
    };

    let mut end = first.start;
    let mut previous = first;
    while let Some(token) = lexer.next() {
        match token.kind {
            TokenKind::Space | TokenKind::Comment => continue,
            TokenKind::Symbol(b';') if scanner.is_at_top_level() => break,
            _ => scanner.note_token(previous, token, lexer),
        }
        end = token.end();
        previous = token;
    }

    StatementEnd {
        offset: end,
        copy_data_follows: scanner.copies_from_stdin,
    }
}

/// Reads through a delimiter such as `$$`, which may be glued to the word before it.
pub(super) fn read_to_delimiter(
    delimiter: &str,
    text: &str,
    lexer: &mut Lexer<'_>,
) -> StatementEnd {
    let mut end = text.len();

    while let Some(token) = lexer.next() {
        if let Some(offset) = find_delimiter(delimiter, text, token) {
            end = offset;
            lexer.offset = offset + delimiter.len();
            break;
        }
    }

    StatementEnd {
        offset: end,
        copy_data_follows: false,
    }
}

/// The offset of a delimiter that begins inside a token. It may reach into the next ones.
fn find_delimiter(delimiter: &str, text: &str, token: Token<'_>) -> Option<usize> {
    if !matches!(token.kind, TokenKind::Word | TokenKind::Symbol(_)) {
        return None;
    }

    let mut offsets = token.start..token.end();
    offsets.find(|&offset| text.as_bytes()[offset..].starts_with(delimiter.as_bytes()))
}

/// What is known so far of the statement that is being read.
struct StatementScanner<'a> {
    syntax: &'a SqlSyntax,
    /// It is a `CREATE`, and has not named something that cannot have a body.
    may_gain_body: bool,
    /// It defines a routine or a trigger.
    has_body: bool,
    is_copy: bool,
    copies_from_stdin: bool,
    /// The `BEGIN`s and `CASE`s in the body that wait for their `END`.
    open_blocks: usize,
    open_parentheses: usize,
}

impl StatementScanner<'_> {
    fn is_at_top_level(&self) -> bool {
        self.open_blocks == 0 && self.open_parentheses == 0
    }

    /// `rest` is for looking at the tokens that follow.
    fn note_token(&mut self, previous: Token<'_>, token: Token<'_>, rest: &Lexer<'_>) {
        match token.kind {
            TokenKind::Symbol(b'(') => self.open_parentheses += 1,
            TokenKind::Symbol(b')') => {
                self.open_parentheses = self.open_parentheses.saturating_sub(1)
            }
            // After a dot, a word is no keyword: `new.end` is a column.
            TokenKind::Word
                if self.open_parentheses == 0 && previous.kind != TokenKind::Symbol(b'.') =>
            {
                self.note_word(previous, token, rest);
            }
            _ => {}
        }
    }

    fn note_word(&mut self, previous: Token<'_>, word: Token<'_>, rest: &Lexer<'_>) {
        if self.may_gain_body {
            if word.is_any(OBJECTS_WITH_BODY) {
                self.has_body = true;
            } else if word.is_any(OBJECTS_WITHOUT_BODY) {
                self.may_gain_body = false;
            }
        }

        if self.is_copy && previous.is("from") && word.is("stdin") {
            self.copies_from_stdin = true;
        }

        if self.has_body {
            if self.opens_block(previous, word, rest) {
                self.open_blocks += 1;
            } else if word.is("end") && !next_word_is_any(rest, UNCOUNTED_BLOCKS) {
                self.open_blocks = self.open_blocks.saturating_sub(1);
            }
        }
    }

    fn opens_block(&self, previous: Token<'_>, word: Token<'_>, rest: &Lexer<'_>) -> bool {
        if word.is("begin") {
            return !self.syntax.body_needs_begin_atomic || next_word_is_any(rest, &["atomic"]);
        }

        // A `CASE` is counted so that its `END` does not close the body. `END CASE` opens nothing.
        self.open_blocks > 0 && word.is("case") && !previous.is("end")
    }
}

fn next_word_is_any(rest: &Lexer<'_>, keywords: &[&str]) -> bool {
    let next = rest.clone().code().next();
    next.is_some_and(|token| token.is_any(keywords))
}
