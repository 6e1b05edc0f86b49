//! Statements that reach out of the database that their file is run on, and when to refuse them.

use crate::text::{Token, TokenKind};

/// yorm-test names each database that it makes with this and then hexadecimal digits.
const TEST_DATABASE_PREFIX: &str = "yorm_";
const TEST_DATABASE_DIGITS: usize = 32;

/// A place where a file names a database.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct DatabaseEscape {
    /// In bytes, from the start of the SQL that was searched.
    pub(super) offset: usize,
    pub(super) kind: EscapeKind,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum EscapeKind {
    /// It drops a database. Even the file's own holds the ledger, so this is never allowed.
    Drops,
    /// The statements that follow run in the named database.
    SwitchesTo(String),
    /// It changes the named database, or something in it.
    Changes(String),
    /// It opens the named file as a second database.
    Attaches(String),
}

/// What a database is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DatabasePurpose {
    /// Trying files out, which must leave no trace anywhere else.
    Scratch,
    /// Only its name can tell.
    Unknown,
}

/// The database that a session is on.
pub(super) struct CurrentDatabase {
    pub(super) name: String,
    /// The server takes names that differ only in case for the same.
    pub(super) ignores_case: bool,
}

impl CurrentDatabase {
    fn is_named(&self, name: &str) -> bool {
        self.name == name || (self.ignores_case && self.name.to_lowercase() == name.to_lowercase())
    }

    /// This goes by the name, because a program under `yorm test exec` is given only a URL.
    fn is_for_tests(&self) -> bool {
        self.name
            .strip_prefix(TEST_DATABASE_PREFIX)
            .and_then(|rest| rest.get(..TEST_DATABASE_DIGITS))
            .is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()))
    }
}

impl EscapeKind {
    /// An application may span several databases, so a change that names another is taken at its
    /// word. On a scratch database, though, that other one is the real thing.
    pub(super) fn is_allowed(&self, current: &CurrentDatabase, purpose: DatabasePurpose) -> bool {
        let is_scratch = purpose == DatabasePurpose::Scratch || current.is_for_tests();

        match self {
            Self::Drops => false,
            Self::SwitchesTo(name) => current.is_named(name),
            Self::Changes(name) => current.is_named(name) || !is_scratch,
            Self::Attaches(_) => !is_scratch,
        }
    }

    pub(super) fn problem(&self) -> String {
        match self {
            Self::Drops => "it would drop a whole database".to_owned(),
            Self::SwitchesTo(name) => {
                format!("it would switch to the database `{name}`, which is not the one it runs on")
            }
            Self::Changes(name) => {
                format!("it runs on a scratch database, and would change the database `{name}`")
            }
            Self::Attaches(file) => {
                format!("it runs on a scratch database, and would attach the database {file}")
            }
        }
    }

    pub(super) fn hint(&self) -> &'static str {
        match self {
            Self::Drops => "remove the statement; `yorm db drop` and `yorm db reset` do that",
            Self::SwitchesTo(_) => {
                "remove the statement, since the URL chooses the database; \
                 a dump made without --databases has none"
            }
            Self::Changes(_) => {
                "leave the database's name out, so that the file works on whichever it is given"
            }
            Self::Attaches(_) => "move that work to a script of its own",
        }
    }
}

/// The name that a token stands for, if it can be one. A bare name keeps its case.
pub(super) fn name_of(token: &Token<'_>) -> Option<String> {
    match token.kind {
        TokenKind::Word => Some(token.text.to_owned()),
        // Under `ANSI_QUOTES`, what MySQL otherwise takes for a string is a name.
        TokenKind::QuotedName | TokenKind::String if token.text.starts_with(['"', '`']) => {
            let quote = &token.text[..1];
            let inside = &token.text[1..token.text.len() - 1];
            Some(inside.replace(&quote.repeat(2), quote))
        }
        _ => None,
    }
}
