//! Takes over a database that Knex migrated. Knex's own tables are only read.

use std::time::Duration;

use crate::migrate::bookkeeping::RecordedState;
use crate::migrate::history::MigrationHistory;
use crate::migrate::migration::{Migration, MigrationVersion};
use crate::migrate::migrator::{MigrationStep, Migrator};
use crate::migrate::status::{MigrationState, MigrationStatus};
use crate::sql::ident;
use crate::{Db, Error, ErrorKind, Result};

const FIRST_BATCH: i64 = 1;

/// A row of Knex's ledger.
struct KnexEntry {
    file: String,
    batch: i64,
}

/// A migration of ours that is to be recorded as applied.
struct AdoptedMigration<'a> {
    migration: &'a Migration,
    batch: i64,
}

impl Migrator {
    pub(super) async fn adopt_from_knex(
        &self,
        table: &str,
        baseline: Option<&str>,
    ) -> Result<Vec<MigrationStep>> {
        let entries = read_knex_ledger(&self.db, table).await?;
        check_knex_is_idle(&self.db, table).await?;

        let mut session = self.open_for_recording(None).await?;
        let adopted = match baseline {
            Some(last) => up_to_baseline(&session.history, last)?,
            None => match_entries(&session.history, &entries)?,
        };

        let mut steps = Vec::new();
        for AdoptedMigration { migration, batch } in adopted {
            let version = &migration.version;
            if !is_pending(&session.statuses, version) {
                continue;
            }

            let state = RecordedState::Applied {
                migration,
                // A batch of 0 would mark it as under way.
                batch: Some(batch.max(FIRST_BATCH)),
                duration: Duration::ZERO,
            };
            if !self.is_dry_run {
                let control = &mut session.control;
                session.tables.commit(control, version, state).await?;
            }

            steps.push(MigrationStep {
                version: version.to_string(),
                name: migration.name().to_owned(),
                sql: None,
            });
        }

        Ok(steps)
    }
}

async fn read_knex_ledger(db: &Db, table: &str) -> Result<Vec<KnexEntry>> {
    let query = db.table(table).select(["name", "batch"]).order_by("id");

    match query.all_as::<(String, i64)>().await {
        Ok(rows) => Ok(rows
            .into_iter()
            .map(|(file, batch)| KnexEntry { file, batch })
            .collect()),
        Err(error) if error.kind() == ErrorKind::UndefinedTable => Err(Error::migration(format!(
            "there is no table {table}, so Knex has not migrated this database"
        ))),
        Err(error) => Err(error),
    }
}

async fn check_knex_is_idle(db: &Db, ledger: &str) -> Result<()> {
    let held_locks = db
        .table(format!("{ledger}_lock"))
        .filter(ident("is_locked").eq(1));

    // The lock's table may be missing, and then there is no lock.
    let is_locked = held_locks.exists().await.unwrap_or(false);
    if is_locked {
        let problem = "Knex is migrating this database, or crashed while it did";
        return Err(Error::migration(problem).hint("let it finish, or run `knex migrate:unlock`"));
    }

    Ok(())
}

/// The migrations up to and including the named one, as one batch.
fn up_to_baseline<'a>(
    history: &'a MigrationHistory,
    baseline: &str,
) -> Result<Vec<AdoptedMigration<'a>>> {
    Ok(history
        .up_to(baseline)?
        .iter()
        .map(|migration| AdoptedMigration {
            migration,
            batch: FIRST_BATCH,
        })
        .collect())
}

/// Finds the migration for each of Knex's entries, or fails and lists all that have none.
fn match_entries<'a>(
    history: &'a MigrationHistory,
    entries: &[KnexEntry],
) -> Result<Vec<AdoptedMigration<'a>>> {
    let mut adopted = Vec::new();
    let mut unmatched = Vec::new();

    for entry in entries {
        match match_file(history, &entry.file) {
            Some(migration) => adopted.push(AdoptedMigration {
                migration,
                batch: entry.batch,
            }),
            None => unmatched.push(entry.file.as_str()),
        }
    }

    if !unmatched.is_empty() {
        let files = unmatched.join(", ");
        let problem = format!("Knex applied these, and no migration here matches them: {files}");
        let hint = "write one for each, or put the whole schema in one and name it as the baseline";
        return Err(Error::migration(problem).hint(hint));
    }

    Ok(adopted)
}

/// Finds the migration for a file of Knex's, such as `20240101120000_create_users.js`.
fn match_file<'a>(history: &'a MigrationHistory, file: &str) -> Option<&'a Migration> {
    let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    let (version, name) = stem.split_once(['_', '-']).unwrap_or((stem, stem));

    match_version(history, version).or_else(|| match_name(history, name))
}

fn match_version<'a>(history: &'a MigrationHistory, version: &str) -> Option<&'a Migration> {
    if let Ok(number) = version.parse()
        && let Some(migration) = history.get(&MigrationVersion::Number(number))
    {
        return Some(migration);
    }

    history.get(&MigrationVersion::Text(version.to_owned()))
}

/// A name that several migrations share matches none of them.
fn match_name<'a>(history: &'a MigrationHistory, name: &str) -> Option<&'a Migration> {
    let words = name.replace(['_', '-'], " ");
    let mut matching = history
        .migrations
        .iter()
        .filter(|migration| migration.description.replace('-', " ") == words);

    let first = matching.next()?;
    if matching.next().is_some() {
        return None;
    }
    Some(first)
}

fn is_pending(statuses: &[MigrationStatus], version: &MigrationVersion) -> bool {
    statuses
        .iter()
        .any(|status| status.key == *version && status.state == MigrationState::Pending)
}
