//! [`ErrorKind`], the causes of errors under names that are the same on every engine.

#[cfg(doc)]
use super::Error;

/// The cause of an [`Error`], from [`Error::kind`]. It is the same on every engine.
///
/// Match on it to handle the failures that you expect, and pass the others on:
///
/// ```
/// # use yorm::prelude::*;
/// use yorm::ErrorKind;
///
/// async fn sign_up(db: &Db, email: &str) -> yorm::Result<&'static str> {
///     match db.table("users").insert(row! { "email" => email }).await {
///         Ok(_) => Ok("welcome"),
///         Err(error) if error.kind() == ErrorKind::Unique => Ok("that address is taken"),
///         Err(error) => Err(error),
///     }
/// }
///
/// # example_db::run(async |db| {
/// assert_eq!(sign_up(&db, "di@example.com").await?, "welcome");
/// assert_eq!(sign_up(&db, "di@example.com").await?, "that address is taken");
/// # Ok(()) });
/// ```
///
/// The kinds from `Unique` to `Connection` are those of an [`Error::Database`]. Each of the rest,
/// but for `Other`, is named for a variant of [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A primary key or a unique index already has this value.
    Unique,
    /// A foreign key would point at a row that does not exist.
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
    /// Another transaction held a lock for too long.
    LockTimeout,
    /// The statement was cancelled, as by a statement timeout.
    Cancelled,
    /// The server accepts no more connections.
    TooManyConnections,
    /// The pool had no free connection within its acquire timeout.
    PoolTimeout,
    /// The pool was closed by [`Db::close`](crate::Db::close).
    PoolClosed,
    /// The server cannot be reached, or the connection broke.
    Connection,
    /// The call or the configuration makes no sense. See [`Error::Invalid`].
    Invalid,
    /// The engine cannot do this. See [`Error::Unsupported`].
    Unsupported,
    /// A value does not fit a type. See [`Error::Conversion`].
    Conversion,
    /// A file cannot be read, or has a mistake. See [`Error::File`].
    File,
    /// A migration failed, or disagrees with the ledger. See [`Error::Migration`].
    Migration,
    /// A transaction was misused, or was not committed. See [`Error::Transaction`].
    Transaction,
    /// A row was required, and there is none. See [`Error::NotFound`].
    NotFound,
    /// A list of records was required not to be empty. See [`Error::Empty`].
    Empty,
    /// The row to be saved is gone. See [`Error::NoRowsUpdated`].
    NoRowsUpdated,
    /// The row to be deleted is gone. See [`Error::NoRowsDeleted`].
    NoRowsDeleted,
    /// Someone else has changed the row. See [`Error::Stale`].
    Stale,
    /// A relation or a lazy column was not loaded. See [`Error::NotLoaded`].
    NotLoaded,
    /// An error of your own. See [`Error::Custom`].
    Custom,
    /// None of the above. A later release may give such an error a kind of its own.
    Other,
}
