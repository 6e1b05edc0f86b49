//! The syntax of MySQL and MariaDB, and the commands of their client.

use super::{CONNECT_HINT, ClientCommand, REMOVE_HINT, SqlSyntax, include, not_sql};
use crate::text::token::{Token, TokenKind};

pub(super) const SYNTAX: SqlSyntax = SqlSyntax {
    dash_comments_need_space: true,
    hash_comments: true,
    nested_comments: false,
    conditional_comments: true,

    backslash_escapes: true,
    escape_strings: false,
    double_quoted_strings: true,
    dollar_quoted_strings: false,

    backtick_names: true,
    bracket_names: false,

    copy_from_stdin: false,
    body_needs_begin_atomic: false,
    client_command,
};

/// Found in the first line of mariadb-dump's output, which guards the client against what is
/// dumped: `/*M!999999\- enable the sandbox mode */`.
const SANDBOX_MARKER: &str = r"999999\-";

fn client_command<'a>(
    first: Token<'_>,
    line: &'a str,
) -> Result<Option<ClientCommand<'a>>, String> {
    if first.is("delimiter") {
        let Some(delimiter) = line.split_whitespace().nth(1) else {
            return Err("DELIMITER needs the new delimiter after it".to_owned());
        };
        return Ok(Some(ClientCommand::SetDelimiter(delimiter)));
    }

    if first.kind == TokenKind::ConditionalComment && first.text.contains(SANDBOX_MARKER) {
        return Ok(Some(ClientCommand::Ignore));
    }

    // The server wants a space after the dashes. Between statements the client does not.
    if line.starts_with("--") {
        return Ok(Some(ClientCommand::Ignore));
    }

    // A line of a dump may be megabytes long, and have no space in it.
    if !first.is_any(&["source", "connect"]) && first.kind != TokenKind::Symbol(b'\\') {
        return Ok(None);
    }

    let command = line.split_whitespace().next().unwrap_or_default();
    let hint = match command.to_ascii_lowercase().as_str() {
        "source" | r"\." => return Ok(Some(include(line, command, "the mysql client"))),
        "connect" | r"\r" | r"\u" => CONNECT_HINT,
        _ if first.kind == TokenKind::Symbol(b'\\') => REMOVE_HINT,
        _ => return Ok(None),
    };
    Err(not_sql(command, "the mysql client", hint))
}
