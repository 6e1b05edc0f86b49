//! A failure that the server or the driver reported, in portable terms.

use std::fmt;

use super::kind::ErrorKind;
use crate::text::shorten;

/// A printed error shows no more of its statement than this.
const MAX_SHOWN_SQL_LENGTH: usize = 500;

/// What the server, the driver or the pool reported.
///
/// Get it from [`Error::as_database`](crate::Error::as_database) when [`ErrorKind`] is not precise
/// enough.
///
/// ```
/// # example_db::run(async |db| {
/// let sql = "insert into tags (name) values ('news')";
/// let error = db.raw(sql).await.unwrap_err();
///
/// let report = error.as_database().unwrap();
/// assert_eq!(report.message(), "UNIQUE constraint failed: tags.name");
/// assert_eq!(report.code(), Some("2067"));
/// assert_eq!(report.sql(), Some(sql));
/// # Ok(()) });
/// ```
#[derive(Debug)]
pub struct DatabaseError {
    pub(crate) kind: ErrorKind,
    pub(crate) message: String,
    pub(crate) code: Option<String>,
    pub(crate) constraint: Option<String>,
    pub(crate) position: Option<ErrorPosition>,
    /// Lines of detail and advice, each beginning with a line break.
    pub(crate) notes: String,
    pub(crate) sql: Option<String>,
    pub(crate) source: sqlx::Error,
}

/// Where in the SQL the server found the fault.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(not(all(feature = "postgres", feature = "mysql")), allow(dead_code))]
pub(crate) enum ErrorPosition {
    /// In characters from the start of all that was sent, counted from 1.
    Character(usize),
    /// In lines from the start of the failing statement, counted from 1.
    Line(usize),
    /// In rows of `COPY` data, counted from 1.
    CopyRow(usize),
}

impl DatabaseError {
    /// Returns the cause, which is named alike on every engine.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Returns the server's own words, without the statement or any hint.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Returns the engine's own code: the SQLSTATE on Postgres, the error number on MySQL, and the
    /// extended result code on SQLite. An error of the driver or the pool has none.
    pub fn code(&self) -> Option<&str> {
        self.code.as_deref()
    }

    /// Returns the name of the constraint that was violated, if one was.
    ///
    /// For a not-null violation this is the column. SQLite gives the columns of a unique index,
    /// as `users.email`, and nothing for a foreign key.
    pub fn constraint(&self) -> Option<&str> {
        self.constraint.as_deref()
    }

    /// Returns the statement that failed, without its bound values. A very long one is shortened.
    pub fn sql(&self) -> Option<&str> {
        self.sql.as_deref()
    }

    /// Returns sqlx's error, for details that only one engine has.
    pub fn as_sqlx(&self) -> &sqlx::Error {
        &self.source
    }
}

impl fmt::Display for DatabaseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;

        if let Some(sql) = &self.sql {
            write!(f, "\n  in: {}", shorten(sql, MAX_SHOWN_SQL_LENGTH))?;
        }

        f.write_str(&self.notes)
    }
}
