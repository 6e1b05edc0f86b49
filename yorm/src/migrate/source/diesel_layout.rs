//! Reads a migration in Diesel's layout: a folder with `up.sql`, `down.sql` and `metadata.toml`.

use serde::Deserialize;

use super::files::MigrationFiles;
use crate::Result;
use crate::migrate::migration::{
    Checksum, Migration, MigrationBody, MigrationCode, MigrationVersion,
};
use crate::migrate::script::Script;
use crate::text::TomlFile;

#[derive(Deserialize)]
struct DieselMetadata {
    /// As in Diesel, a `metadata.toml` that does not mention it turns it off.
    #[serde(default)]
    run_in_transaction: bool,
}

/// Reads the migration whose `up.sql` is `up_file`, in the folder `<version>_<name>`.
pub(super) fn read_migration(
    files: &MigrationFiles<'_>,
    up_file: &str,
    folder_name: &str,
) -> Result<Migration> {
    let (version, description) = folder_name.split_once('_').unwrap_or((folder_name, ""));
    let folder_path = up_file.trim_end_matches("up.sql");

    let in_transaction = runs_in_transaction(files, &format!("{folder_path}metadata.toml"))?;
    let up = files.read_script(up_file)?;
    let down = files.read_script_if_present(&format!("{folder_path}down.sql"))?;

    Ok(Migration {
        version: MigrationVersion::Text(version.replace('-', "")),
        description: description.replace('_', " "),
        up: body(up, in_transaction),
        down: down.map(|down| body(down, in_transaction)),
        // Diesel's ledger has no place for one.
        checksum: Checksum(Vec::new()),
    })
}

fn runs_in_transaction(files: &MigrationFiles<'_>, metadata_file: &str) -> Result<bool> {
    if !files.contains(metadata_file) {
        return Ok(true);
    }

    let bytes = files.read(metadata_file)?;
    let file = TomlFile::from_bytes(&files.path(metadata_file), &bytes)?;
    Ok(file.parse::<DieselMetadata>()?.run_in_transaction)
}

fn body(script: Script, in_transaction: bool) -> MigrationBody {
    MigrationBody {
        code: MigrationCode::Sql(script),
        in_transaction,
    }
}
