//! Seeds: filling a database from data files, SQL and Rust.
//!
//! `source` finds the seeds, and `run` runs them in one transaction. A data file goes through these
//! steps, which `load` leads:
//!
//! 1. `data_file` and `csv` read its rows one at a time, as they were written.
//! 2. `gather` matches them to tables and `sheet` to columns, with `rails` and `django` for those
//!    frameworks' fixtures. `convert` gives the values their types, and `rows` keeps them `packed`.
//! 3. `order` sorts the tables by their foreign keys.
//! 4. `reference` turns references to other rows into keys.
//! 5. `empty` deletes the old rows, and `batch` inserts the new ones.

mod batch;
mod convert;
mod csv;
mod data_file;
mod django;
mod empty;
mod engine;
mod exact_json;
mod gather;
mod key_index;
mod load;
mod names;
mod order;
mod packed;
mod rails;
mod reference;
mod rows;
mod run;
mod sheet;
mod source;
mod unread;

#[cfg(feature = "schema-files")]
pub(crate) use convert::{Notation, convert};
pub use data_file::DataFile;
pub use run::SeedReport;
pub use source::Seeds;
