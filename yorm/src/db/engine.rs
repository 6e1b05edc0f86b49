//! How the engines differ in connecting, in transactions, and in what an error or a cancellation
//! leaves behind.

mod mysql;
mod postgres;
mod sqlite;

use async_trait::async_trait;

use super::transaction_options::TransactionOptions;
use crate::connection::{Address, Session};
use crate::{Engine, Error, Result};

pub(super) fn rules(engine: Engine) -> &'static dyn DbRules {
    match engine {
        Engine::Postgres => &postgres::PostgresDbRules,
        Engine::MySql => &mysql::MySqlDbRules,
        Engine::Sqlite => &sqlite::SqliteDbRules,
    }
}

/// What a pool connects to.
pub(super) struct ConnectTarget {
    pub(super) address: Address,
    /// The database lasts only while a connection to it is open.
    pub(super) is_in_memory: bool,
}

/// The behaviour of one engine. The defaults describe an engine without surprises.
#[async_trait]
pub(super) trait DbRules: Sync {
    /// Turns the address that the user gave into the one that the pool uses.
    fn connect_target(&self, address: Address) -> Result<ConnectTarget> {
        Ok(ConnectTarget {
            address,
            is_in_memory: false,
        })
    }

    /// The query for the server's version, if several products share the engine's protocol.
    fn version_query(&self) -> Option<&'static str> {
        None
    }

    /// The SQL that begins an outermost transaction.
    fn begin(&self, options: TransactionOptions) -> String;

    /// The SQL that commits an outermost transaction, and fails if nothing was committed.
    fn commit(&self) -> &'static str {
        "commit"
    }

    /// The statement that makes the rest of a savepoint read-only, if the engine has one.
    fn make_savepoint_read_only(&self) -> Option<&'static str> {
        None
    }

    /// The statement that allows writes again, if ending a read-only transaction does not.
    fn allow_writes_again(&self) -> Option<&'static str> {
        None
    }

    /// Whether a transaction refuses every statement once one has failed.
    fn failure_aborts_transaction(&self) -> bool {
        false
    }

    /// Whether an error says only that an earlier statement has aborted the transaction.
    fn is_due_to_earlier_failure(&self, _error: &Error) -> bool {
        false
    }

    /// Whether the server rolls back the whole transaction on a deadlock or a serialization
    /// failure.
    fn conflict_rolls_back_transaction(&self) -> bool {
        false
    }

    /// Whether a connection is unusable once a statement on it has been cancelled.
    fn cancellation_breaks_connection(&self) -> bool {
        false
    }

    /// Finds out whether an error has ended the whole transaction, so that the next statement
    /// would commit by itself.
    async fn has_rolled_back(&self, _session: &mut Session, _error: &Error) -> bool {
        false
    }
}
