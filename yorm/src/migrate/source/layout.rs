//! Tells from the names of files which tool's layout a folder is in, and reads it.

use std::collections::HashSet;

use super::files::{MigrationFiles, split_engine_folder};
use super::sqlx_layout::{self, SqlxFileName};
use super::sqlx_toml::SqlxSettings;
use super::{diesel_layout, down_files, flyway_layout, prisma_layout, unread};
use crate::migrate::foreign::ForeignTool;
use crate::migrate::history::{MigrationHistory, MigrationOrder};
use crate::migrate::ledger::{Ledger, LedgerFormat};
use crate::migrate::migration::{Migration, MigrationVersion};
use crate::migrate::rust::RustMigration;
use crate::{Engine, Result};

/// How the files of a folder are named and arranged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FilesLayout {
    /// sqlx's, which dbmate and goose share, or Diesel's. Only these take migrations in Rust.
    Native,
    /// Flyway's, which refinery shares.
    Flyway,
    Prisma,
}

impl FilesLayout {
    /// One native migration settles it, so that a stray file never changes the ledger.
    pub(super) fn of(names: &[String], has_rust: bool) -> Self {
        if has_rust || names.iter().any(|name| is_native(name)) {
            Self::Native
        } else if names.iter().any(|name| is_prismas(name)) {
            Self::Prisma
        } else if names.iter().any(|name| flyway_layout::is_migration(name)) {
            Self::Flyway
        } else {
            Self::Native
        }
    }

    /// Whether migrations may lie deeper than these files.
    pub(super) fn may_be_nested(names: &[String], has_rust: bool) -> bool {
        !has_rust && !names.iter().any(|name| is_native(name) || is_prismas(name))
    }

    /// Whether a file may belong to a migration. `name` is without any engine's subfolder.
    pub(super) fn reads(self, name: &str) -> bool {
        // `.SQL` is kept too, so that such a file is reported as misnamed and not silently skipped.
        let is_sql = name.to_lowercase().ends_with(".sql");

        match (self, name.split_once('/')) {
            (Self::Native, None) => is_sql || name.ends_with(".rs"),
            (Self::Native, Some((_, file))) => {
                matches!(file, "up.sql" | "down.sql" | "metadata.toml")
            }
            (Self::Flyway, _) => is_sql || name.ends_with(".sql.conf"),
            (Self::Prisma, None) => name == prisma_layout::LOCK_FILE,
            (Self::Prisma, Some((_, file))) => matches!(file, "migration.sql" | "down.sql"),
        }
    }
}

fn is_native(name: &str) -> bool {
    let (_, name) = split_engine_folder(name);
    let is_migration = !matches!(FileRole::of(name), FileRole::Unrecognized | FileRole::Other);

    is_migration && FilesLayout::Native.reads(name)
}

fn is_prismas(name: &str) -> bool {
    prisma_layout::folder_of(name).is_some()
}

/// What a file is, going by its name.
enum FileRole<'a> {
    Rust {
        version: i64,
    },
    SqlxUp(SqlxFileName),
    DieselUp {
        folder: &'a str,
    },
    /// A file that is not named like a migration.
    Unrecognized,
    /// A file that is read along with its `up`.
    Other,
}

impl<'a> FileRole<'a> {
    /// `name` is the file's path without any engine's subfolder.
    fn of(name: &'a str) -> Self {
        if let Some(stem) = name.strip_suffix(".rs") {
            return match SqlxFileName::parse(&format!("{stem}.sql")) {
                Some(SqlxFileName { version, .. }) => Self::Rust { version },
                None => Self::Unrecognized,
            };
        }

        if let Some(folder) = name.strip_suffix("/up.sql") {
            return Self::DieselUp { folder };
        }

        match SqlxFileName::parse(name) {
            Some(_) if name.ends_with(".down.sql") => Self::Other,
            Some(parsed) => Self::SqlxUp(parsed),
            None if name.ends_with("/metadata.toml") => Self::Other,
            None => Self::Unrecognized,
        }
    }
}

/// Reads the SQL migrations of a folder, and checks that its Rust ones are among the `compiled`.
pub(super) fn read(
    files: &MigrationFiles<'_>,
    engine: Engine,
    settings: SqlxSettings,
    compiled: &[RustMigration],
) -> Result<MigrationHistory> {
    let history = match files.layout {
        FilesLayout::Native => read_native(files, engine, settings, compiled)?,
        FilesLayout::Flyway => flyway_layout::read(files, engine, &settings)?,
        FilesLayout::Prisma => prisma_layout::read(files, engine, &settings)?,
    };

    let has_sql = !history.migrations.is_empty();
    if !has_sql && (files.has_other_engines || files.layout != FilesLayout::Native) {
        let problem = format!("has migrations for other engines, and none for {engine}");
        let hint = format!("put them in a subfolder named {}", engine.key());
        return Err(files.error("", &problem).hint(hint));
    }

    Ok(history)
}

fn read_native(
    files: &MigrationFiles<'_>,
    engine: Engine,
    settings: SqlxSettings,
    compiled: &[RustMigration],
) -> Result<MigrationHistory> {
    let mut shared = Vec::new();
    let mut for_this_engine = Vec::new();
    let mut unread_names: Vec<&str> = files.foreign_names().collect();

    let names: Vec<&str> = files.names().collect();
    let downs = down_files::pair(&names);
    let paired_downs: HashSet<&str> = downs.values().copied().collect();

    for &name in &names {
        let (engine_folder, rest) = split_engine_folder(name);
        let migrations = match engine_folder {
            Some(_) => &mut for_this_engine,
            None => &mut shared,
        };

        match FileRole::of(rest) {
            FileRole::SqlxUp(_) if paired_downs.contains(name) => {}
            FileRole::SqlxUp(parsed) => {
                let down = downs.get(name).copied();
                let migration = sqlx_layout::read_migration(files, name, down, parsed, &settings)?;
                migrations.push(migration);
            }
            FileRole::DieselUp { folder } => {
                migrations.push(diesel_layout::read_migration(files, name, folder)?);
            }
            FileRole::Rust { version } => check_is_compiled(files, name, version, compiled)?,
            FileRole::Unrecognized => match SqlxFileName::parse_dbmates(rest) {
                Some(parsed) if is_dbmates(files, name, engine) => {
                    let read = sqlx_layout::read_migration(files, name, None, parsed, &settings);
                    migrations.push(read?);
                }
                _ => unread_names.push(name),
            },
            FileRole::Other => {}
        }
    }

    let mut migrations = replace_shared(shared, for_this_engine);
    down_files::refuse_strays(&mut migrations, &names);

    unread_names.retain(|name| !is_beside_diesel_up(files, name));
    unread_names.sort_unstable();
    let warnings = unread::check(
        files,
        &unread_names,
        &migrations,
        !compiled.is_empty(),
        engine,
        &settings.unrecognized_sql_files,
    )?;

    let ledger = match ledger_format(files, &migrations)? {
        LedgerFormat::Sqlx => Ledger::new(LedgerFormat::Sqlx, settings.table_name.as_deref()),
        other => Ledger::new(other, None),
    };

    let mut history = MigrationHistory {
        migrations,
        ledger,
        schemas: settings.create_schemas,
        warnings,
        ..MigrationHistory::empty()
    };
    if history.ledger.format == LedgerFormat::Sqlx {
        note_marked_tools(&mut history, engine);
    }
    Ok(history)
}

fn is_dbmates(files: &MigrationFiles<'_>, name: &str, engine: Engine) -> bool {
    let script = files.read_script(name);
    script.is_ok_and(|script| script.marked_for(engine) == Some(ForeignTool::Dbmate))
}

/// dbmate and goose name their files as sqlx does, and are known by the comments in them.
fn note_marked_tools(history: &mut MigrationHistory, engine: Engine) {
    let marked: Vec<Option<ForeignTool>> = history
        .migrations
        .iter()
        .map(|migration| migration.up.script()?.marked_for(engine))
        .collect();

    for tool in [ForeignTool::Goose, ForeignTool::Dbmate] {
        if marked.contains(&Some(tool)) {
            history.foreign_tools.push(tool);
        }
    }
    if !marked.is_empty() && marked.iter().all(|tool| *tool == Some(ForeignTool::Dbmate)) {
        history.order = MigrationOrder::FileName;
    }
}

fn check_is_compiled(
    files: &MigrationFiles<'_>,
    name: &str,
    version: i64,
    compiled: &[RustMigration],
) -> Result<()> {
    // `embed_migrations!` compiles no file of an engine's subfolder, so one of its `.rs` files
    // with the same version is another migration.
    let is_in_subfolder = name.contains('/');
    let is_compiled = compiled
        .iter()
        .any(|known| known.version == version && !(is_in_subfolder && known.file.ends_with(".rs")));
    if is_compiled {
        return Ok(());
    }

    if is_in_subfolder {
        let problem = "is a migration in Rust, which cannot be in an engine's subfolder";
        let hint = "move it up into the migrations folder, and have it ask `db.engine()`";
        return Err(files.error(name, problem).hint(hint));
    }

    let problem = "is a migration in Rust, and this program does not have it compiled in";
    let hint = "use `yorm::embed_migrations!()`: \
                as the `migrator` of a test, or in your own build of the command";
    Err(files.error(name, problem).hint(hint))
}

/// Joins the two lists. An engine's own migration replaces a shared one with the same version.
pub(super) fn replace_shared(
    mut shared: Vec<Migration>,
    for_this_engine: Vec<Migration>,
) -> Vec<Migration> {
    let replaced: HashSet<&MigrationVersion> = for_this_engine
        .iter()
        .map(|migration| &migration.version)
        .collect();

    shared.retain(|migration| !replaced.contains(&migration.version));
    shared.extend(for_this_engine);
    shared
}

/// Whether a file is in the folder of one of Diesel's migrations, which may hold anything.
fn is_beside_diesel_up(files: &MigrationFiles<'_>, name: &str) -> bool {
    name.match_indices('/').any(|(slash, _)| {
        let up = format!("{}/up.sql", &name[..slash]);
        split_engine_folder(&up).1.contains('/') && files.contains(&up)
    })
}

/// Finds whose layout the migrations are in, and fails if they are in both.
fn ledger_format(files: &MigrationFiles<'_>, migrations: &[Migration]) -> Result<LedgerFormat> {
    let diesel = migrations
        .iter()
        .find(|migration| matches!(migration.version, MigrationVersion::Text(_)));
    let sqlx = migrations
        .iter()
        .find(|migration| matches!(migration.version, MigrationVersion::Number(_)));

    match (diesel, sqlx) {
        (None, _) => Ok(LedgerFormat::Sqlx),
        (Some(_), None) => Ok(LedgerFormat::Diesel),
        (Some(diesel), Some(sqlx)) => {
            let problem = format!(
                "mixes Diesel's layout ({}) with sqlx's ({})",
                diesel.name(),
                sqlx.name()
            );
            let hint = "each has its own order and ledger; keep to one";
            Err(files.error("", &problem).hint(hint))
        }
    }
}
