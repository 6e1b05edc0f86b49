//! The pieces that the lexer cuts SQL into.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Space,
    Comment,
    /// A keyword, a bare name or a number.
    Word,
    QuotedName,
    /// A string in any quoting, dollar quotes included.
    String,
    /// MySQL's `/*! … */`, which looks like a comment and is run.
    ConditionalComment,
    /// Any other single byte.
    Symbol(u8),
    /// A string, name or comment that the text ends inside.
    Unterminated,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Token<'a> {
    pub(crate) kind: TokenKind,
    /// Its byte offset in the SQL.
    pub(crate) start: usize,
    /// As it was written, with any quotes.
    pub(crate) text: &'a str,
}

impl Token<'_> {
    /// The byte offset just after it.
    pub(crate) fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// Whether it is neither space nor a comment.
    pub(crate) fn is_code(&self) -> bool {
        !matches!(self.kind, TokenKind::Space | TokenKind::Comment)
    }

    /// Whether it is this word, unquoted and in any case.
    pub(crate) fn is(&self, keyword: &str) -> bool {
        self.kind == TokenKind::Word && self.text.eq_ignore_ascii_case(keyword)
    }

    pub(crate) fn is_any(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.is(keyword))
    }
}
