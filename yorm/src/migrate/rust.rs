//! Migrations that are written in Rust.

use std::fmt;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::history::{Checksum, Migration, Step, Version, Work};
use super::ledger::Format;
use crate::{Db, Result};

/// A user's async function on a database.
pub(crate) type Code = Arc<dyn Fn(Db) -> BoxFuture<'static, Result<()>> + Send + Sync>;

pub(crate) fn code<F: Future<Output = Result<()>> + Send + 'static>(
    function: impl Fn(Db) -> F + Send + Sync + 'static,
) -> Code {
    Arc::new(move |db| Box::pin(function(db)))
}

/// A migration in Rust. [`embed_migrations!`](crate::embed_migrations) makes them from files.
///
/// Its functions get a [`Db`] that is inside the migration's transaction, and is the default
/// database meanwhile.
#[derive(Clone)]
#[must_use]
pub struct RustMigration {
    pub(super) version: i64,
    description: String,
    file: String,
    /// What tells one function from another within a build.
    identity: &'static str,
    checksum: Checksum,
    up: Code,
    down: Option<Code>,
    in_transaction: bool,
}

impl RustMigration {
    /// A migration that cannot be undone. Since it has no file, an edit to it is not noticed as drift.
    pub fn new<F: Future<Output = Result<()>> + Send + 'static>(
        version: i64,
        name: &str,
        up: impl Fn(Db) -> F + Send + Sync + 'static,
    ) -> Self {
        let (file, identity) = (format!("{version}_{name}"), std::any::type_name::<F>());
        Self {
            version,
            description: name.replace('_', " "),
            checksum: Checksum::of(&file, &[]),
            file,
            identity,
            up: code(up),
            down: None,
            in_transaction: true,
        }
    }

    /// How to undo it.
    pub fn down<F: Future<Output = Result<()>> + Send + 'static>(
        self,
        down: impl Fn(Db) -> F + Send + Sync + 'static,
    ) -> Self {
        Self {
            down: Some(code(down)),
            ..self
        }
    }

    /// Whether it runs in a transaction, as it does unless told otherwise.
    pub fn in_transaction(self, in_transaction: bool) -> Self {
        Self {
            in_transaction,
            ..self
        }
    }

    /// The checksum leaves out what a formatter changes.
    pub(crate) fn from_file(self, file: &str, source: &str) -> Self {
        Self {
            file: file.to_owned(),
            checksum: Checksum::of(source, &[' ', '\t', '\r', '\n', ',', '{', '}', '\u{FEFF}']),
            ..self
        }
    }

    pub(super) fn recorded_in(self, format: Format) -> Migration {
        let step = |code| Step {
            work: Work::Rust {
                name: self.file.clone(),
                code,
            },
            in_transaction: self.in_transaction,
        };
        let version = if format == Format::Sqlx {
            Version::Number(self.version)
        } else {
            Version::Text(self.version.to_string())
        };
        Migration {
            version,
            up: step(self.up),
            down: self.down.map(step),
            description: self.description,
            checksum: self.checksum,
        }
    }
}

impl fmt::Debug for RustMigration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RustMigration")
            .field(&self.file)
            .field(&self.identity)
            .field(&self.checksum)
            .finish()
    }
}
