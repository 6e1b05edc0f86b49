//! Schema files: describe tables in JSON or YAML, and yorm makes the database match.
//!
//! [`SchemaFile::read`] reads a file, [`Db::plan`](crate::Db::plan) compares it with a database,
//! and [`Plan::apply`] makes the changes.
//!
//! ```
//! # example_db::run_empty(async |db| {
//! use yorm::SchemaFile;
//!
//! let text = "
//! authors:
//!   id: { type: integer, increments: true }
//!   name: { type: string }
//! books:
//!   id: { type: integer, increments: true }
//!   author_id: { type: integer, references: authors.id }
//! ";
//! let file = SchemaFile::parse("schema.yml", text, None)?;
//!
//! let plan = db.plan(&file).await?;
//! assert_eq!(plan.steps()[0].description, "create the table authors");
//! plan.apply().await?;
//!
//! // Now there is nothing left to do.
//! assert!(db.plan(&file).await?.is_empty());
//! # Ok(()) });
//! ```
//!
//! # Changing tables
//!
//! Edit the file and plan again. Tables are altered in place, and those that the file does not
//! mention are left alone. A step that could lose data is refused until you allow it.
//!
//! ```
//! # example_db::run_empty(async |db| {
//! # use yorm::SchemaFile;
//! db.raw("create table notes (body text, color text)").await?;
//!
//! let text = "notes: { body: { type: text, nullable: true } }";
//! let plan = db.plan(&SchemaFile::parse("schema.yml", text, None)?).await?;
//! assert!(plan.check().is_err());
//!
//! plan.allow_data_loss().apply().await?;
//! assert!(!db.schema().has_column("notes", "color").await?);
//! # Ok(()) });
//! ```
//!
//! A renamed column looks like one dropped and one added, so rename it in a migration first. What
//! no format can describe stays as it is: checks, partial and expression indexes, foreign keys of
//! several columns, generated columns, collations, and defaults that are expressions. Where a file
//! says what a dump of the database would say, nothing changes.
//!
//! # What else a file is good for
//!
//! There are four [formats](Format). Whichever a file has, [`SchemaFile::models`] writes Rust
//! models for it, and [`SchemaFile::diagram`] draws it. A [`SchemaFile`] can also be made from a
//! database, and [`SchemaFile::dump`] then writes the file for you.
//!
//! Treat a schema file as code: the `value` of a KSDF column goes into a statement as it is.

mod compare;
mod default_value;
mod diagram;
mod draft;
mod dump;
mod engine;
mod file;
mod format;
mod models;
mod notes;
mod options;
mod plan;
mod validate;

pub use dump::Dump;
pub use file::SchemaFile;
pub use format::Format;
pub use plan::{Plan, PlanStep};
