//! Compares our ledger with that of another tool which has applied the same files.
//!
//! The other ledger is never written. So that a migration which we have undone can be told from
//! one that the tool has newly applied, each of its entries that was taken over is acknowledged:
//! `_yorm_batches` gets a row for it, under the ledger `<ours> from <theirs>`.

mod checksum;
mod entries;

use std::collections::BTreeMap;
use std::fmt;

pub(super) use entries::ForeignEntry;

use super::batches::{BatchTable, StoredBatches};
use super::history::MigrationHistory;
use super::ledger::checked_name;
use super::migration::MigrationVersion;
use super::status::{MigrationState, MigrationStatus};
use crate::connection::Session;
use crate::{Error, ErrorKind, Result};

/// A tool whose files are read, but whose ledger is not shared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ForeignTool {
    Flyway,
    Refinery,
    Dbmate,
    Goose,
    Prisma,
    /// A lone schema file stands for whatever any tool has done.
    Any,
}

impl ForeignTool {
    /// Where it keeps its ledger, unless it is told otherwise.
    pub(super) fn usual_tables(self) -> &'static [&'static str] {
        match self {
            // The second is from before Flyway 5.
            Self::Flyway => &["flyway_schema_history", "schema_version"],
            Self::Refinery => &["refinery_schema_history"],
            Self::Dbmate => &["schema_migrations"],
            Self::Goose => &["goose_db_version"],
            Self::Prisma => &["_prisma_migrations"],
            Self::Any => &[
                "_sqlx_migrations",
                "__diesel_schema_migrations",
                "_prisma_migrations",
                "flyway_schema_history",
                "goose_db_version",
                "knex_migrations",
                "refinery_schema_history",
                "schema_migrations",
                "seaql_migrations",
            ],
        }
    }
}

impl fmt::Display for ForeignTool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Flyway => "Flyway",
            Self::Refinery => "refinery",
            Self::Dbmate => "dbmate",
            Self::Goose => "goose",
            Self::Prisma => "Prisma",
            Self::Any => "another tool",
        })
    }
}

/// Another tool's ledger, as it was when the database was opened.
pub(super) struct ForeignLedger {
    pub(super) tool: ForeignTool,
    pub(super) table: String,
    pub(super) entries: BTreeMap<MigrationVersion, ForeignEntry>,
    /// The stamp that each entry had when it was acknowledged.
    acknowledged: StoredBatches,
    acknowledgements: BatchTable,
}

/// Something that another tool has done to a migration, and that our ledger does not show.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct ForeignDrift {
    pub(super) change: ForeignChange,
    tool: ForeignTool,
    table: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ForeignChange {
    Applied,
    Failed,
    Undone,
}

/// Reads the ledgers that the history's tools have in this database: in `table` if one is given,
/// else in those that were adopted from, else in the usual ones.
pub(super) async fn find_ledgers(
    session: &mut Session,
    history: &MigrationHistory,
    table: Option<&str>,
) -> Result<Vec<ForeignLedger>> {
    if history.foreign_tools.is_empty() {
        return Ok(Vec::new());
    }

    let prefix = format!("{} from ", history.ledger.table);
    let known = BatchTable::ledgers(session).await?;
    let mut tables: Vec<&str> = match table {
        Some(table) => vec![table],
        None => known
            .iter()
            .filter_map(|ledger| ledger.strip_prefix(&prefix))
            .collect(),
    };
    if tables.is_empty() {
        for tool in &history.foreign_tools {
            tables.extend(tool.usual_tables());
        }
    }
    tables.retain(|table| *table != history.ledger.table);

    let mut ledgers = Vec::new();
    for table in tables {
        checked_name(session.engine(), table)?;

        // Which tool's it is shows in its columns.
        for &tool in &history.foreign_tools {
            let entries = match entries::read(session, tool, table, history).await {
                Ok(entries) => entries,
                Err(error) if error.kind() == ErrorKind::UndefinedTable => break,
                Err(error) if error.kind() == ErrorKind::UndefinedColumn => continue,
                Err(error) => {
                    let problem = format!("cannot read {table}, the ledger of {tool}: {error}");
                    return Err(Error::migration(problem));
                }
            };

            let acknowledgements = BatchTable::new(&format!("{prefix}{table}"));
            ledgers.push(ForeignLedger {
                tool,
                table: table.to_owned(),
                entries,
                acknowledged: acknowledgements.read(session).await?,
                acknowledgements,
            });
            break;
        }
    }

    Ok(ledgers)
}

/// Notes that our ledger takes account of whatever the others now say about a version.
pub(super) async fn acknowledge(
    ledgers: &[ForeignLedger],
    session: &mut Session,
    version: &MigrationVersion,
) -> Result<()> {
    for ledger in ledgers {
        let stamp = ledger.entries.get(version).map(ForeignEntry::stamp);
        if stamp != ledger.acknowledged.get(version) {
            ledger.acknowledgements.set(session, version, stamp).await?;
        }
    }
    Ok(())
}

/// Acknowledges what the ledgers agree on anyway, as when both tools have undone a migration.
pub(super) async fn acknowledge_agreed(
    ledgers: &[ForeignLedger],
    session: &mut Session,
    statuses: &[MigrationStatus],
) -> Result<()> {
    for status in statuses {
        if matches!(
            status.state,
            MigrationState::Pending | MigrationState::Applied
        ) {
            acknowledge(ledgers, session, &status.key).await?;
        }
    }
    Ok(())
}

impl ForeignLedger {
    pub(super) fn versions(&self) -> impl Iterator<Item = &MigrationVersion> {
        self.entries.keys()
    }

    pub(super) fn unadopted_versions(&self) -> impl Iterator<Item = &MigrationVersion> {
        self.entries
            .iter()
            .filter(|(version, entry)| self.acknowledged.get(version) != Some(entry.stamp()))
            .map(|(version, _)| version)
    }

    /// How it disagrees with our ledger, in which the version has this `state`.
    pub(super) fn drift(
        &self,
        version: &MigrationVersion,
        state: MigrationState,
    ) -> Option<ForeignDrift> {
        let change = match (self.entries.get(version), self.acknowledged.get(version)) {
            (Some(entry), Some(stamp)) if entry.stamp() == stamp => return None,
            (Some(entry), _) if entry.has_failed => ForeignChange::Failed,
            (Some(_), _) if state == MigrationState::Pending => ForeignChange::Applied,
            (None, Some(_)) if state == MigrationState::Applied => ForeignChange::Undone,
            _ => return None,
        };

        Some(ForeignDrift {
            change,
            tool: self.tool,
            table: self.table.clone(),
        })
    }
}

impl ForeignDrift {
    pub(super) fn error(&self, name: &str, version: &str) -> Error {
        let Self { tool, table, .. } = self;
        let mark = format!("yorm migrate mark {version}");

        let (problem, hint) = match self.change {
            ForeignChange::Applied if *tool == ForeignTool::Any => (
                format!(
                    "{tool} has migrated this database, as {table} shows, so {name} is not run"
                ),
                format!("if the database has that schema, run `{mark} applied`"),
            ),
            ForeignChange::Applied => (
                format!("{tool} has migrated this database: {table} lists {name}"),
                format!("take over what {tool} has applied with `yorm migrate adopt`"),
            ),
            ForeignChange::Failed => (
                format!("{table} says that {tool} failed at {name}, or is still running it"),
                format!(
                    "resolve that with {tool}; or undo what it did and run `{mark} pending`, \
                     or finish it by hand and run `{mark} applied`"
                ),
            ),
            ForeignChange::Undone => (
                format!("{name} was adopted from {tool}, and {table} no longer lists it"),
                format!("if {tool} has undone it, run `{mark} pending`; if not, `{mark} applied`"),
            ),
        };

        Error::migration(problem).hint(hint)
    }
}
