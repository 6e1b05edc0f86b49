//! Reads a migration in sqlx's layout: `<version>_<name>.sql`, or `.up.sql` with `.down.sql`.

use super::files::MigrationFiles;
use super::sqlx_toml::SqlxSettings;
use crate::Result;
use crate::migrate::migration::{
    Checksum, Migration, MigrationBody, MigrationCode, MigrationVersion,
};
use crate::migrate::script::Script;

/// What the name of a file says.
pub(super) struct SqlxFileName {
    pub(super) version: i64,
    description: String,
}

impl SqlxFileName {
    /// Returns `None` for a name that is not in sqlx's form.
    pub(super) fn parse(file: &str) -> Option<Self> {
        if file.contains('/') {
            return None;
        }

        let (version, rest) = file.split_once('_')?;
        let description = [".up.sql", ".down.sql", ".sql"]
            .iter()
            .find_map(|suffix| rest.strip_suffix(suffix))?;

        Some(Self {
            version: version.parse().ok()?,
            description: description.replace('_', " "),
        })
    }

    /// dbmate takes any name that begins with digits, such as `001.sql` or `1-users.sql`.
    pub(super) fn parse_dbmates(file: &str) -> Option<Self> {
        let stem = file.strip_suffix(".sql").filter(|_| !file.contains('/'))?;
        let rest = stem.trim_start_matches(|character: char| character.is_ascii_digit());

        Some(Self {
            version: stem[..stem.len() - rest.len()].parse().ok()?,
            description: rest.replace(['_', '-'], " ").trim().to_owned(),
        })
    }
}

/// Reads the migration that the file `name` applies, and that the file `down` undoes.
pub(super) fn read_migration(
    files: &MigrationFiles<'_>,
    name: &str,
    down: Option<&str>,
    parsed: SqlxFileName,
    settings: &SqlxSettings,
) -> Result<Migration> {
    let bytes = files.read(name)?;
    let up = files.decode_script(name, &bytes)?;

    // sqlx hashes the file as it was saved. It cannot read UTF-16 at all, so for such a file there
    // is no checksum of sqlx's to agree with, and the decoded text serves.
    let hashed_text = match std::str::from_utf8(&bytes) {
        Ok(as_saved) if !as_saved.contains('\0') => as_saved,
        _ => up.text(),
    };
    let checksum = Checksum::of(hashed_text, &settings.ignored_chars);

    let down = down.map(|down| files.read_script(down)).transpose()?;

    Ok(Migration {
        version: MigrationVersion::Number(parsed.version),
        description: parsed.description,
        up: body(up),
        down: down.map(body),
        checksum,
    })
}

fn body(script: Script) -> MigrationBody {
    MigrationBody {
        in_transaction: !script.text().starts_with("-- no-transaction"),
        code: MigrationCode::Sql(script),
    }
}
