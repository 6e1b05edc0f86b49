//! Picks by engine: the driver's types, and the form of its URLs.
//!
//! The URL rules are here and not beside the drivers, because a URL must be understood even when
//! its engine's cargo feature is off.

use crate::{Engine, Error};

/// The engine that a URL's scheme names.
pub(super) fn engine_of_scheme(scheme: &str) -> Option<Engine> {
    match scheme {
        "postgres" | "postgresql" => Some(Engine::Postgres),
        "mysql" | "mariadb" => Some(Engine::MySql),
        "sqlite" => Some(Engine::Sqlite),
        _ => None,
    }
}

/// The engine whose databases are files.
pub(super) const FILE_ENGINE: Engine = Engine::Sqlite;

/// How an engine's URLs are read.
pub(super) struct UrlRules {
    /// The URL has a login, a host and a database. Otherwise it is a path.
    pub(super) names_server: bool,
    /// The query parameter that says where to connect, whatever the host is.
    pub(super) host_override: Option<&'static str>,
}

pub(super) fn url_rules(engine: Engine) -> UrlRules {
    match engine {
        Engine::Postgres => UrlRules {
            names_server: true,
            host_override: Some("hostaddr"),
        },
        Engine::MySql => UrlRules {
            names_server: true,
            host_override: Some("socket"),
        },
        Engine::Sqlite => UrlRules {
            names_server: false,
            host_override: None,
        },
    }
}

/// The error for an engine that was not compiled in.
pub fn feature_is_off(engine: Engine) -> Error {
    let message = format!("the cargo feature `{}` is off", engine.key());
    Error::unsupported(engine, message)
}

/// Evaluates an expression in which a type name stands for the engine's sqlx database type.
///
/// The expression must be a `Result`, since the engine's cargo feature may be off.
macro_rules! with_backend {
    ($engine:expr, $backend:ident => $body:expr) => {
        match $engine {
            #[cfg(feature = "postgres")]
            crate::Engine::Postgres => {
                type $backend = sqlx::Postgres;
                $body
            }
            #[cfg(feature = "mysql")]
            crate::Engine::MySql => {
                type $backend = sqlx::MySql;
                $body
            }
            #[cfg(feature = "sqlite")]
            crate::Engine::Sqlite => {
                type $backend = sqlx::Sqlite;
                $body
            }
            #[allow(unreachable_patterns)]
            engine => Err(crate::connection::feature_is_off(engine)),
        }
    };
}
pub(super) use with_backend;

/// A row as its driver delivered it. An enum and not a trait object, so that it needs no box.
pub(super) enum DriverRow {
    #[cfg(feature = "postgres")]
    Postgres(sqlx::postgres::PgRow),
    #[cfg(feature = "mysql")]
    MySql(sqlx::mysql::MySqlRow),
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::sqlite::SqliteRow),
}

/// Evaluates an expression in which a name stands for the sqlx row inside a [`DriverRow`].
macro_rules! with_driver_row {
    ($driver_row:expr, $row:ident => $body:expr) => {
        match $driver_row {
            #[cfg(feature = "postgres")]
            DriverRow::Postgres(ref $row) => $body,
            #[cfg(feature = "mysql")]
            DriverRow::MySql(ref $row) => $body,
            #[cfg(feature = "sqlite")]
            DriverRow::Sqlite(ref $row) => $body,
        }
    };
}
pub(super) use with_driver_row;
