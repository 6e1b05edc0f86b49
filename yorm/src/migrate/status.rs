//! How a database's ledger compares with the migrations.

use serde::Serialize;

use super::batches::{BatchTable, UNDER_WAY};
use super::foreign::{ForeignDrift, ForeignLedger};
use super::history::{MigrationHistory, MigrationOrder, file_name};
use super::ledger::{Ledger, LedgerEntry};
use super::migration::{Migration, MigrationVersion};
use crate::connection::Session;
use crate::{Error, Result};

/// Where one migration stands, as [`Migrator::status`](super::Migrator::status) finds it.
///
/// It serializes as the JSON that `yorm migrate status --json` prints.
///
/// ```
/// # use yorm::migrate::MigrationState;
/// # example_db::run_empty(async |db| {
/// # let migrator = db.migrator(yorm::Migrations::from_dir("src/migrate/example"));
/// migrator.latest().await?;
///
/// let first = &migrator.status().await?[0];
/// assert_eq!(first.version, "1");
/// assert_eq!(first.name.as_deref(), Some("1_users.up.sql"));
/// assert_eq!(first.state, MigrationState::Applied);
/// assert_eq!(first.batch, Some(1));
/// # Ok(()) });
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MigrationStatus {
    /// Its version.
    pub version: String,
    /// The name of its file, unless that is missing.
    pub name: Option<String>,
    /// Whether it was applied.
    pub state: MigrationState,
    /// The batch that it was applied in, counted from 1. One that another tool applied has none.
    pub batch: Option<u64>,
    /// The version in the form that it is ordered and looked up by.
    #[serde(skip)]
    pub(super) key: MigrationVersion,
    /// Why it is [`MigrationState::Unadopted`].
    #[serde(skip)]
    pub(super) foreign_drift: Option<ForeignDrift>,
}

/// Whether a migration was applied.
///
/// The states other than `Pending` and `Applied` are drift: the migrator refuses to run until they
/// are resolved. [`MigrationStatus::drift`] says how.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MigrationState {
    /// It has not been applied, or it is one of Flyway's repeatable migrations and has changed.
    Pending,
    /// It was applied.
    Applied,
    /// It was applied, and its file has changed since. Diesel's ledger has no checksums, so this
    /// is never noticed there.
    Edited,
    /// It was applied, and its file is gone.
    Missing,
    /// It failed or was killed part of the way through, and could not be rolled back.
    Partial,
    /// The ledger of another tool, such as Flyway, says that it was applied, has failed or was
    /// undone, and that has not been [taken over](super::Migrator::adopt).
    Unadopted,
}

impl MigrationStatus {
    /// If the ledger and the files disagree, returns an error that says how to resolve that.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// let folder = tempfile::tempdir()?;
    /// let file = folder.path().join("1_users.sql");
    /// let migrator = db.migrator(yorm::Migrations::from_dir(folder.path()));
    ///
    /// std::fs::write(&file, "create table users (id integer)")?;
    /// migrator.latest().await?;
    /// assert!(migrator.status().await?[0].drift().is_none());
    ///
    /// std::fs::write(&file, "create table users (id bigint)")?;
    /// let drift = migrator.status().await?[0].drift().unwrap();
    /// assert!(drift.to_string().contains("1_users.sql was edited"));
    /// # Ok(()) });
    /// ```
    pub fn drift(&self) -> Option<Error> {
        let error = match self.state {
            MigrationState::Pending | MigrationState::Applied => return None,
            MigrationState::Unadopted => {
                let name = self.name.as_ref().unwrap_or(&self.version);
                self.foreign_drift.as_ref()?.error(name, &self.version)
            }
            MigrationState::Edited => {
                let hint = format!(
                    "restore the file and write a new migration, or accept the edit with {}",
                    self.mark_command("applied")
                );
                self.error("was edited after it was applied").hint(hint)
            }
            MigrationState::Missing => {
                let problem = "was applied, but its file is missing";
                let hint = format!(
                    "restore the file, or forget it with {}",
                    self.mark_command("pending")
                );
                self.error(problem).hint(hint)
            }
            MigrationState::Partial => {
                let problem =
                    "failed or was killed part of the way through, and could not be rolled back";
                let hint = format!(
                    "undo what it did and run {}, or finish it by hand and run {}",
                    self.mark_command("pending"),
                    self.mark_command("applied")
                );
                self.error(problem).hint(hint)
            }
        };

        Some(error)
    }

    fn error(&self, problem: &str) -> Error {
        let name = self.name.as_ref().unwrap_or(&self.version);
        Error::migration(format!("migration {name} {problem}"))
    }

    fn mark_command(&self, state: &str) -> String {
        format!("`yorm migrate mark {} {state}`", self.version)
    }

    /// The batch, in the type that its table has.
    pub(super) fn stored_batch(&self) -> Option<i64> {
        i64::try_from(self.batch?).ok()
    }
}

/// The number for a new batch.
pub(super) fn next_batch(statuses: &[MigrationStatus]) -> i64 {
    let batches = statuses.iter().filter_map(MigrationStatus::stored_batch);
    batches.max().unwrap_or(0) + 1
}

/// Reads the status of every migration that the files or the ledger have, in order.
///
/// It takes out of the `history` what does not apply to this database.
pub(super) async fn read_statuses(
    session: &mut Session,
    history: &mut MigrationHistory,
    ledger: &Ledger,
    foreign: &[ForeignLedger],
) -> Result<Vec<MigrationStatus>> {
    let entries = ledger.entries(session).await?;
    let batches = BatchTable::new(&history.ledger.table).read(session).await?;

    let mut recorded: Vec<_> = entries.iter().map(|entry| &entry.version).collect();
    recorded.extend(foreign.iter().flat_map(ForeignLedger::versions));
    history.choose_baseline(&recorded);

    let mut versions = Vec::new();
    versions.extend(foreign.iter().flat_map(ForeignLedger::unadopted_versions));
    versions.extend(history.migrations.iter().map(|file| &file.version));
    versions.extend(entries.iter().map(|entry| &entry.version));
    versions.sort();
    versions.dedup();

    let mut statuses = Vec::with_capacity(versions.len());
    for key in versions {
        let version = key.to_string();
        let migration = history.get(key);
        let entry = entries.iter().find(|entry| entry.version == *key);
        let stored_batch = batches.get(key);

        // Diesel's ledger cannot mark a migration as under way, so the batch may be the only sign.
        let mut state = match stored_batch {
            Some(UNDER_WAY) => MigrationState::Partial,
            _ => compare(history, migration, entry),
        };

        let foreign_drift = foreign.iter().find_map(|other| other.drift(key, state));
        if foreign_drift.is_some() {
            state = MigrationState::Unadopted;
        }

        // Another tool that undoes a migration leaves its batch behind.
        let batch = match stored_batch {
            Some(batch) if batch != UNDER_WAY && entry.is_some() => u64::try_from(batch).ok(),
            _ => None,
        };

        statuses.push(MigrationStatus {
            version,
            name: migration.map(|migration| migration.name().to_owned()),
            state,
            batch,
            key: key.clone(),
            foreign_drift,
        });
    }

    if history.order == MigrationOrder::FileName {
        statuses.sort_by_cached_key(|status| {
            file_name(status.name.as_ref().unwrap_or(&status.version)).to_owned()
        });
    }
    Ok(statuses)
}

/// Compares one version's file with its row in the ledger.
fn compare(
    history: &MigrationHistory,
    migration: Option<&Migration>,
    entry: Option<&LedgerEntry>,
) -> MigrationState {
    let Some(entry) = entry else {
        return MigrationState::Pending;
    };
    if !entry.has_finished {
        return MigrationState::Partial;
    }

    match (migration, &entry.checksum) {
        (None, _) if !history.may_lack(&entry.version) => MigrationState::Missing,
        (Some(migration), Some(recorded)) if !migration.matches(recorded) => {
            if entry.version.is_repeatable() {
                MigrationState::Pending
            } else {
                MigrationState::Edited
            }
        }
        _ => MigrationState::Applied,
    }
}
