//! `_yorm_batches`: which migrations were applied together. Other tools need not know of it.

use std::collections::HashMap;

use sha2::{Digest, Sha256};

use super::engine::hooks;
use super::migration::MigrationVersion;
use crate::connection::Session;
use crate::{ErrorKind, Result, Value};

const TABLE: &str = "_yorm_batches";

const COLUMNS: &str = "\
    ledger varchar(190) not null, \
    version varchar(50) not null, \
    batch bigint not null, \
    primary key (ledger, version)";

/// The width of the column `version`.
const MAX_VERSION_CHARS: usize = 50;

/// The batch of a migration that has begun and has not finished. Real batches count from 1.
pub(super) const UNDER_WAY: i64 = 0;

/// The rows of the table that belong to one ledger. Several ledgers may share it.
pub(super) struct BatchTable {
    table: String,
    ledger: String,
}

impl BatchTable {
    pub(super) fn new(ledger: &str) -> Self {
        Self {
            table: TABLE.to_owned(),
            ledger: ledger.to_owned(),
        }
    }

    /// Creates the table if it is missing. Returns it under its qualified name, which a migration
    /// cannot redirect by changing the current schema.
    pub(super) async fn create(mut self, session: &mut Session) -> Result<Self> {
        let sql = format!("create table if not exists {TABLE} ({COLUMNS})");
        session.batch(&sql).await?;

        let hooks = hooks(session.engine());
        self.table = hooks.qualified_name(session, TABLE).await?;
        Ok(self)
    }

    /// Lists the ledgers that have rows. A database without the table has none.
    pub(super) async fn ledgers(session: &mut Session) -> Result<Vec<String>> {
        let sql = format!("select distinct ledger from {TABLE} order by ledger");

        match session.all(&sql, &[]).await {
            Err(error) if error.kind() == ErrorKind::UndefinedTable => Ok(Vec::new()),
            result => result,
        }
    }

    /// Reads the batch of each version. A database without the table has none.
    pub(super) async fn read(&self, session: &mut Session) -> Result<StoredBatches> {
        let table = &self.table;
        let ledger = hooks(session.engine()).placeholder(1);
        let sql = format!("select version, batch from {table} where ledger = {ledger}");

        match session.all(&sql, &[(&self.ledger).into()]).await {
            Ok(rows) => Ok(StoredBatches(rows.into_iter().collect())),
            Err(error) if error.kind() == ErrorKind::UndefinedTable => Ok(StoredBatches::default()),
            Err(error) => Err(error),
        }
    }

    /// Puts a version in a batch, or in none.
    pub(super) async fn set(
        &self,
        session: &mut Session,
        version: &MigrationVersion,
        batch: Option<i64>,
    ) -> Result<()> {
        let table = &self.table;
        let hooks = hooks(session.engine());
        let [first, second, third] = [1, 2, 3].map(|number| hooks.placeholder(number));
        let row: [Value; 3] = [
            (&self.ledger).into(),
            stored_version(version).into(),
            batch.into(),
        ];

        let key = [row[0].clone(), row[1].clone(), version.to_string().into()];
        let delete = format!(
            "delete from {table} where ledger = {first} and version in ({second}, {third})"
        );
        session.run(&delete, &key).await?;

        if batch.is_some() {
            let insert = format!(
                "insert into {table} (ledger, version, batch) values ({first}, {second}, {third})"
            );
            session.run(&insert, &row).await?;
        }

        Ok(())
    }
}

/// What the table holds for one ledger.
#[derive(Default)]
pub(super) struct StoredBatches(HashMap<String, i64>);

impl StoredBatches {
    pub(super) fn get(&self, version: &MigrationVersion) -> Option<i64> {
        // SQLite ignores the width, and its rows may hold a long version as it is.
        self.0
            .get(&stored_version(version))
            .or_else(|| self.0.get(&version.to_string()))
            .copied()
    }
}

/// The version, or a hash of one that does not fit, as a name of Prisma's may not.
fn stored_version(version: &MigrationVersion) -> String {
    let text = version.to_string();
    if text.chars().count() <= MAX_VERSION_CHARS {
        return text;
    }

    let hash = Sha256::digest(text);
    let bytes = hash.iter().take(MAX_VERSION_CHARS / 2);
    bytes.map(|byte| format!("{byte:02x}")).collect()
}
