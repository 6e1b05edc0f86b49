//! Reads from each tool's ledger which migrations stand applied or failed.

use std::collections::BTreeMap;

use super::ForeignTool;
use super::checksum::ForeignChecksum;
use crate::connection::Session;
use crate::migrate::history::MigrationHistory;
use crate::migrate::migration::{Migration, MigrationVersion};
use crate::{Result, Value};

type ForeignEntries = BTreeMap<MigrationVersion, ForeignEntry>;

/// What another tool's ledger says about one migration.
pub(in crate::migrate) struct ForeignEntry {
    pub(in crate::migrate) has_failed: bool,
    /// The number of its row, where the tool numbers them.
    rank: i64,
    checksum: Option<ForeignChecksum>,
}

impl ForeignEntry {
    const APPLIED: Self = Self {
        has_failed: false,
        rank: 1,
        checksum: None,
    };

    /// A number that changes when the tool runs the migration again, as far as its ledger tells.
    pub(super) fn stamp(&self) -> i64 {
        if self.has_failed {
            self.rank.saturating_neg()
        } else {
            self.rank
        }
    }

    /// Whether this is the file that the tool ran, as far as its ledger tells.
    pub(in crate::migrate) fn matches(&self, migration: &Migration) -> bool {
        let checksum = self.checksum.as_ref();
        checksum.is_none_or(|checksum| checksum.matches(migration))
    }
}

/// `table` has been checked to be a name.
pub(super) async fn read(
    session: &mut Session,
    tool: ForeignTool,
    table: &str,
    history: &MigrationHistory,
) -> Result<ForeignEntries> {
    match tool {
        ForeignTool::Flyway => read_flyways(session, table, history).await,
        ForeignTool::Refinery => read_refinerys(session, table).await,
        ForeignTool::Dbmate => read_dbmates(session, table).await,
        ForeignTool::Goose => read_gooses(session, table).await,
        ForeignTool::Prisma => read_prismas(session, table).await,
        ForeignTool::Any => read_any(session, table, history).await,
    }
}

/// Flyway's ledger is a log, in which a later row overrules an earlier one.
async fn read_flyways(
    session: &mut Session,
    table: &str,
    history: &MigrationHistory,
) -> Result<ForeignEntries> {
    let sql = format!(
        "select installed_rank, version, description, type, checksum, success
         from {table}
         order by installed_rank"
    );
    let mut entries = ForeignEntries::new();
    let mut declared_start = None;

    for row in session.run(&sql, &[]).await?.rows {
        let kind: String = row.get(3)?;
        let version = match row.get::<Option<String>>(1)? {
            Some(version) if kind.ends_with("_BASELINE") => flyway_version(format!("B{version}")),
            Some(version) => flyway_version(version),
            None => MigrationVersion::Repeatable(row.get(2)?),
        };
        let entry = ForeignEntry {
            has_failed: !row.get::<bool>(5)?,
            rank: row.get(0)?,
            checksum: row.get::<Option<i64>>(4)?.map(ForeignChecksum::Flyway),
        };

        let is_undone = kind.starts_with("UNDO_") && !entry.has_failed;
        if kind == "BASELINE" {
            declared_start = Some(version);
        } else if kind == "DELETE" || is_undone {
            entries.remove(&version);
        } else if kind != "SCHEMA" {
            entries.insert(version, entry);
        }
    }

    add_what_is_implied(&mut entries, declared_start.as_ref(), history);
    Ok(entries)
}

/// `declared_start` is the version up to which `flyway baseline` has declared all to be applied.
fn add_what_is_implied(
    entries: &mut ForeignEntries,
    declared_start: Option<&MigrationVersion>,
    history: &MigrationHistory,
) {
    let files = || history.migrations.iter().map(|file| &file.version);

    for version in files().filter(|version| !version.is_baseline()) {
        if declared_start.is_some_and(|start| start.has_reached(version)) {
            entries
                .entry(version.clone())
                .or_insert(ForeignEntry::APPLIED);
        }
    }

    // Old files may have been replaced by a `B` file that never ran here. It stands for them.
    let succeeded = || entries.iter().filter(|(_, entry)| !entry.has_failed);
    let passed = files().rfind(|file| {
        let mut reached = succeeded()
            .map(|(version, _)| version)
            .chain(declared_start);
        file.is_baseline() && reached.any(|version| version.has_reached(file))
    });

    if let Some(baseline) = passed
        && !files().any(|file| !file.is_baseline() && file < baseline)
    {
        entries.retain(|version, entry| version >= baseline || entry.has_failed);
        entries
            .entry(baseline.clone())
            .or_insert(ForeignEntry::APPLIED);
    }
}

fn flyway_version(text: String) -> MigrationVersion {
    MigrationVersion::parse_flyways(&text).unwrap_or(MigrationVersion::Text(text))
}

async fn read_refinerys(session: &mut Session, table: &str) -> Result<ForeignEntries> {
    let sql = format!("select version, name, applied_on from {table}");
    let mut entries = ForeignEntries::new();

    for row in session.run(&sql, &[]).await?.rows {
        let version: i64 = row.get(0)?;
        let entry = ForeignEntry {
            checksum: Some(ForeignChecksum::Name(row.get(1)?)),
            ..ForeignEntry::APPLIED
        };
        entries.insert(flyway_version(version.to_string()), entry);
    }

    Ok(entries)
}

async fn read_dbmates(session: &mut Session, table: &str) -> Result<ForeignEntries> {
    let sql = format!("select version from {table}");
    let mut entries = ForeignEntries::new();

    for row in session.run(&sql, &[]).await?.rows {
        // Other tools have a table of this name too, some with numbers in it.
        let version = match row.value(0)? {
            Value::Int(number) => MigrationVersion::Number(number),
            other => {
                let text: String = other.to()?;
                let number = text.parse().map(MigrationVersion::Number);
                number.unwrap_or(MigrationVersion::Text(text))
            }
        };
        entries.insert(version, ForeignEntry::APPLIED);
    }

    Ok(entries)
}

/// Older releases of goose undo a migration by adding a row. The row of version 0 is no migration.
async fn read_gooses(session: &mut Session, table: &str) -> Result<ForeignEntries> {
    let sql = format!(
        "select id, version_id, is_applied
         from {table}
         where version_id <> 0
         order by id"
    );
    let mut entries = ForeignEntries::new();

    for (rank, version, is_applied) in session.all::<(i64, i64, bool)>(&sql, &[]).await? {
        let version = MigrationVersion::Number(version);
        if is_applied {
            entries.insert(
                version,
                ForeignEntry {
                    rank,
                    ..ForeignEntry::APPLIED
                },
            );
        } else {
            entries.remove(&version);
        }
    }

    Ok(entries)
}

/// Prisma keeps the row of a failed attempt, and marks it once that has been resolved.
async fn read_prismas(session: &mut Session, table: &str) -> Result<ForeignEntries> {
    let sql = format!(
        "select migration_name, checksum, finished_at is null
         from {table}
         where rolled_back_at is null
         order by finished_at is null"
    );
    let mut entries = ForeignEntries::new();

    for (name, checksum, has_failed) in session.all::<(String, String, bool)>(&sql, &[]).await? {
        let entry = ForeignEntry {
            has_failed,
            checksum: Some(ForeignChecksum::Prisma(checksum)),
            ..ForeignEntry::APPLIED
        };
        entries.insert(MigrationVersion::Text(name), entry);
    }

    Ok(entries)
}

/// Any row at all counts for the whole history.
async fn read_any(
    session: &mut Session,
    table: &str,
    history: &MigrationHistory,
) -> Result<ForeignEntries> {
    let sql = format!("select 1 from {table} limit 1");
    if session.run(&sql, &[]).await?.rows.is_empty() {
        return Ok(ForeignEntries::new());
    }

    let migrations = history.migrations.iter();
    Ok(migrations
        .map(|migration| (migration.version.clone(), ForeignEntry::APPLIED))
        .collect())
}
