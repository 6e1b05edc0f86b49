//! Finds the portable kind of a Postgres error, and the constraint and the place that it names.

use sqlx::postgres::{PgDatabaseError, PgErrorPosition};

use crate::ErrorKind;
use crate::error::{DatabaseError, ErrorPosition};

/// The SQLSTATE of every violated constraint begins with this.
const CONSTRAINT_VIOLATION_CLASS: &str = "23";

/// Fills in the portable fields, if the error came from Postgres.
pub(in crate::connection) fn classify(error: &mut DatabaseError) {
    let Some(source) = error.source.as_database_error() else {
        return;
    };
    let Some(source) = source.try_downcast_ref::<PgDatabaseError>() else {
        return;
    };
    let code = source.code();

    error.kind = match source.message() {
        // PgBouncer reports this with the code of a protocol violation.
        "server conn crashed?" => ErrorKind::Connection,
        _ => kind_of_sqlstate(code),
    };
    error.code = Some(code.to_owned());
    error.constraint = source.constraint().or(source.column()).map(str::to_owned);
    error.position = match source.position() {
        Some(PgErrorPosition::Original(position)) => Some(ErrorPosition::Character(position)),
        _ => source
            .r#where()
            .and_then(copy_row)
            .map(ErrorPosition::CopyRow),
    };

    // The detail of a violated constraint repeats the row, which may hold a secret.
    if let Some(detail) = source.detail()
        && !code.starts_with(CONSTRAINT_VIOLATION_CLASS)
    {
        error.notes.push_str(&format!("\ndetail: {detail}"));
    }
    if let Some(hint) = source.hint() {
        error.notes.push_str(&format!("\nhint: {hint}"));
    }
}

/// Beside each code is its name in Postgres's manual.
fn kind_of_sqlstate(code: &str) -> ErrorKind {
    match code {
        "23505" => ErrorKind::Unique,             // unique_violation
        "23503" => ErrorKind::ForeignKey,         // foreign_key_violation
        "23001" => ErrorKind::ForeignKey,         // restrict_violation
        "23502" => ErrorKind::NotNull,            // not_null_violation
        "23514" => ErrorKind::Check,              // check_violation
        "22001" => ErrorKind::OutOfRange,         // string_data_right_truncation
        "22003" => ErrorKind::OutOfRange,         // numeric_value_out_of_range
        "22008" => ErrorKind::OutOfRange,         // datetime_field_overflow
        "42P01" => ErrorKind::UndefinedTable,     // undefined_table
        "42703" => ErrorKind::UndefinedColumn,    // undefined_column
        "3D000" => ErrorKind::UndefinedDatabase,  // invalid_catalog_name
        "42P04" => ErrorKind::AlreadyExists,      // duplicate_database
        "42P06" => ErrorKind::AlreadyExists,      // duplicate_schema
        "42P07" => ErrorKind::AlreadyExists,      // duplicate_table
        "42701" => ErrorKind::AlreadyExists,      // duplicate_column
        "42710" => ErrorKind::AlreadyExists,      // duplicate_object
        "42723" => ErrorKind::AlreadyExists,      // duplicate_function
        "42601" => ErrorKind::Syntax,             // syntax_error
        "42501" => ErrorKind::Permission,         // insufficient_privilege
        "28000" => ErrorKind::Permission,         // invalid_authorization_specification
        "28P01" => ErrorKind::Permission,         // invalid_password
        "25006" => ErrorKind::ReadOnly,           // read_only_sql_transaction
        "40001" => ErrorKind::Serialization,      // serialization_failure
        "40P01" => ErrorKind::Deadlock,           // deadlock_detected
        "55P03" => ErrorKind::LockTimeout,        // lock_not_available
        "57014" => ErrorKind::Cancelled,          // query_canceled
        "53300" => ErrorKind::TooManyConnections, // too_many_connections
        "57P01" => ErrorKind::Connection,         // admin_shutdown
        "57P02" => ErrorKind::Connection,         // crash_shutdown
        "57P03" => ErrorKind::Connection,         // cannot_connect_now
        "57P05" => ErrorKind::Connection,         // idle_session_timeout
        "25P03" => ErrorKind::Connection,         // idle_in_transaction_session_timeout
        "08000" => ErrorKind::Connection,         // connection_exception
        "08003" => ErrorKind::Connection,         // connection_does_not_exist
        "08006" => ErrorKind::Connection,         // connection_failure
        _ => ErrorKind::Other,
    }
}

/// Reads the 3 of `COPY users, line 3, column id: …`.
fn copy_row(context: &str) -> Option<usize> {
    let outermost = context.lines().last()?;
    let (_table, rest) = outermost.strip_prefix("COPY ")?.split_once(", line ")?;

    let digits = rest.split(|c: char| !c.is_ascii_digit()).next()?;
    digits.parse().ok()
}
