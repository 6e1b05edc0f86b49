//! What runs in a test's own process: asking the keeper for a database, and using it.

pub(crate) mod builder;
pub(crate) mod connection_reuse;
pub(crate) mod fixture;
pub(crate) mod harness;
pub(crate) mod launch;
pub(crate) mod lease;
pub(crate) mod parameter;
pub(crate) mod pool;
pub(crate) mod queries;
pub(crate) mod rollback;
pub(crate) mod runner;
pub(crate) mod test_db;
