//! The syntax of Postgres, and the commands of `psql`.

use super::{CONNECT_HINT, ClientCommand, REMOVE_HINT, SqlSyntax, include, not_sql};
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
        let hint = match command {
            r"\i" | r"\ir" | r"\include" | r"\include_relative" => {
                return Ok(Some(include(line, command, "psql")));
            }
            _ if changes_nothing(line) => return Ok(Some(ClientCommand::Ignore)),
            r"\c" | r"\connect" => CONNECT_HINT,
            _ => REMOVE_HINT,
        };
        return Err(not_sql(command, "psql", hint));
    }

    Ok(None)
}

/// Whether a command only prints, or asks to stop at the first error, as is always done.
fn changes_nothing(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().collect();

    match words[..] {
        [r"\set", "ON_ERROR_STOP", "on" | "1" | "true"] => true,
        // A further command may follow on the line, and a shell's may be in backticks.
        [r"\echo", ..] => !line[1..].contains(['\\', '`']),
        _ => false,
    }
}
