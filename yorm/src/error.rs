//! [`Error`], which every fallible function of yorm returns.

mod database;
mod kind;

use std::fmt;
use std::path::{Path, PathBuf};

pub use database::DatabaseError;
pub(crate) use database::ErrorPosition;
pub use kind::ErrorKind;

use crate::Engine;

/// A result whose error is [`Error`] unless another is named.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Any failure in yorm.
///
/// To branch on the cause, use [`Error::kind`], which is the same on every engine. To tell a
/// person, print the error: it says what failed, in which statement or file, and often what to do.
/// yorm never adds the bound values, but the server's own message may repeat one.
///
/// `Debug` prints what `Display` does, so that `unwrap` and a failing `main` are readable.
///
/// ```
/// # example_db::run(async |db| {
/// let error = db.raw("select * from post").all().await.unwrap_err();
///
/// assert_eq!(error.kind(), yorm::ErrorKind::UndefinedTable);
/// assert_eq!(
///     error.to_string(),
///     "no such table: post\n  in: select * from post"
/// );
/// # Ok(()) });
/// ```
#[non_exhaustive]
pub enum Error {
    /// The server, the driver or the pool reported a failure.
    Database(Box<DatabaseError>),
    /// The call makes no sense as it was written.
    #[non_exhaustive]
    Invalid {
        /// What is wrong with the call, and how to write it.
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
        /// The column or the binding, what it holds, and the type that was wanted.
        message: String,
    },
    /// A file cannot be read, or has a mistake in it.
    #[non_exhaustive]
    File {
        /// The file or folder.
        path: PathBuf,
        /// The line, counted from 1, if the mistake is on one.
        line: Option<usize>,
        /// What is wrong with the file, without its path or the line.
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
        /// Why the transaction cannot go on, such as the statement that failed in it.
        message: String,
    },
    /// No row was found where one was required.
    #[non_exhaustive]
    NotFound {
        /// The query or the model that had no row, with the key if one was looked up.
        message: String,
    },
    /// A query was required to find at least one record, and found none.
    #[non_exhaustive]
    Empty {
        /// The model of which no record matched.
        message: String,
    },
    /// The row of a record that is being saved is gone.
    #[non_exhaustive]
    NoRowsUpdated {
        /// The record that could not be saved.
        message: String,
    },
    /// The row of a record that is being deleted is gone.
    #[non_exhaustive]
    NoRowsDeleted {
        /// The record that could not be deleted.
        message: String,
    },
    /// Someone else has changed the row since the record was read.
    #[non_exhaustive]
    Stale {
        /// The record that is out of date. Refresh it, and make the change again.
        message: String,
    },
    /// A relation or a column was read that the query did not load.
    #[non_exhaustive]
    NotLoaded {
        /// The relation or the column, and how to ask for it.
        message: String,
    },
    /// An error of your own, from a hook, a migration or a seed. See [`Error::custom`].
    Custom(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Returns the cause, which is named alike on every engine.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let orphan = row! { "author_id" => 99, "title" => "Lost" };
    ///
    /// let error = db.table("posts").insert(orphan).await.unwrap_err();
    /// assert_eq!(error.kind(), yorm::ErrorKind::ForeignKey);
    /// # Ok(()) });
    /// ```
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

    /// Returns the name of the constraint that was violated, if one was.
    ///
    /// For a not-null violation it is the column. [`DatabaseError::constraint`] says where SQLite
    /// differs.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let without_email = row! { "name" => "Di" };
    ///
    /// let error = db.table("users").insert(without_email).await.unwrap_err();
    /// assert_eq!(error.constraint(), Some("email"));
    /// # Ok(()) });
    /// ```
    pub fn constraint(&self) -> Option<&str> {
        self.as_database()?.constraint()
    }

    /// Returns the server's or the driver's report, if this is an [`Error::Database`].
    pub fn as_database(&self) -> Option<&DatabaseError> {
        match self {
            Error::Database(error) => Some(error),
            _ => None,
        }
    }

    /// Makes an [`Error::Invalid`], for your own checks in hooks, migrations and seeds.
    ///
    /// ```
    /// let error = yorm::Error::invalid("a title cannot be empty");
    ///
    /// assert_eq!(error.kind(), yorm::ErrorKind::Invalid);
    /// assert_eq!(error.to_string(), "a title cannot be empty");
    /// ```
    pub fn invalid(message: impl Into<String>) -> Self {
        Error::Invalid {
            message: message.into(),
        }
    }

    /// Makes an [`Error::Conversion`], for your own implementations of
    /// [`FromValue`](crate::FromValue), which has an example.
    pub fn conversion(message: impl Into<String>) -> Self {
        Error::Conversion {
            message: message.into(),
        }
    }

    /// Wraps an error of your own. Match on [`Error::Custom`] and downcast to get it back.
    ///
    /// ```
    /// use std::num::ParseIntError;
    ///
    /// use yorm::Error;
    ///
    /// let error = "ten".parse::<i32>().map_err(Error::custom).unwrap_err();
    ///
    /// let Error::Custom(inner) = error else {
    ///     panic!("it is one of yorm's own");
    /// };
    /// assert!(inner.is::<ParseIntError>());
    /// ```
    pub fn custom(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Error::Custom(error.into())
    }

    pub(crate) fn unsupported(engine: Engine, message: impl Into<String>) -> Self {
        Error::Unsupported {
            engine,
            message: message.into(),
        }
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

    /// Adds a line that says what to do. An error of the user's own is left as it is.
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
                line,
                message,
            } => match line {
                Some(line) => write!(f, "{}:{line}: {message}", path.display()),
                None => write!(f, "{}: {message}", path.display()),
            },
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
            Error::Database(error) => Some(error.as_sqlx()),
            // `Display` shows the wrapped error itself, so the chain goes on with its source.
            Error::Custom(error) => error.source(),
            _ => None,
        }
    }
}
