//! Tells from the names of files what they are: sqlx's migrations, Diesel's, or neither.

use std::collections::HashSet;

use serde::Deserialize;

use super::files::{Files, split_engine};
use super::sqlx_toml::{SqlxSettings, Strictness};
use crate::migrate::Script;
use crate::migrate::history::{Checksum, History, Migration, Step, Version};
use crate::migrate::ledger::{Format, Ledger};
use crate::text::TomlFile;
use crate::{Engine, Error, Result};

const NAMING: &str = "name it <version>_<name>.sql, as in 0001_create_users.sql";

pub(super) fn read(
    files: &Files<'_>,
    engine: Engine,
    settings: SqlxSettings,
    compiled: &[i64],
) -> Result<History> {
    let (mut shared, mut own) = (Vec::new(), Vec::new());
    let mut passed_over = None;
    for name in files.names() {
        let (owner, rest) = split_engine(name);
        if let Some(stem) = rest.strip_suffix(".rs") {
            let version = sqlx_name(&format!("{stem}.sql")).map(|(version, _)| version);
            if version.is_some_and(|version| !compiled.contains(&version)) {
                return Err(Error::file(&files.path(name), None, "is a migration in Rust, and this program does not have it compiled in")
                    .hint("use `yorm::embed_migrations!()`: as the `migrator` of a test, or in your own build of the command"));
            }
            continue;
        }
        let migration = match (rest.strip_suffix("/up.sql"), sqlx_name(rest)) {
            (Some(folder), _) => diesel_migration(files, name, folder)?,
            (None, Some((version, description))) if !rest.ends_with(".down.sql") => {
                sqlx_migration(files, name, version, description, &settings)?
            }
            (None, None)
                if !rest.contains('/') && settings.unrecognized_sql_files == Strictness::Error =>
            {
                // A script beside the migrations is harmless. A migration that never runs is not.
                if rest.starts_with(|first: char| first.is_ascii_digit()) {
                    return Err(Error::file(
                        &files.path(name),
                        None,
                        "begins like a migration, but is not named like one",
                    )
                    .hint(NAMING));
                }
                passed_over.get_or_insert(name);
                continue;
            }
            _ => continue,
        };
        if owner.is_some() {
            own.push(migration)
        } else {
            shared.push(migration)
        }
    }
    let replaced: HashSet<Version> = own
        .iter()
        .map(|migration| migration.version.clone())
        .collect();
    shared.retain(|migration| !replaced.contains(&migration.version));
    shared.append(&mut own);

    let is_diesel = |migration: &&Migration| matches!(migration.version, Version::Text(_));
    let ledger = match (
        shared.iter().find(is_diesel),
        shared.iter().find(|migration| !is_diesel(migration)),
        passed_over,
    ) {
        (Some(diesel), Some(sqlx), _) => {
            let both = format!(
                "mixes Diesel's layout ({}) with sqlx's ({})",
                diesel.up.name(),
                sqlx.up.name()
            );
            return Err(Error::file(&files.path(""), None, both)
                .hint("each has its own order and ledger; keep to one"));
        }
        (Some(_), None, _) => Ledger::new(Format::Diesel, None),
        (None, None, Some(name)) => {
            return Err(Error::file(
                &files.path(name),
                None,
                "is not named like a migration, and the folder has no other",
            )
            .hint(NAMING));
        }
        (None, None, None) if files.has_foreign => {
            return Err(Error::file(
                &files.path(""),
                None,
                format_args!("has migrations for other engines, and none for {engine}"),
            )
            .hint(format_args!(
                "put them in a subfolder named {}",
                engine.key()
            )));
        }
        (None, ..) => Ledger::new(Format::Sqlx, settings.table_name.as_deref()),
    };
    Ok(History {
        migrations: shared,
        ledger,
        schemas: settings.create_schemas,
        ignore_missing: false,
    })
}

fn sqlx_name(file: &str) -> Option<(i64, String)> {
    let (version, rest) = file.split_once('_').filter(|_| !file.contains('/'))?;
    let description = [".up.sql", ".down.sql", ".sql"]
        .iter()
        .find_map(|suffix| rest.strip_suffix(suffix))?;
    Some((version.parse().ok()?, description.replace('_', " ")))
}

fn sqlx_migration(
    files: &Files<'_>,
    name: &str,
    version: i64,
    description: String,
    settings: &SqlxSettings,
) -> Result<Migration> {
    let bytes = files.read(name)?;
    let script = Script::at("migration", name, &files.path(name), &bytes)?;
    // sqlx cannot read UTF-16 at all, so for such a file there is no checksum of its to agree with.
    let as_saved = std::str::from_utf8(&bytes)
        .ok()
        .filter(|text| !text.contains('\0'));
    Ok(Migration {
        version: Version::Number(version),
        description,
        checksum: Checksum::of(as_saved.unwrap_or(script.text()), &settings.ignored_chars),
        down: name
            .strip_suffix(".up.sql")
            .map(|stem| optional(files, &format!("{stem}.down.sql")))
            .transpose()?
            .flatten()
            .map(sqlx_step),
        up: sqlx_step(script),
    })
}

fn sqlx_step(script: Script) -> Step {
    let in_transaction = !script.text().starts_with("-- no-transaction");
    Step::sql(script, in_transaction)
}

fn optional(files: &Files<'_>, name: &str) -> Result<Option<Script>> {
    files
        .contains(name)
        .then(|| Script::at("migration", name, &files.path(name), &files.read(name)?))
        .transpose()
}

#[derive(Deserialize)]
struct DieselMetadata {
    /// As in Diesel, a `metadata.toml` that does not mention it turns it off.
    #[serde(default)]
    run_in_transaction: bool,
}

fn diesel_migration(files: &Files<'_>, name: &str, folder: &str) -> Result<Migration> {
    let (version, description) = folder.split_once('_').unwrap_or((folder, ""));
    let metadata = format!("{}metadata.toml", name.trim_end_matches("up.sql"));
    let in_transaction = !files.contains(&metadata)
        || TomlFile::from_bytes(&files.path(&metadata), &files.read(&metadata)?)?
            .parse::<DieselMetadata>()?
            .run_in_transaction;
    Ok(Migration {
        version: Version::Text(version.replace('-', "")),
        description: description.replace('_', " "),
        checksum: Checksum(Vec::new()),
        up: Step::sql(
            Script::at("migration", name, &files.path(name), &files.read(name)?)?,
            in_transaction,
        ),
        down: optional(
            files,
            &format!("{}down.sql", name.trim_end_matches("up.sql")),
        )?
        .map(|script| Step::sql(script, in_transaction)),
    })
}
