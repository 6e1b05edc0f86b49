//! The modes.

use serde::{Deserialize, Serialize};

/// How a test is kept apart from the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Isolation {
    /// A database of its own, with real commits and many connections. Afterwards the database is
    /// put back to exactly the migrated state, or replaced.
    #[default]
    Truncate,
    /// One connection inside one transaction, in which the code's own transactions are savepoints.
    ///
    /// Deferred constraints are checked at the end. Until then `now()` stands still on Postgres,
    /// `NOTIFY` is not delivered, and other connections see nothing. A raw `COMMIT`, or a change of
    /// schema on MySQL, fails the test.
    Rollback,
    /// A new copy that no other test has used, which is dropped afterwards.
    Fresh,
}
