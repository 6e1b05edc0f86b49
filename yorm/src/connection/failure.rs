//! Turns the drivers' errors into portable ones.

use super::Address;
use crate::error::DatabaseError;
use crate::{Error, ErrorKind};

impl From<sqlx::Error> for Error {
    fn from(source: sqlx::Error) -> Self {
        let (kind, message) = match &source {
            sqlx::Error::Database(error) => (ErrorKind::Other, error.message().to_owned()),
            sqlx::Error::PoolTimedOut => (ErrorKind::PoolTimeout, source.to_string()),
            sqlx::Error::PoolClosed => (ErrorKind::PoolClosed, source.to_string()),
            sqlx::Error::Io(_) | sqlx::Error::Tls(_) | sqlx::Error::WorkerCrashed => {
                (ErrorKind::Connection, source.to_string())
            }
            sqlx::Error::Configuration(_) => (ErrorKind::Invalid, source.to_string()),
            _ => (ErrorKind::Other, source.to_string()),
        };
        let mut error = DatabaseError {
            kind,
            message,
            code: None,
            constraint: None,
            place: None,
            notes: String::new(),
            sql: None,
            source,
        };
        #[cfg(feature = "postgres")]
        super::postgres::classify(&mut error);
        #[cfg(feature = "mysql")]
        super::mysql::classify(&mut error);
        #[cfg(feature = "sqlite")]
        super::sqlite::classify(&mut error);
        Error::Database(Box::new(error))
    }
}

impl Error {
    /// Whether Postgres may be saying that the schema has changed since the statement was prepared.
    pub(crate) fn may_be_of_a_stale_plan(&self) -> bool {
        matches!(
            self.code(),
            Some("0A000" | "42883" | "42804" | "22P03" | "XX000")
        )
    }

    pub(crate) fn in_statement(mut self, sql: &str) -> Self {
        if let Error::Database(error) = &mut self {
            error.sql = Some(crate::text::shorten(sql, 10_000).into_owned());
        }
        self
    }

    /// Forgets the statement, which holds a secret or would only be noise.
    #[must_use]
    pub(crate) fn without_statement(mut self) -> Self {
        if let Error::Database(error) = &mut self {
            error.sql = None;
        }
        self
    }

    /// Says which server could not be reached.
    #[must_use]
    pub(crate) fn while_connecting(mut self, address: &Address) -> Self {
        if let Error::Database(error) = &mut self {
            error.message = format!("cannot connect to {address}: {}", error.message);
        }
        self
    }
}
