//! How a database's ledger compares with the migrations.

use serde::Serialize;

use super::batches::{Batches, UNDER_WAY};
use super::history::{History, Version};
use super::ledger::Ledger;
use crate::connection::Session;
use crate::{Error, Result};

/// Where one migration stands.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MigrationStatus {
    /// Its version.
    pub version: String,
    /// The name of its file, unless that is missing.
    pub name: Option<String>,
    /// Whether it was applied.
    pub state: MigrationState,
    /// The batch that it was applied in. One that another tool applied has none.
    pub batch: Option<u64>,
    #[serde(skip)]
    pub(super) key: Version,
}

/// Whether a migration was applied.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MigrationState {
    /// Not yet.
    Pending,
    /// Yes.
    Applied,
    /// Yes, and its file has changed since.
    Edited,
    /// Yes, and its file is gone.
    Missing,
    /// In part: it failed or was killed, and could not be rolled back.
    Partial,
}

impl MigrationStatus {
    /// What is wrong with it and how to mend that, if the ledger and the files disagree.
    pub fn drift(&self) -> Option<Error> {
        let (version, name) = (&self.version, self.name.as_ref().unwrap_or(&self.version));
        let mark = |state: &str| format!("`yorm migrate mark {version} {state}`");
        let (problem, hint) = match self.state {
            MigrationState::Pending | MigrationState::Applied => return None,
            MigrationState::Edited => (
                "was edited after it was applied",
                format!(
                    "restore the file and write a new migration, or accept the edit with {}",
                    mark("applied")
                ),
            ),
            MigrationState::Missing => (
                "was applied, but its file is missing",
                format!("restore the file, or forget it with {}", mark("pending")),
            ),
            MigrationState::Partial => (
                "failed or was killed part of the way through, and could not be rolled back",
                format!(
                    "undo what it did and run {}, or finish it by hand and run {}",
                    mark("pending"),
                    mark("applied")
                ),
            ),
        };
        Some(Error::migration(format!("migration {name} {problem}")).hint(hint))
    }
}

/// Every migration that the files or the ledger have, in order.
pub(super) async fn read(
    session: &mut Session,
    history: &History,
    ledger: &Ledger,
) -> Result<Vec<MigrationStatus>> {
    let entries = ledger.entries(session).await?;
    let batches = Batches::new(&history.ledger.table).read(session).await?;
    let mut versions: Vec<_> = history
        .migrations
        .iter()
        .map(|migration| &migration.version)
        .chain(entries.iter().map(|entry| &entry.version))
        .collect();
    versions.sort();
    versions.dedup();
    let status = |key: &Version| {
        let (known, entry) = (
            history.get(key),
            entries.iter().find(|entry| entry.version == *key),
        );
        let batch = batches.get(&key.to_string()).copied();
        let state = match (known, entry) {
            _ if batch == Some(UNDER_WAY) || entry.is_some_and(|entry| !entry.finished) => {
                MigrationState::Partial
            }
            (_, None) => MigrationState::Pending,
            (None, _) if !history.ignore_missing => MigrationState::Missing,
            (Some(known), Some(entry))
                if entry
                    .checksum
                    .as_ref()
                    .is_some_and(|recorded| !known.matches(recorded)) =>
            {
                MigrationState::Edited
            }
            _ => MigrationState::Applied,
        };
        let batch = batch
            .filter(|batch| entry.is_some() && *batch != UNDER_WAY)
            .and_then(|batch| batch.try_into().ok());
        MigrationStatus {
            version: key.to_string(),
            name: known.map(|known| known.up.name().to_owned()),
            state,
            batch,
            key: key.clone(),
        }
    };
    Ok(versions.into_iter().map(status).collect())
}
