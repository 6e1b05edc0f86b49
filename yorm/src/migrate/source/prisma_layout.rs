//! Reads Prisma's layout: a folder for each migration, with its `migration.sql`.

use serde::Deserialize;

use super::files::{MigrationFiles, split_engine_folder};
use super::layout::replace_shared;
use super::sqlx_toml::SqlxSettings;
use super::unread;
use crate::connection::Address;
use crate::migrate::foreign::ForeignTool;
use crate::migrate::history::MigrationHistory;
use crate::migrate::ledger::{Ledger, LedgerFormat};
use crate::migrate::migration::{Checksum, Migration, MigrationBody, MigrationVersion};
use crate::text::TomlFile;
use crate::{Engine, Result};

pub(super) const LOCK_FILE: &str = "migration_lock.toml";

#[derive(Deserialize)]
struct PrismaLock {
    provider: String,
}

/// The name of the migration, if this is its `migration.sql`.
pub(super) fn folder_of(name: &str) -> Option<&str> {
    let (_, name) = split_engine_folder(name);
    name.strip_suffix("/migration.sql")
        .filter(|folder| !folder.contains('/'))
}

pub(super) fn read(
    files: &MigrationFiles<'_>,
    engine: Engine,
    settings: &SqlxSettings,
) -> Result<MigrationHistory> {
    check_provider(files, engine)?;

    let mut shared = Vec::new();
    let mut for_this_engine = Vec::new();
    for name in files.names() {
        if let Some(folder) = folder_of(name) {
            let migration = read_migration(files, name, folder, engine)?;
            match split_engine_folder(name) {
                (Some(_), _) => for_this_engine.push(migration),
                (None, _) => shared.push(migration),
            }
        }
    }
    let migrations = replace_shared(shared, for_this_engine);

    // The folder of a migration may hold anything else.
    let mut unread_names: Vec<&str> = files.names().chain(files.foreign_names()).collect();
    unread_names.retain(|name| {
        let mut folders = name.match_indices('/').map(|(slash, _)| &name[..slash]);
        !folders.any(|folder| files.contains(&format!("{folder}/migration.sql")))
    });
    let setting = &settings.unrecognized_sql_files;
    let warnings = unread::check(files, &unread_names, &migrations, false, engine, setting)?;

    Ok(MigrationHistory {
        migrations,
        ledger: Ledger::new(LedgerFormat::TextVersions, None),
        foreign_tools: vec![ForeignTool::Prisma],
        warnings,
        ..MigrationHistory::empty()
    })
}

/// Prisma knows a migration by the whole name of its folder, and sorts by that.
fn read_migration(
    files: &MigrationFiles<'_>,
    name: &str,
    folder: &str,
    engine: Engine,
) -> Result<Migration> {
    let up = files.read_script(name)?;
    let down_name = format!("{}down.sql", name.trim_end_matches("migration.sql"));
    let down = files.read_script_if_present(&down_name)?;
    let (_, description) = folder.split_once('_').unwrap_or(("", folder));

    Ok(Migration {
        version: MigrationVersion::Text(folder.to_owned()),
        description: description.replace('_', " "),
        checksum: Checksum::of(up.text(), &[]),
        up: MigrationBody::detecting_transaction(up, engine),
        down: down.map(|down| MigrationBody::detecting_transaction(down, engine)),
    })
}

fn check_provider(files: &MigrationFiles<'_>, engine: Engine) -> Result<()> {
    if !files.contains(LOCK_FILE) {
        return Ok(());
    }

    let file = TomlFile::from_bytes(&files.path(LOCK_FILE), &files.read(LOCK_FILE)?)?;
    let PrismaLock { provider } = file.parse()?;

    match Address::engine_of(&format!("{provider}:")) {
        Some(other) if other != engine => {
            let problem = format!("says that these migrations are for {other}, not for {engine}");
            Err(files.error(LOCK_FILE, &problem))
        }
        _ => Ok(()),
    }
}
