//! The one error type.

mod database;

use std::fmt;
use std::path::{Path, PathBuf};

pub use database::DatabaseError;
pub(crate) use database::Place;

use crate::Engine;

/// A result whose error is [`Error`] unless another is named.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whatever went wrong.
///
/// `Debug` prints what `Display` does, so that `unwrap` and a failing `main` are readable.
/// To branch on the cause, use [`Error::kind`].
#[non_exhaustive]
pub enum Error {
    /// The server, the driver or the pool reported a failure.
    Database(Box<DatabaseError>),
    /// The call makes no sense as it was written.
    #[non_exhaustive]
    Invalid {
        /// The cause and the fix.
        message: String,
    },
    /// The engine cannot do this, and it cannot be emulated.
    #[non_exhaustive]
    Unsupported {
        /// The engine that was asked.
        engine: Engine,
        /// What it cannot do, and the alternative.
        message: String,
    },
    /// A value does not fit the type that was asked for.
    #[non_exhaustive]
    Conversion {
        /// The value's place, its type and the type wanted.
        message: String,
    },
    /// A file cannot be read, or has a mistake in it.
    #[non_exhaustive]
    File {
        /// The file or folder.
        path: PathBuf,
        /// The line, counted from 1, when one is to blame.
        line: Option<usize>,
        /// The cause and the fix.
        message: String,
    },
    /// A migration failed, or the ledger disagrees with the migrations.
    #[non_exhaustive]
    Migration {
        /// The migration, the line, the cause and what was left behind.
        message: String,
    },
    /// A transaction cannot be used like this, or was not committed.
    #[non_exhaustive]
    Transaction {
        /// What happened, and what to do.
        message: String,
    },
    /// No row was found where one was required.
    #[non_exhaustive]
    NotFound {
        /// What happened, and what to do.
        message: String,
    },
    /// A list was required to have a record, and has none.
    #[non_exhaustive]
    Empty {
        /// What happened, and what to do.
        message: String,
    },
    /// The row of a record that is being saved is gone.
    #[non_exhaustive]
    NoRowsUpdated {
        /// What happened, and what to do.
        message: String,
    },
    /// The row of a record that is being deleted is gone.
    #[non_exhaustive]
    NoRowsDeleted {
        /// What happened, and what to do.
        message: String,
    },
    /// Someone else has changed the row since the record was read.
    #[non_exhaustive]
    Stale {
        /// What happened, and what to do.
        message: String,
    },
    /// A relation or a column was read that the query did not load.
    #[non_exhaustive]
    NotLoaded {
        /// What happened, and what to do.
        message: String,
    },
    /// An error of your own, from a hook, a migration or a seed. See [`Error::custom`].
    Custom(Box<dyn std::error::Error + Send + Sync>),
}

/// The cause of an [`Error`], named alike on every engine.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A primary key or a unique index already has this value.
    Unique,
    /// A foreign key would point at nothing.
    ForeignKey,
    /// A column that must have a value has none.
    NotNull,
    /// A check constraint does not hold.
    Check,
    /// A value is too long or too large for its column.
    OutOfRange,
    /// The table or view does not exist.
    UndefinedTable,
    /// The column does not exist.
    UndefinedColumn,
    /// The database does not exist.
    UndefinedDatabase,
    /// The database, table, role or other object exists already.
    AlreadyExists,
    /// The server could not parse the statement.
    Syntax,
    /// The login was refused, or lacks a privilege.
    Permission,
    /// The statement writes, and the transaction or the server is read-only.
    ReadOnly,
    /// Concurrent transactions could not be put in any order. Trying again may succeed.
    Serialization,
    /// The server ended this transaction to resolve a deadlock. Trying again may succeed.
    Deadlock,
    /// A lock was not to be had in time.
    LockTimeout,
    /// The statement was cancelled, as by a statement timeout.
    Cancelled,
    /// The server has no connection to spare.
    TooManyConnections,
    /// The pool had no connection to spare in time.
    PoolTimeout,
    /// The pool was closed.
    PoolClosed,
    /// The server cannot be reached, or the connection broke.
    Connection,
    /// See [`Error::Invalid`].
    Invalid,
    /// See [`Error::Unsupported`].
    Unsupported,
    /// See [`Error::Conversion`].
    Conversion,
    /// See [`Error::File`].
    File,
    /// See [`Error::Migration`].
    Migration,
    /// See [`Error::Transaction`].
    Transaction,
    /// See [`Error::NotFound`].
    NotFound,
    /// See [`Error::Empty`].
    Empty,
    /// See [`Error::NoRowsUpdated`].
    NoRowsUpdated,
    /// See [`Error::NoRowsDeleted`].
    NoRowsDeleted,
    /// See [`Error::Stale`].
    Stale,
    /// See [`Error::NotLoaded`].
    NotLoaded,
    /// See [`Error::Custom`].
    Custom,
    /// None of the above. A later release may give such an error a kind of its own.
    Other,
}

impl Error {
    /// The cause, named alike on every engine.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Error::Database(error) => error.kind(),
            Error::Invalid { .. } => ErrorKind::Invalid,
            Error::Unsupported { .. } => ErrorKind::Unsupported,
            Error::Conversion { .. } => ErrorKind::Conversion,
            Error::File { .. } => ErrorKind::File,
            Error::Migration { .. } => ErrorKind::Migration,
            Error::Transaction { .. } => ErrorKind::Transaction,
            Error::NotFound { .. } => ErrorKind::NotFound,
            Error::Empty { .. } => ErrorKind::Empty,
            Error::NoRowsUpdated { .. } => ErrorKind::NoRowsUpdated,
            Error::NoRowsDeleted { .. } => ErrorKind::NoRowsDeleted,
            Error::Stale { .. } => ErrorKind::Stale,
            Error::NotLoaded { .. } => ErrorKind::NotLoaded,
            Error::Custom(_) => ErrorKind::Custom,
        }
    }

    /// The name of the constraint that was violated. See [`DatabaseError::constraint`].
    pub fn constraint(&self) -> Option<&str> {
        self.as_database()?.constraint()
    }

    /// The server's or the driver's report, if this error is one.
    pub fn as_database(&self) -> Option<&DatabaseError> {
        match self {
            Error::Database(error) => Some(error),
            _ => None,
        }
    }

    /// An [`Error::Invalid`], for your own checks in hooks, migrations and seeds.
    pub fn invalid(message: impl Into<String>) -> Self {
        Error::Invalid {
            message: message.into(),
        }
    }

    /// An [`Error::Conversion`], for your own [`FromValue`](crate::FromValue) implementations.
    pub fn conversion(message: impl Into<String>) -> Self {
        Error::Conversion {
            message: message.into(),
        }
    }

    pub(crate) fn unsupported(engine: Engine, message: impl Into<String>) -> Self {
        Error::Unsupported {
            engine,
            message: message.into(),
        }
    }

    /// Wraps an error of your own. Match on [`Error::Custom`] and downcast to get it back.
    pub fn custom(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Error::Custom(error.into())
    }

    pub(crate) fn transaction(message: impl Into<String>) -> Self {
        Error::Transaction {
            message: message.into(),
        }
    }

    pub(crate) fn migration(message: impl Into<String>) -> Self {
        Error::Migration {
            message: message.into(),
        }
    }

    pub(crate) fn file(path: &Path, line: Option<usize>, message: impl fmt::Display) -> Self {
        Error::File {
            path: path.to_owned(),
            line,
            message: message.to_string(),
        }
    }

    /// The engine's code for this error, such as a SQLSTATE.
    pub(crate) fn code(&self) -> Option<&str> {
        self.as_database()?.code()
    }

    /// Adds a line that says what to do.
    #[must_use]
    pub(crate) fn hint(mut self, hint: impl fmt::Display) -> Self {
        let line = format!("\nhint: {hint}");
        match &mut self {
            Error::Database(error) => error.notes.push_str(&line),
            Error::Invalid { message }
            | Error::Unsupported { message, .. }
            | Error::Conversion { message }
            | Error::File { message, .. }
            | Error::Migration { message }
            | Error::Transaction { message }
            | Error::NotFound { message }
            | Error::Empty { message }
            | Error::NoRowsUpdated { message }
            | Error::NoRowsDeleted { message }
            | Error::Stale { message }
            | Error::NotLoaded { message } => message.push_str(&line),
            Error::Custom(_) => {}
        }
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Database(error) => error.fmt(f),
            Error::Unsupported { engine, message } => {
                write!(f, "not supported on {engine}: {message}")
            }
            Error::File {
                path,
                line: Some(line),
                message,
            } => {
                write!(f, "{}:{line}: {message}", path.display())
            }
            Error::File {
                path,
                line: None,
                message,
            } => write!(f, "{}: {message}", path.display()),
            Error::Invalid { message }
            | Error::Conversion { message }
            | Error::Migration { message }
            | Error::Transaction { message }
            | Error::NotFound { message }
            | Error::Empty { message }
            | Error::NoRowsUpdated { message }
            | Error::NoRowsDeleted { message }
            | Error::Stale { message }
            | Error::NotLoaded { message } => f.write_str(message),
            Error::Custom(error) => error.fmt(f),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Error::Custom(error) => error.source(),
            _ => Some(self.as_database()?.as_sqlx()),
        }
    }
}
