//! Transactions on MySQL and MariaDB, where some errors roll back the whole transaction.

use async_trait::async_trait;

use super::DbRules;
use crate::connection::Session;
use crate::{Error, ErrorKind, TransactionOptions};

pub(super) struct MySqlDbRules;

#[async_trait]
impl DbRules for MySqlDbRules {
    fn version_query(&self) -> Option<&'static str> {
        Some("select version()")
    }

    fn begin(&self, options: TransactionOptions) -> String {
        if options.has_modes() {
            // `begin` takes no modes. `set transaction` applies to the next transaction alone.
            format!("set transaction {}; begin", options.modes_sql())
        } else {
            "begin".to_owned()
        }
    }

    fn conflict_rolls_back_transaction(&self) -> bool {
        true
    }

    fn cancellation_breaks_connection(&self) -> bool {
        // sqlx's driver loses its place in the protocol, and may then wait for ever.
        true
    }

    async fn has_rolled_back(&self, session: &mut Session, error: &Error) -> bool {
        if error.kind() != ErrorKind::LockTimeout {
            return false;
        }

        // A setting decides whether a lock timeout undoes the statement or the transaction.
        // If it cannot be read, assume the worse.
        session
            .one("select @@innodb_rollback_on_timeout", &[])
            .await
            .unwrap_or(true)
    }
}
