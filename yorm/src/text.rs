//! Text that users wrote: reading files, finding the structure of SQL, and quoting it in messages.

#[cfg(feature = "seeds")]
mod case;
#[cfg(feature = "seeds")]
pub(crate) mod document;
mod engine;
mod file;
mod lexer;
mod message;
mod project;
mod script;
mod token;
mod toml_file;

#[cfg(feature = "seeds")]
pub(crate) use case::{fold_name, singular};
#[cfg(feature = "schema-files")]
pub(crate) use case::{plural, snake_case};
pub use file::{decode, read, read_bytes};
pub(crate) use lexer::Lexer;
pub use message::{did_you_mean, shorten};
pub(crate) use message::{excerpt, line_of};
pub use project::{Dotenv, dotenv, find_config};
pub(crate) use script::{IncludeLine, StatementSpan, split, split_with_includes};
pub(crate) use token::{Token, TokenKind};
pub use toml_file::TomlFile;
