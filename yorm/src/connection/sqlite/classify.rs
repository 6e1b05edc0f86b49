//! Finds the portable kind of a SQLite error, and the constraint that it names.
//!
//! The codes are those of <https://sqlite.org/rescode.html>, without the prefix `SQLITE_`.

use sqlx::sqlite::SqliteError;

use crate::ErrorKind;
use crate::error::DatabaseError;

/// The low byte of an extended code is its primary code.
const PRIMARY_CODE_MASK: i32 = 0xFF;

const ERROR: i32 = 1;
const BUSY: i32 = 5;
const LOCKED: i32 = 6;
const READONLY: i32 = 8;
const INTERRUPT: i32 = 9;
const CANTOPEN: i32 = 14;
const TOOBIG: i32 = 18;

const CONSTRAINT_CHECK: i32 = 275;
const BUSY_SNAPSHOT: i32 = 517;
const CONSTRAINT_FOREIGNKEY: i32 = 787;
const CONSTRAINT_NOTNULL: i32 = 1299;
const CONSTRAINT_PRIMARYKEY: i32 = 1555;
const CONSTRAINT_TRIGGER: i32 = 1811;
const CONSTRAINT_UNIQUE: i32 = 2067;

/// Many errors share the code [`ERROR`], and differ only in their words. The first match counts.
const KINDS_BY_PHRASE: &[(&str, ErrorKind)] = &[
    ("no such table", ErrorKind::UndefinedTable),
    ("no such view", ErrorKind::UndefinedTable),
    ("no such column", ErrorKind::UndefinedColumn),
    ("has no column named", ErrorKind::UndefinedColumn),
    ("already exists", ErrorKind::AlreadyExists),
    ("duplicate column name", ErrorKind::AlreadyExists),
    ("syntax error", ErrorKind::Syntax),
    ("incomplete input", ErrorKind::Syntax),
];

/// Fills in the portable fields, if the error came from SQLite.
pub(in crate::connection) fn classify(error: &mut DatabaseError) {
    let Some(source) = error.source.as_database_error() else {
        return;
    };
    if source.try_downcast_ref::<SqliteError>().is_none() {
        return;
    }

    let code = source.code().unwrap_or_default().parse().unwrap_or(0);
    let message = source.message();

    error.kind = kind_of_extended_code(code, message);
    error.code = Some(code.to_string());
    error.constraint = constraint_name(error.kind, message).map(str::to_owned);
}

fn kind_of_extended_code(code: i32, message: &str) -> ErrorKind {
    match code {
        CONSTRAINT_PRIMARYKEY | CONSTRAINT_UNIQUE => ErrorKind::Unique,
        // `on delete restrict` is reported as the failure of a trigger.
        CONSTRAINT_FOREIGNKEY | CONSTRAINT_TRIGGER if message.contains("FOREIGN KEY") => {
            ErrorKind::ForeignKey
        }
        CONSTRAINT_NOTNULL => ErrorKind::NotNull,
        CONSTRAINT_CHECK => ErrorKind::Check,
        BUSY_SNAPSHOT => ErrorKind::Serialization,
        ERROR => kind_of_message(message),
        _ => kind_of_primary_code(code & PRIMARY_CODE_MASK),
    }
}

fn kind_of_primary_code(code: i32) -> ErrorKind {
    match code {
        BUSY | LOCKED => ErrorKind::LockTimeout,
        READONLY => ErrorKind::ReadOnly,
        INTERRUPT => ErrorKind::Cancelled,
        CANTOPEN => ErrorKind::UndefinedDatabase,
        TOOBIG => ErrorKind::OutOfRange,
        _ => ErrorKind::Other,
    }
}

fn kind_of_message(message: &str) -> ErrorKind {
    for (phrase, kind) in KINDS_BY_PHRASE {
        if message.contains(phrase) {
            return *kind;
        }
    }
    ErrorKind::Other
}

/// Reads the end of a message such as `UNIQUE constraint failed: users.email`.
fn constraint_name(kind: ErrorKind, message: &str) -> Option<&str> {
    let (_, name) = message.split_once("constraint failed: ")?;

    // The other engines name the column alone, without its table.
    if kind == ErrorKind::NotNull {
        return name.rsplit('.').next();
    }

    // An index on an expression has no columns to list, and is given as `index 'name'`.
    match name.strip_prefix("index '") {
        Some(index) => Some(index.trim_end_matches('\'')),
        None => Some(name),
    }
}
