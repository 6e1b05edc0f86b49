//! Pools, parameters and migrators of sqlx 0.8. The drivers come from the user's own dependency.

#[path = "driver_parameters.rs"]
mod driver_parameters;
#[path = "driver_pool.rs"]
mod driver_pool;

use sqlx::SqlSafeStr;
use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx_core08::column::ColumnIndex;
use sqlx_core08::connection::{ConnectOptions, Connection};
use sqlx_core08::database::Database;
use sqlx_core08::decode::Decode;
use sqlx_core08::executor::Executor;
use sqlx_core08::migrate as old;
use sqlx_core08::pool::{Pool, PoolConnection, PoolOptions};
use sqlx_core08::row::Row;

use crate::Migrations;
use crate::test_process::lease_options::MigratorArgument;

type SqlxError = sqlx_core08::Error;

fn convert_error(error: SqlxError) -> crate::Error {
    crate::Error::custom(error)
}

#[diagnostic::do_not_recommend]
impl MigratorArgument<old::Migrator> for &'static old::Migrator {
    fn into_migrations(self) -> Migrations {
        let mut migrator = Migrator::with_migrations(self.iter().map(convert).collect());
        migrator.set_ignore_missing(self.ignore_missing);

        // `Migrations` takes only a static one. This is small, since it borrows the SQL.
        Migrations::from(&*Box::leak(Box::new(migrator)))
    }
}

/// Both versions take the SHA-384 of the SQL for its checksum, and have the same ledger.
fn convert(migration: &'static old::Migration) -> Migration {
    let migration_type = match migration.migration_type {
        old::MigrationType::Simple => MigrationType::Simple,
        old::MigrationType::ReversibleUp => MigrationType::ReversibleUp,
        old::MigrationType::ReversibleDown => MigrationType::ReversibleDown,
    };
    let sql: &'static str = &migration.sql;

    // Made without its SQL, which would be hashed again for every test.
    let mut converted = Migration::new(
        migration.version,
        migration.description.clone(),
        migration_type,
        "".into_sql_str(),
        migration.no_tx,
    );
    converted.sql = sql.into_sql_str();
    converted.checksum = migration.checksum.clone();
    converted
}
