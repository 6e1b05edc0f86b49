//! Connecting and transactions on SQLite, which has one writer at a time and no server.

use async_trait::async_trait;
use uuid::Uuid;

use super::{ConnectTarget, DbRules};
use crate::connection::{Address, Session};
use crate::{Error, Result, TransactionOptions};

// SQLite has no read-only transactions, only this setting of the connection.
const REFUSE_WRITES: &str = "pragma query_only = on";
const ALLOW_WRITES: &str = "pragma query_only = off";

pub(super) struct SqliteDbRules;

#[async_trait]
impl DbRules for SqliteDbRules {
    fn connect_target(&self, mut address: Address) -> Result<ConnectTarget> {
        let is_in_memory = address.file().is_none();

        if is_in_memory {
            // All of the pool's connections must see one database. A shared cache would do that
            // too, but only the `memdb` file system locks as a real one does.
            let url = format!("sqlite:///yorm-{}?vfs=memdb&mode=rwc", Uuid::new_v4());
            address = Address::parse(&url)?;
        } else if !address.expose().contains("mode=") {
            // Read, write, and create the file if it is missing.
            address = address.with_parameter("mode", "rwc");
        }

        Ok(ConnectTarget {
            address,
            is_in_memory,
        })
    }

    fn begin(&self, options: TransactionOptions) -> String {
        if options.is_read_only {
            return format!("begin; {REFUSE_WRITES}");
        }

        // A transaction that asks for the write lock later cannot wait for it, and fails at once.
        "begin immediate".to_owned()
    }

    fn make_savepoint_read_only(&self) -> Option<&'static str> {
        Some(REFUSE_WRITES)
    }

    fn allow_writes_again(&self) -> Option<&'static str> {
        Some(ALLOW_WRITES)
    }

    async fn has_rolled_back(&self, session: &mut Session, error: &Error) -> bool {
        // SQLite rolls back by itself after `raise(rollback)` or a full disk, for example. `begin`
        // succeeds only if it has. The rollback that must follow then ends this new transaction.
        error.as_database().is_some() && session.batch("begin").await.is_ok()
    }
}
