//! The query builder: the public types that build statements, and the code that runs them.
//!
//! `build` and `clauses` make a [`Query`]. `fetch`, `stream`, `page` and `keyset` read its rows,
//! and `insert`, `write` and `returning` change them. What differs by engine is behind `engine`.

mod build;
mod clauses;
mod cursor;
mod engine;
mod explain;
mod fetch;
mod insert;
mod keyset;
mod page;
mod raw;
mod returning;
mod stream;
mod write;

pub use build::{Query, exists, select, table};
pub use cursor::Cursor;
pub use insert::{Insert, OnConflict};
pub use keyset::KeysetPage;
pub use page::Page;
pub use raw::{Raw, raw};
pub use returning::Returning;
pub use stream::RowStream;
pub use write::Write;

pub(crate) use clauses::clause_methods;
