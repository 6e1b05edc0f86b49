//! What runs in a test's own process: asking the keeper for a database, and using it.
//!
//! A test enters through [`harness`] (the attribute) or [`builder`]. Either takes a [`lease`] from
//! the keeper, which [`launch`] starts if need be, and gets a [`test_db`] with a [`pool`].

pub(crate) mod builder;
mod check_migrations;
mod confinement;
mod connection_reuse;
mod engine;
mod fixture;
pub(crate) mod harness;
mod launch;
mod lease;
pub(crate) mod lease_options;
pub(crate) mod parameter;
mod pool;
pub(crate) mod query_assertions;
mod query_log;
mod rollback;
mod runner;
pub(crate) mod test_db;
