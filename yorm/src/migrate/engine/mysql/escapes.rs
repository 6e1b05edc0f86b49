//! Finds where a MySQL statement switches to, drops or writes to a database by name.
//!
//! Every token is looked at, and not only the first: the bodies of routines count, and so does
//! whatever the server takes for a further statement.

use crate::Engine;
use crate::migrate::escape::{DatabaseEscape, EscapeKind, name_of};
use crate::migrate::keywords::executed_tokens;
use crate::text::{Token, TokenKind};

const DATABASE: &[&str] = &["database", "schema"];

/// The name of the one thing that is written to follows each of these.
const BEFORE_TARGET: &[&str] = &[
    "insert",
    "replace",
    "truncate",
    "table",
    "view",
    "trigger",
    "procedure",
    "function",
    "event",
    "sequence",
    "package",
    "call",
];

/// These may stand between a keyword and its name.
const MODIFIERS: &[&str] = &[
    "low_priority",
    "high_priority",
    "delayed",
    "quick",
    "ignore",
    "into",
    "if",
    "not",
    "exists",
];

/// After one of these, `UPDATE` or `DELETE` names an event and begins no statement.
const BEFORE_EVENT: &[&str] = &["on", "for", "key", "before", "after", "or"];

/// What `ALTER DATABASE` goes on with when it names no database.
const DATABASE_OPTIONS: &[&str] = &[
    "default",
    "character",
    "char",
    "charset",
    "collate",
    "comment",
    "encryption",
    "read",
];

pub(super) fn find(statement: &str) -> Vec<DatabaseEscape> {
    let tokens: Vec<_> = executed_tokens(Engine::MySql, statement).collect();
    let mut escapes = Vec::new();
    let mut lists_privileges = false;

    for (index, token) in tokens.iter().enumerate() {
        let (before, after) = (&tokens[..index], &tokens[index + 1..]);
        if token.is_any(&["grant", "revoke"]) || is_symbol(token, b';') {
            lists_privileges = token.kind == TokenKind::Word;
        }

        // After a dot or an `@`, a word is no keyword.
        let is_name = before
            .last()
            .is_some_and(|previous| is_symbol(previous, b'.') || is_symbol(previous, b'@'));

        let kind = match token.kind {
            TokenKind::Word if !is_name && !lists_privileges => at_keyword(before, token, after),
            TokenKind::String if is_dynamic_sql(before) => {
                let inside = find(&token.text[1..token.text.len() - 1]);
                escapes.extend(inside.into_iter().map(|escape| DatabaseEscape {
                    offset: token.start + 1 + escape.offset,
                    kind: escape.kind,
                }));
                continue;
            }
            _ => continue,
        };

        let offset = token.start;
        escapes.extend(kind.into_iter().map(|kind| DatabaseEscape { offset, kind }));
    }

    escapes
}

/// Whether the string that follows is run as SQL.
fn is_dynamic_sql(before: &[Token<'_>]) -> bool {
    match before {
        [.., execute, immediate] if execute.is("execute") => immediate.is("immediate"),
        [.., prepare, _, from] => prepare.is("prepare") && from.is("from"),
        _ => false,
    }
}

fn at_keyword(before: &[Token<'_>], keyword: &Token<'_>, after: &[Token<'_>]) -> Vec<EscapeKind> {
    let Some(next) = after.first() else {
        return Vec::new();
    };

    // `USE INDEX` is a hint to the planner.
    if keyword.is("use") && !next.is_any(&["index", "key"]) {
        return Vec::from_iter(name_of(next).map(EscapeKind::SwitchesTo));
    }

    // MariaDB's `CREATE OR REPLACE DATABASE` drops it first.
    if keyword.is_any(&["drop", "replace"]) && next.is_any(DATABASE) {
        return vec![EscapeKind::Drops];
    }

    let databases = changed_databases(before.last(), keyword, after);
    databases.into_iter().map(EscapeKind::Changes).collect()
}

/// The databases that are named in what the keyword writes to. `after` is not empty.
fn changed_databases(
    previous: Option<&Token<'_>>,
    keyword: &Token<'_>,
    after: &[Token<'_>],
) -> Vec<String> {
    let follows = |words| previous.is_some_and(|previous| previous.is_any(words));

    if keyword.is_any(DATABASE) && follows(&["alter"]) && !after[0].is_any(DATABASE_OPTIONS) {
        return Vec::from_iter(name_of(&after[0]));
    }

    // These take lists, and have no columns whose table could be taken for a database.
    let drops_list = keyword.is_any(&["table", "tables", "view", "sequence"]) && follows(&["drop"]);
    if drops_list || (keyword.is("rename") && !after[0].is("user")) {
        let length = after.iter().take_while(|next| !is_symbol(next, b';'));
        return (0..length.count())
            .filter_map(|index| qualifier(&after[index..]))
            .collect();
    }

    if keyword.is_any(&["update", "delete"]) && !follows(BEFORE_EVENT) {
        return joined_databases(keyword, skip_modifiers(after));
    }

    if keyword.is("index") {
        let mut words = after.iter().take_while(|next| name_of(next).is_some());
        let on = words.position(|word| word.is("on"));
        return Vec::from_iter(on.and_then(|on| qualifier(&after[on + 1..])));
    }

    if keyword.is_any(BEFORE_TARGET) {
        return Vec::from_iter(qualifier(skip_modifiers(after)));
    }

    Vec::new()
}

/// The databases of the tables that an `UPDATE` or a `DELETE` lists. It may write to any of them.
fn joined_databases(keyword: &Token<'_>, tokens: &[Token<'_>]) -> Vec<String> {
    let mut databases = Vec::new();
    let mut expects_table = keyword.is("update");
    let mut open_parentheses = 0_usize;

    for (index, token) in tokens.iter().enumerate() {
        let ends_list = token.is_any(&["set", "where", "order", "returning"]);
        if is_symbol(token, b';') || (ends_list && open_parentheses == 0) {
            break;
        }

        if expects_table {
            databases.extend(qualifier(&tokens[index..]));
        }

        if is_symbol(token, b'(') {
            open_parentheses += 1;
        } else if is_symbol(token, b')') {
            open_parentheses = open_parentheses.saturating_sub(1);
        } else {
            let begins_table =
                token.is_any(&["from", "using", "join", "straight_join"]) || is_symbol(token, b',');
            expects_table = begins_table && open_parentheses == 0;
        }
    }

    databases
}

fn skip_modifiers<'a, 'sql>(tokens: &'a [Token<'sql>]) -> &'a [Token<'sql>] {
    let modifiers = tokens.iter().take_while(|token| token.is_any(MODIFIERS));
    &tokens[modifiers.count()..]
}

/// The `database` of the `database.name` that the tokens begin with, if they do.
fn qualifier(tokens: &[Token<'_>]) -> Option<String> {
    let [database, dot, name, ..] = tokens else {
        return None;
    };

    let is_number = database.text.bytes().all(|byte| byte.is_ascii_digit());
    if is_number || !is_symbol(dot, b'.') || name_of(name).is_none() {
        return None;
    }
    name_of(database)
}

fn is_symbol(token: &Token<'_>, symbol: u8) -> bool {
    token.kind == TokenKind::Symbol(symbol)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const TRICKY_TEXT: &str = "(use |drop |update |delete |index |on |rename |table |database \
                               |execute immediate |/\\*!1|\\*/|[;.,'\"`é()]){0,16}";

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn escapes_in_any_text_lie_inside_it(text in TRICKY_TEXT) {
            for escape in find(&text) {
                prop_assert!(escape.offset < text.len());
            }
        }
    }
}
