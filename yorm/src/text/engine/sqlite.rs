//! The syntax of SQLite, and the commands of its shell.

use super::{CONNECT_HINT, ClientCommand, REMOVE_HINT, SqlSyntax, include, not_sql};
use crate::text::token::{Token, TokenKind};

pub(super) const SYNTAX: SqlSyntax = SqlSyntax {
    dash_comments_need_space: false,
    hash_comments: false,
    nested_comments: false,
    conditional_comments: false,

    backslash_escapes: false,
    escape_strings: false,
    double_quoted_strings: false,
    dollar_quoted_strings: false,

    backtick_names: true,
    bracket_names: true,

    copy_from_stdin: false,
    body_needs_begin_atomic: false,
    client_command,
};

fn client_command<'a>(
    first: Token<'_>,
    line: &'a str,
) -> Result<Option<ClientCommand<'a>>, String> {
    if first.kind != TokenKind::Symbol(b'.') {
        return Ok(None);
    }

    let command = line.split_whitespace().next().unwrap_or_default();
    let hint = match command {
        ".read" => return Ok(Some(include(line, command, "the sqlite3 shell"))),
        ".open" | ".connection" => CONNECT_HINT,
        _ => REMOVE_HINT,
    };
    Err(not_sql(command, "the sqlite3 shell", hint))
}
