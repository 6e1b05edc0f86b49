//! Schema files: tables that are described in JSON or YAML, in any of four formats.
//!
//! [`SchemaFile::read`] reads one, [`Db::plan`](crate::Db::plan) compares it with a database, and
//! [`Plan::apply`] makes the database match.

mod compare;
mod default_value;
mod diagram;
mod dump;
mod engine;
mod file;
mod format;
mod models;
mod options;
mod plan;
mod validate;

pub use dump::Dump;
pub use file::{Format, SchemaFile};
pub use plan::{Plan, PlanStep};
