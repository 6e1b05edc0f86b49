//! What migrating needs to know about each engine.

mod mysql;
mod postgres;
mod sqlite;

use async_trait::async_trait;

use crate::connection::Session;
use crate::{Engine, Result};

#[async_trait]
pub(super) trait Rules: Sync {
    /// Takes the lock that lets one process migrate at a time, if it is free. A crash releases it.
    async fn try_lock(&self, session: &mut Session) -> Result<Option<Lock>>;

    /// Ends the connection that holds the lock, and says whether there was one.
    async fn break_lock(&self, session: &mut Session) -> Result<bool>;

    /// The table's name in a form that no later change of settings redirects.
    async fn pin(&self, session: &mut Session, table: &str) -> Result<String>;

    /// Whether a transaction is open, whose work would be lost.
    async fn is_in_transaction(&self, session: &mut Session) -> Result<bool>;

    /// The types of a timestamp that defaults to now, and of bytes, in sqlx's ledger.
    fn ledger_types(&self) -> (&'static str, &'static str) {
        ("TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP", "BLOB")
    }

    /// The placeholder of a binding, counted from 1.
    fn placeholder(&self, _number: usize) -> String {
        "?".to_owned()
    }

    /// SQL that undoes what a file did to its connection. Without it the connection is replaced.
    fn reset_session(&self) -> Option<&'static str> {
        None
    }

    /// SQL that lets the ledger be written whatever the file did to its connection.
    fn before_recording(&self) -> Option<&'static str> {
        None
    }

    /// Whether rolling back undoes a change of schema.
    fn has_transactional_ddl(&self) -> bool {
        true
    }
}

/// Held until this and the session that took it are dropped.
pub(super) struct Lock {
    _file: Option<std::fs::File>,
}

impl Lock {
    const IN_SESSION: Lock = Lock { _file: None };
}

pub(super) fn rules(engine: Engine) -> &'static dyn Rules {
    match engine {
        Engine::Postgres => &postgres::Postgres,
        Engine::MySql => &mysql::MySql,
        Engine::Sqlite => &sqlite::Sqlite,
    }
}

/// The key of the lock that sqlx takes, so that the two tools wait for each other.
fn lock_key(database: &str) -> i64 {
    0x3d32_ad9e
        * i64::from(crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(database.as_bytes()))
}
