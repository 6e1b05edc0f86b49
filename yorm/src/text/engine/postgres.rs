//! The syntax of Postgres, and the commands of `psql`.

use super::{ClientCommand, SqlSyntax};
use crate::text::token::{Token, TokenKind};

pub(super) const SYNTAX: SqlSyntax = SqlSyntax {
    dash_comments_need_space: false,
    hash_comments: false,
    nested_comments: true,
    conditional_comments: false,

    backslash_escapes: false,
    escape_strings: true,
    double_quoted_strings: false,
    dollar_quoted_strings: true,

    backtick_names: false,
    bracket_names: false,

    copy_from_stdin: true,
    body_needs_begin_atomic: true,
    client_command,
};

fn client_command<'a>(
    first: Token<'_>,
    line: &'a str,
) -> Result<Option<ClientCommand<'a>>, String> {
    let command = line.split_whitespace().next().unwrap_or_default();

    // pg_dump wraps its output in these two, to guard psql against what it dumps.
    if matches!(command, r"\restrict" | r"\unrestrict") {
        return Ok(Some(ClientCommand::Ignore));
    }

    if first.kind == TokenKind::Symbol(b'\\') {
        return Err(format!(
            "`{command}` is a command of psql, not SQL\n\
             hint: remove the line; a dump made without --create has none"
        ));
    }

    Ok(None)
}
