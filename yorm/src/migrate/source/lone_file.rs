//! Reads one SQL file that makes the whole schema, as the only migration.

use std::path::Path;

use crate::Engine;
use crate::migrate::foreign::ForeignTool;
use crate::migrate::history::MigrationHistory;
use crate::migrate::ledger::{Ledger, LedgerFormat};
use crate::migrate::migration::{Checksum, Migration, MigrationBody, MigrationVersion};
use crate::migrate::script::Script;

/// Whether a path that is given for the migrations means one file. It need not exist.
pub(super) fn is_one(path: &Path) -> bool {
    let extension = path.extension();
    extension.is_some_and(|extension| extension.eq_ignore_ascii_case("sql")) && !path.is_dir()
}

/// `script` has the included files in it, so they count for the checksum.
pub(super) fn history(mut script: Script, engine: Engine) -> MigrationHistory {
    let name = script.name().to_owned();
    let (stem, _) = name.rsplit_once('.').unwrap_or((&name, ""));

    if stem == "down" || stem.ends_with(".down") {
        script.refuse("its name says that it undoes a migration, so it is not applied".to_owned());
    }

    let migration = Migration {
        version: MigrationVersion::Text(stem.to_owned()),
        description: stem.replace('_', " "),
        checksum: Checksum::of(script.text(), &[]),
        up: MigrationBody::detecting_transaction(script, engine),
        down: None,
    };

    MigrationHistory {
        migrations: vec![migration],
        ledger: Ledger::new(LedgerFormat::TextVersions, None),
        foreign_tools: vec![ForeignTool::Any],
        ..MigrationHistory::empty()
    }
}
