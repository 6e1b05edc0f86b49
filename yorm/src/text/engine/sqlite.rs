//! The syntax of SQLite.

use super::SqlSyntax;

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
    client_command: |_, _| Ok(None),
};
