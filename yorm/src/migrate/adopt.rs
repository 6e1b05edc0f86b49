//! Takes over a database that another tool migrated. That tool's own tables are only read.

mod knex;

use std::time::Duration;

use super::bookkeeping::RecordedState;
use super::foreign::{self, ForeignChange, ForeignLedger, ForeignTool};
use super::history::MigrationHistory;
use super::migration::Migration;
use super::migrator::{MigrationStep, Migrator};
use super::session::MigrationSession;
use super::status::{MigrationState, MigrationStatus};
use crate::{Error, Result};

const KNEX_LEDGER: &str = "knex_migrations";

/// How many versions an error names.
const MAX_LISTED: usize = 10;

impl Migrator {
    /// Records as applied what another tool has applied, and returns the migrations that were
    /// newly recorded. None is run, and the tool's ledger is only read.
    ///
    /// The layout of the files tells whether to look for the ledger of Flyway, refinery, dbmate,
    /// goose or Prisma. Failing that it is Knex's, whose files each need a migration here with the
    /// same version, or with the same name after the version.
    ///
    /// `table` names the ledger, if it is not the tool's usual one. `baseline` names the last of
    /// the migrations that together stand for all the entries that have no file here.
    ///
    /// Fails if there is no ledger, if Knex holds its lock, or if an entry has failed, has no
    /// match, or was made for a file that has changed since.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run_empty(async |db| {
    /// # let migrator = db.migrator(yorm::Migrations::from_dir("src/migrate/example"));
    /// # db.raw("create table knex_migrations (id integer, name text, batch integer)").await?;
    /// let entry = row! { "id" => 1, "name" => "20240101120000_users.js", "batch" => 1 };
    /// db.table("knex_migrations").insert(entry).await?;
    ///
    /// let adopted = migrator.adopt(None, None).await?;
    /// assert_eq!(adopted[0].name, "1_users.up.sql");
    /// # Ok(()) });
    /// ```
    pub async fn adopt(
        &self,
        table: Option<&str>,
        baseline: Option<&str>,
    ) -> Result<Vec<MigrationStep>> {
        // Tried without writing first, so that a refusal leaves the database as it was.
        let preview = self.open_for_reading(table).await?;
        let history = &preview.history;
        let refusal = choose(history, &preview.statuses, &preview.foreign, baseline).err();
        let has_ledger = !preview.foreign.is_empty();
        let tools = preview.history.foreign_tools;
        preview.control.close().await;

        if has_ledger {
            return match refusal {
                Some(error) => Err(error),
                None => {
                    let mut session = self.open_for_recording(table).await?;
                    self.adopt_in(&mut session, baseline).await
                }
            };
        }

        let knex_table = table.unwrap_or(KNEX_LEDGER);
        if !tools.is_empty() && self.db.table(knex_table).exists().await.is_err() {
            return Err(no_ledger(&tools, table));
        }
        self.adopt_from_knex(knex_table, baseline).await
    }

    async fn adopt_in(
        &self,
        session: &mut MigrationSession,
        baseline: Option<&str>,
    ) -> Result<Vec<MigrationStep>> {
        let chosen = choose(
            &session.history,
            &session.statuses,
            &session.foreign,
            baseline,
        )?;
        let control = &mut session.control;

        if !self.is_dry_run {
            for &migration in &chosen {
                // Without a batch, so that a rollback undoes one of them and not all.
                let state = RecordedState::Applied {
                    migration,
                    batch: None,
                    duration: Duration::ZERO,
                };
                let version = &migration.version;
                session.tables.commit(control, version, state).await?;
            }

            // Last, so that after a crash the rest are still refused.
            for status in &session.statuses {
                foreign::acknowledge(&session.foreign, control, &status.key).await?;
            }
        }

        let steps = chosen.into_iter().map(|migration| MigrationStep {
            version: migration.version.to_string(),
            name: migration.name().to_owned(),
            sql: None,
        });
        Ok(steps.collect())
    }
}

/// The migrations to record as applied.
fn choose<'a>(
    history: &'a MigrationHistory,
    statuses: &[MigrationStatus],
    ledgers: &[ForeignLedger],
    baseline: Option<&str>,
) -> Result<Vec<&'a Migration>> {
    let vouched_for = match baseline {
        Some(name) => history.up_to(name)?,
        None => &[],
    };
    let mut chosen = Vec::new();
    let mut unknown = Vec::new();

    for status in statuses {
        let change = status.foreign_drift.as_ref().map(|drift| drift.change);
        if change.is_some_and(|change| change != ForeignChange::Applied)
            && let Some(error) = status.drift()
        {
            return Err(error);
        }

        let is_open = change.is_some() || status.state == MigrationState::Pending;
        let is_vouched_for = vouched_for.iter().any(|file| file.version == status.key);

        match history.get(&status.key) {
            Some(migration) if is_open && is_vouched_for => chosen.push(migration),
            _ if change.is_none() => {}
            Some(migration) => {
                if is_what_was_run(migration, ledgers)? {
                    chosen.push(migration);
                }
            }
            None => unknown.push(status.version.as_str()),
        }
    }

    if baseline.is_none() && !unknown.is_empty() {
        return Err(unknown_entries(&unknown, ledgers));
    }
    Ok(chosen)
}

/// A repeatable migration that has changed is left to run again. Any other is an error.
fn is_what_was_run(migration: &Migration, ledgers: &[ForeignLedger]) -> Result<bool> {
    let (name, version) = (migration.name(), &migration.version);

    for ForeignLedger {
        tool,
        table,
        entries,
        ..
    } in ledgers
    {
        let Some(entry) = entries.get(version) else {
            continue;
        };

        let problem = if *tool == ForeignTool::Any {
            format!("{table} does not tell whether this database has the schema of {name}")
        } else if entry.matches(migration) {
            continue;
        } else if version.is_repeatable() {
            return Ok(false);
        } else {
            format!("{name} is not the file that {tool} applied, going by {table}")
        };

        let hint = format!(
            "if the database has all that the file does, run `yorm migrate mark {version} applied`"
        );
        return Err(Error::migration(problem).hint(hint));
    }

    Ok(true)
}

fn unknown_entries(versions: &[&str], ledgers: &[ForeignLedger]) -> Error {
    let tables: Vec<&str> = ledgers.iter().map(|ledger| &*ledger.table).collect();

    let mut listed = versions[..versions.len().min(MAX_LISTED)].join(", ");
    if versions.len() > MAX_LISTED {
        listed += &format!(" and {} more", versions.len() - MAX_LISTED);
    }

    let problem = format!(
        "{} lists these, and no migration here matches them: {listed}",
        tables.join(" or ")
    );
    let hint = "restore their files, or name as the baseline the migration that stands for them";
    Error::migration(problem).hint(hint)
}

fn no_ledger(tools: &[ForeignTool], table: Option<&str>) -> Error {
    let names: Vec<String> = tools.iter().map(ToString::to_string).collect();
    let tables: Vec<&str> = match table {
        Some(table) => vec![table],
        None => tools.iter().map(|tool| tool.usual_tables()[0]).collect(),
    };

    let problem = format!(
        "there is no ledger of {} in {}, so there is nothing to adopt",
        names.join(" or "),
        tables.join(" or ")
    );
    Error::migration(problem).hint("if it is in another table or schema, name it with --table")
}
