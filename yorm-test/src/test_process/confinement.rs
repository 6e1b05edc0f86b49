//! Keeps migrations from changing the other databases of a given server.
//!
//! They first run under a temporary login that can change only their own database. If they fail
//! for any cause but reaching out of it, they may need more privileges than that login has, as to
//! create a user. Then they start over, under the login that was given.

use async_trait::async_trait;
use yorm::__private::Address;

use crate::Result;

pub(super) const ESCAPE_HINT: &str = "\
    this server was given by URL, so a migration may change only the test's own database; \
    take the other database's name out of it, or use a private server with YORM_TEST_SERVER=local";

/// A login that can change one test database and no other. The keeper drops it with that database.
#[async_trait]
pub(super) trait ConfinedLogin: Send + Sync {
    /// The database, with this login.
    fn address(&self) -> &Address;

    /// Whether a migration's failure is the server's refusal to let it change another database.
    fn has_stopped_escape(&self, failure: &str) -> bool;

    /// Makes the database new and empty again.
    async fn start_over(&self) -> Result<()>;
}
