//! Reads one of Flyway's files, with the settings in the `.conf` file beside it.

use super::files::MigrationFiles;
use crate::migrate::migration::{MigrationBody, MigrationCode};
use crate::migrate::script::Script;
use crate::text;
use crate::{Engine, Error, Result};

/// A file, and whether it is to run in a transaction.
pub(super) struct FlywayScript {
    pub(super) script: Script,
    pub(super) in_transaction: bool,
}

#[derive(Default)]
struct FlywayScriptSettings {
    execute_in_transaction: Option<bool>,
    placeholder_replacement: Option<bool>,
    /// The name of a setting that cannot be followed.
    unsupported: Option<String>,
}

impl FlywayScript {
    pub(super) fn read(files: &MigrationFiles<'_>, name: &str, engine: Engine) -> Result<Self> {
        let settings = read_settings(files, &format!("{name}.conf"))?;
        let mut script = files.read_script(name)?;

        if let Some(setting) = settings.unsupported {
            script.refuse(format!(
                "{name}.conf sets {setting}, which cannot be followed\n\
                 hint: only executeInTransaction, placeholderReplacement and a Unicode encoding can"
            ));
        }
        if settings.placeholder_replacement != Some(false) {
            script.fill_placeholders(engine);
        }

        let in_transaction = settings
            .execute_in_transaction
            .unwrap_or_else(|| script.can_run_in_transaction(engine));
        Ok(Self {
            script,
            in_transaction,
        })
    }

    pub(super) fn into_body(self) -> MigrationBody {
        MigrationBody {
            code: MigrationCode::Sql(self.script),
            in_transaction: self.in_transaction,
        }
    }
}

fn read_settings(files: &MigrationFiles<'_>, name: &str) -> Result<FlywayScriptSettings> {
    let mut settings = FlywayScriptSettings::default();
    if !files.contains(name) {
        return Ok(settings);
    }

    let path = files.path(name);
    let text = text::decode(&path, &files.read(name)?)?;

    for (index, line) in text.lines().map(str::trim).enumerate() {
        if line.is_empty() || line.starts_with(['#', '!']) {
            continue;
        }

        let mistake = |problem| Error::file(&path, Some(index + 1), problem);
        let Some((key, value)) = line.split_once(['=', ':']) else {
            return Err(mistake(
                "expected a setting, such as executeInTransaction=false",
            ));
        };
        let value = value.trim().to_lowercase();
        let flag = || value.parse().map_err(|_| mistake("expected true or false"));

        match key.trim() {
            "executeInTransaction" => settings.execute_in_transaction = Some(flag()?),
            "placeholderReplacement" => settings.placeholder_replacement = Some(flag()?),
            // These change nothing, since the kind of Unicode is detected.
            "encoding" if value.starts_with("utf") => {}
            "shouldExecute" if value == "true" => {}
            other => settings.unsupported = Some(other.to_owned()),
        }
    }

    Ok(settings)
}
