//! Reads the layout of Flyway and refinery: `V<version>__<name>.sql` and its kin, at any depth.

use super::files::{MigrationFiles, split_engine_folder};
use super::flyway_script::FlywayScript;
use super::layout::replace_shared;
use super::sqlx_toml::{SqlxSettings, UnrecognizedFiles};
use super::unread;
use crate::connection::Address;
use crate::migrate::callback::{Callback, CallbackEvent};
use crate::migrate::foreign::ForeignTool;
use crate::migrate::history::{MigrationHistory, file_name};
use crate::migrate::keywords::has_any_statement;
use crate::migrate::ledger::{Ledger, LedgerFormat};
use crate::migrate::migration::{Checksum, Migration, MigrationVersion};
use crate::{Engine, Result};

/// What follows `before` or `after` in the name of a callback. Those of Flyway's other commands,
/// such as `afterClean`, have no part in migrating.
const CALLBACK_SUBJECTS: [&str; 8] = [
    "Migrate",
    "Each",
    "Undo",
    "Validate",
    "Connect",
    "CreateSchema",
    "Repeatables",
    "Versioned",
];

/// What the name of a file says.
struct FlywayFileName<'a> {
    /// From the migrations folder.
    path: &'a str,
    /// It begins with `U`: an undo for Flyway, and for refinery a migration that may run late.
    is_u: bool,
    version: MigrationVersion,
    description: String,
}

impl<'a> FlywayFileName<'a> {
    /// Any extension will do.
    fn parse(path: &'a str) -> Option<Self> {
        let (stem, _) = file_name(path).rsplit_once('.')?;
        let (head, description) = stem.split_once("__").unwrap_or((stem, ""));

        let version = match head.split_at_checked(1)? {
            ("V" | "U", number) if !number.starts_with('B') => number,
            ("B", _) => head,
            ("R", "") => stem,
            _ => return None,
        };

        Some(Self {
            path,
            is_u: head.starts_with('U'),
            version: MigrationVersion::parse_flyways(version)?,
            description: description.replace('_', " "),
        })
    }

    fn is_beyond_refinery(&self) -> bool {
        match &self.version {
            MigrationVersion::Dotted { parts, is_baseline } => *is_baseline || parts.len() > 1,
            _ => true,
        }
    }
}

pub(super) fn is_migration(name: &str) -> bool {
    name.ends_with(".sql") && FlywayFileName::parse(name).is_some()
}

pub(super) fn read(
    files: &MigrationFiles<'_>,
    engine: Engine,
    settings: &SqlxSettings,
) -> Result<MigrationHistory> {
    let mut named = Vec::new();
    let mut callbacks = Vec::new();
    let mut unread_names = Vec::new();

    for name in files.names().chain(files.foreign_names()) {
        if is_for_another_engine(name, engine) || !unread::is_runnable(name) {
            continue;
        }

        match (FlywayFileName::parse(name), callback_event(name)) {
            (Some(parsed), _) if name.ends_with(".sql") => named.push(parsed),
            (_, Some(event)) => callbacks.push(read_callback(files, name, event, engine)?),
            _ => unread_names.push(name),
        }
    }

    // Several for one event run in the order of their descriptions.
    callbacks.sort_by_cached_key(|callback| {
        let stem = file_name(callback.script.name()).trim_end_matches(".sql");
        stem.replace('_', " ")
    });

    let has_flyways_files =
        !callbacks.is_empty() || files.names().any(|name| name.ends_with(".conf"));
    let migrations = read_migrations(files, &named, has_flyways_files, engine)?;

    // A program is stood in for by a SQL file of its version.
    unread_names.retain(|name| match FlywayFileName::parse(name) {
        Some(parsed) => !named
            .iter()
            .any(|read| read.version == parsed.version && read.is_u == parsed.is_u),
        None => unread::begins_with_version(file_name(name)),
    });
    let warnings = check_unread(files, &unread_names, settings)?;

    Ok(MigrationHistory {
        migrations,
        ledger: Ledger::new(LedgerFormat::DottedVersions, None),
        foreign_tools: vec![ForeignTool::Flyway, ForeignTool::Refinery],
        callbacks,
        warnings,
        ..MigrationHistory::empty()
    })
}

/// Spring's `{vendor}` folders have names such as `postgresql`.
fn is_for_another_engine(name: &str, engine: Engine) -> bool {
    name.split_once('/')
        .and_then(|(folder, _)| Address::engine_of(&format!("{folder}:")))
        .is_some_and(|other| other != engine)
}

fn read_migrations(
    files: &MigrationFiles<'_>,
    named: &[FlywayFileName<'_>],
    has_flyways_files: bool,
    engine: Engine,
) -> Result<Vec<Migration>> {
    let (u_files, mut ups): (Vec<&FlywayFileName>, Vec<_>) =
        named.iter().partition(|file| file.is_u);
    let (undos, unpaired): (Vec<&FlywayFileName>, Vec<_>) = u_files
        .into_iter()
        .partition(|u_file| ups.iter().any(|up| up.version == u_file.version));

    // refinery has no two files of one version, so a `U` without a `V` can only be its kind. But
    // among files that only Flyway reads, it is an undo whose migration is gone.
    let is_flyways = has_flyways_files
        || !undos.is_empty()
        || named.iter().any(FlywayFileName::is_beyond_refinery);
    for u_file in &unpaired {
        if is_flyways || ups.iter().any(|up| up.description == u_file.description) {
            let problem = "is an undo of Flyway's, and there is no `V` file of its version";
            let hint = "remove it, or if it is a migration of its own, begin its name with `V`";
            return Err(files.error(u_file.path, problem).hint(hint));
        }
    }
    ups.extend(unpaired);

    let mut shared = Vec::new();
    let mut for_this_engine = Vec::new();
    for up in ups {
        let engine_folder = split_engine_folder(up.path).0;
        let mut own_undos = undos.iter().filter(|undo| {
            undo.version == up.version && split_engine_folder(undo.path).0 == engine_folder
        });
        let undo = own_undos.next();
        if let Some(second) = own_undos.next() {
            let problem = format!("is a second undo for {}", up.path);
            return Err(files.error(second.path, &problem));
        }

        let migration = read_migration(files, up, undo.map(|undo| undo.path), engine)?;
        match engine_folder {
            Some(_) => for_this_engine.push(migration),
            None => shared.push(migration),
        }
    }

    Ok(replace_shared(shared, for_this_engine))
}

fn read_migration(
    files: &MigrationFiles<'_>,
    name: &FlywayFileName<'_>,
    undo: Option<&str>,
    engine: Engine,
) -> Result<Migration> {
    let up = FlywayScript::read(files, name.path, engine)?;
    let down = undo.map(|undo| FlywayScript::read(files, undo, engine));

    // A repeatable migration runs again when a placeholder's value changes.
    let hashed_text = if name.version.is_repeatable() {
        up.script.text()
    } else {
        up.script.file_text()
    };

    Ok(Migration {
        version: name.version.clone(),
        description: name.description.clone(),
        checksum: Checksum::of(hashed_text, &[]),
        up: up.into_body(),
        down: down.transpose()?.map(FlywayScript::into_body),
    })
}

/// The event in the name of a callback that Flyway would run while it migrates or undoes.
fn callback_event(name: &str) -> Option<&str> {
    let (stem, _) = file_name(name).rsplit_once('.')?;
    let (event, _) = stem.split_once("__").unwrap_or((stem, ""));
    let subject = event.strip_prefix("before").or(event.strip_prefix("after"));

    let is_known = subject.is_some_and(|subject| {
        CALLBACK_SUBJECTS
            .iter()
            .any(|known| subject.starts_with(known))
    });
    (is_known || event == "createSchema").then_some(event)
}

fn read_callback(
    files: &MigrationFiles<'_>,
    name: &str,
    event_name: &str,
    engine: Engine,
) -> Result<Callback> {
    let event = CallbackEvent::named(event_name).filter(|_| name.ends_with(".sql"));
    let Some(event) = event else {
        let hint = "those that run are SQL files for beforeMigrate, beforeEachMigrate, \
                    afterEachMigrate, afterMigrateApplied, afterMigrate and their like for undo; \
                    rename it, or move it out of the folder";
        return Err(files
            .error(name, "is a callback that cannot be run")
            .hint(hint));
    };
    let FlywayScript {
        script,
        in_transaction,
    } = FlywayScript::read(files, name, engine)?;

    let runs_first = matches!(
        event,
        CallbackEvent::BeforeMigrate | CallbackEvent::BeforeUndo
    );
    if runs_first && has_any_statement(engine, script.text(), &[&["set"], &["pragma"]]) {
        let problem = "changes a setting, which would not reach the migrations";
        let hint = "move that to beforeEachMigrate.sql or beforeEachUndo.sql";
        return Err(files.error(name, problem).hint(hint));
    }
    if event_name.contains("Each") && script.has_commit(engine) {
        let problem = "would commit the transaction of each migration";
        return Err(files
            .error(name, problem)
            .hint("take out its BEGIN and COMMIT"));
    }

    Ok(Callback {
        event,
        script,
        in_transaction,
    })
}

/// Fails if there are files that begin like a migration, or returns the warnings to give instead.
fn check_unread(
    files: &MigrationFiles<'_>,
    names: &[&str],
    settings: &SqlxSettings,
) -> Result<Vec<String>> {
    let problem = "begins like a migration, but is not named like one that can be read";

    match settings.unrecognized_sql_files {
        UnrecognizedFiles::Error if !names.is_empty() => {
            Err(unread::refusal(files, names, problem))
        }
        UnrecognizedFiles::Warn => Ok(names
            .iter()
            .map(|name| format!("{} is skipped: it {problem}", files.path(name).display()))
            .collect()),
        _ => Ok(Vec::new()),
    }
}
