//! Converts the migrations that `sqlx::migrate!()` has embedded.

use sqlx::migrate::{Migration as SqlxMigration, Migrator as SqlxMigrator};

use super::down_files;
use crate::Result;
use crate::migrate::history::MigrationHistory;
use crate::migrate::ledger::{Ledger, LedgerFormat};
use crate::migrate::migration::{
    Checksum, Migration, MigrationBody, MigrationCode, MigrationVersion,
};
use crate::migrate::script::Script;

pub(super) fn read(migrator: &SqlxMigrator) -> Result<MigrationHistory> {
    let mut migrations: Vec<Migration> = migrator
        .iter()
        .filter(|migration| migration.migration_type.is_up_migration())
        .map(|up| convert(migrator, up))
        .collect::<Result<_>>()?;

    let names: Vec<String> = migrations.iter().map(|up| up.name().to_owned()).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    down_files::refuse_strays(&mut migrations, &names);

    let schemas = migrator.create_schemas.iter().map(ToString::to_string);

    Ok(MigrationHistory {
        migrations,
        ledger: Ledger::new(LedgerFormat::Sqlx, Some(&migrator.table_name)),
        schemas: schemas.collect(),
        ignore_missing: migrator.ignore_missing,
        ..MigrationHistory::empty()
    })
}

/// sqlx lists each direction as a migration of its own, so the `down` is looked for.
fn convert(migrator: &SqlxMigrator, up: &SqlxMigration) -> Result<Migration> {
    let down = migrator
        .iter()
        .find(|other| other.version == up.version && other.migration_type.is_down_migration());

    Ok(Migration {
        version: MigrationVersion::Number(up.version),
        description: up.description.to_string(),
        up: body(up)?,
        down: down.map(body).transpose()?,
        checksum: Checksum(up.checksum.to_vec()),
    })
}

fn body(migration: &SqlxMigration) -> Result<MigrationBody> {
    // sqlx does not keep the file's name, so it is put together again.
    let name = format!(
        "{}_{}{}",
        migration.version,
        migration.description.replace(' ', "_"),
        migration.migration_type.suffix()
    );
    let script = Script::new("migration", &name, migration.sql.as_str().as_bytes())?;

    Ok(MigrationBody {
        code: MigrationCode::Sql(script),
        in_transaction: !migration.no_tx,
    })
}
