//! The `yorm` command, run as a user runs it.

mod arguments;
mod databases;
mod embedding;
mod migrating;
mod new_project;
mod project;
mod schemas;
mod test_databases;
