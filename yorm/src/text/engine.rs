//! How the engines' SQL differs as text, and the one place here that picks by engine.

mod mysql;
mod postgres;
mod sqlite;

use super::token::Token;
use crate::Engine;

/// The comments, quotes and script commands of one dialect.
///
/// All have `-- comments`, `/* comments */` and `'strings'`, and double a quote to escape it.
#[derive(Debug)]
pub(super) struct SqlSyntax {
    /// `--` begins a comment only if a space or a control character follows, so `1--2` subtracts.
    pub(super) dash_comments_need_space: bool,
    /// `# comment`
    pub(super) hash_comments: bool,
    /// `/* a /* b */ c */` is one comment.
    pub(super) nested_comments: bool,
    /// `/*! code */` and `/*M! code */` are run.
    pub(super) conditional_comments: bool,

    /// A backslash escapes the next character in every string.
    pub(super) backslash_escapes: bool,
    /// `E'it\'s'`, in which a backslash escapes.
    pub(super) escape_strings: bool,
    /// `"text"` is a string, and not a name.
    pub(super) double_quoted_strings: bool,
    /// `$tag$ text $tag$`
    pub(super) dollar_quoted_strings: bool,

    /// `` `name` ``
    pub(super) backtick_names: bool,
    /// `[name]`
    pub(super) bracket_names: bool,

    /// `COPY … FROM stdin` is followed by lines of data.
    pub(super) copy_from_stdin: bool,
    /// Only `BEGIN ATOMIC` opens the body of a routine, and a bare `BEGIN` does not.
    pub(super) body_needs_begin_atomic: bool,
    /// Recognises a line that is meant for the engine's command-line client.
    pub(super) client_command: ClientCommandParser,
}

/// Takes the first token of a statement, and the line from there on. Returns `None` for SQL, and a
/// message for a command that cannot be followed.
type ClientCommandParser =
    for<'a> fn(first: Token<'_>, line: &'a str) -> Result<Option<ClientCommand<'a>>, String>;

/// What to do about a line that is meant for `psql` or `mysql`.
pub(super) enum ClientCommand<'a> {
    Ignore,
    /// From here on, statements end with this.
    SetDelimiter(&'a str),
    /// Another file is to be run here.
    Include {
        /// The rest of the line.
        argument: &'a str,
        /// The path starts at the file that has the command, and not at the client's folder.
        is_relative_to_file: bool,
        /// The message for where other files are not read.
        refusal: String,
    },
}

impl SqlSyntax {
    pub(super) fn of(engine: Engine) -> &'static Self {
        match engine {
            Engine::Postgres => &postgres::SYNTAX,
            Engine::MySql => &mysql::SYNTAX,
            Engine::Sqlite => &sqlite::SYNTAX,
        }
    }
}

/// The hint for a client's command that runs another file.
const INCLUDE_HINT: &str = "other files are not read, except by one schema file that is given in \
    place of the migrations folder; put that file's SQL in place of this line, \
    or make it a file of its own that runs earlier";

/// The hint for a client's command that goes on in another database.
const CONNECT_HINT: &str = "remove the line, since the URL chooses the database";

/// The hint for any other command of a client.
const REMOVE_HINT: &str = "remove the line, and write in SQL whatever it is needed for";

/// The `command`, which `line` begins with, as one that runs another file.
fn include<'a>(line: &'a str, command: &str, client: &str) -> ClientCommand<'a> {
    ClientCommand::Include {
        argument: line[command.len()..].trim(),
        is_relative_to_file: matches!(command, r"\ir" | r"\include_relative"),
        refusal: not_sql(command, client, INCLUDE_HINT),
    }
}

/// The message for a command that cannot be followed.
fn not_sql(command: &str, client: &str, hint: &str) -> String {
    format!("`{command}` is a command of {client}, not SQL\nhint: {hint}")
}
