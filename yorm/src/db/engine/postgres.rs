//! Transactions on Postgres, where one failed statement aborts the whole transaction.

use super::DbRules;
use crate::{Error, TransactionOptions};

/// The SQLSTATE of "current transaction is aborted, commands ignored".
const IN_FAILED_TRANSACTION: &str = "25P02";

pub(super) struct PostgresDbRules;

impl DbRules for PostgresDbRules {
    fn begin(&self, options: TransactionOptions) -> String {
        format!("begin {}", options.modes_sql())
    }

    fn commit(&self) -> &'static str {
        // In an aborted transaction, Postgres answers `commit` with a rollback and no error.
        // It refuses any other statement, so an empty `select` brings the failure to light.
        "select; commit"
    }

    fn make_savepoint_read_only(&self) -> Option<&'static str> {
        Some("set transaction read only")
    }

    fn failure_aborts_transaction(&self) -> bool {
        true
    }

    fn is_due_to_earlier_failure(&self, error: &Error) -> bool {
        error.code() == Some(IN_FAILED_TRANSACTION)
    }
}
