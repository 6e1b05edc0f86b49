//! Seeds: filling a database from data files, SQL and Rust.
//!
//! `source` finds the seeds, and `run` runs them in one transaction. A data file goes through these
//! steps, which `load` leads:
//!
//! 1. `data_file` and `csv` read its rows as they were written.
//! 2. `gather` matches them to tables and columns, and `convert` gives the values their types.
//! 3. `order` sorts the tables by their foreign keys.
//! 4. `reference` turns references to other rows into keys.
//! 5. `empty` deletes the old rows, and `batch` inserts the new ones.

mod batch;
mod convert;
mod csv;
mod data_file;
mod empty;
mod engine;
mod gather;
mod load;
mod names;
mod order;
mod reference;
mod rows;
mod run;
mod source;

#[cfg(feature = "schema-files")]
pub(crate) use convert::{Notation, convert};
pub use data_file::DataFile;
pub use run::SeedReport;
pub use source::Seeds;
