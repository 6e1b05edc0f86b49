//! `_yorm_batches`: which migrations were applied together. Other tools need not know of it.

use std::collections::HashMap;

use super::engine::rules;
use super::history::Version;
use crate::connection::Session;
use crate::{ErrorKind, Result};

const TABLE: &str = "_yorm_batches";

/// The batch of a migration that is under way.
pub(super) const UNDER_WAY: i64 = 0;

pub(super) struct Batches {
    table: String,
    /// Several ledgers may share the table.
    ledger: String,
}

impl Batches {
    pub(super) fn new(ledger: &str) -> Self {
        Self {
            table: TABLE.to_owned(),
            ledger: ledger.to_owned(),
        }
    }

    /// Creates the table if it is missing, and gives one that keeps finding it.
    pub(super) async fn create(self, session: &mut Session) -> Result<Self> {
        let columns = "ledger varchar(190) not null, version varchar(50) not null, batch bigint not null, primary key (ledger, version)";
        session
            .batch(&format!("create table if not exists {TABLE} ({columns})"))
            .await?;
        Ok(Self {
            table: rules(session.engine()).pin(session, TABLE).await?,
            ..self
        })
    }

    /// The batch of each version.
    pub(super) async fn read(&self, session: &mut Session) -> Result<HashMap<String, i64>> {
        let sql = format!(
            "select version, batch from {} where ledger = {}",
            self.table,
            rules(session.engine()).placeholder(1)
        );
        match session.all(&sql, &[(&self.ledger).into()]).await {
            Err(error) if error.kind() == ErrorKind::UndefinedTable => Ok(HashMap::new()),
            rows => Ok(rows?.into_iter().collect()),
        }
    }

    pub(super) async fn set(
        &self,
        session: &mut Session,
        version: &Version,
        batch: Option<i64>,
    ) -> Result<()> {
        let [ledger, key, number] =
            [1, 2, 3].map(|number| rules(session.engine()).placeholder(number));
        let values = [
            (&self.ledger).into(),
            version.to_string().into(),
            batch.into(),
        ];
        session
            .run(
                &format!(
                    "delete from {} where ledger = {ledger} and version = {key}",
                    self.table
                ),
                &values[..2],
            )
            .await?;
        if batch.is_some() {
            session
                .run(
                    &format!(
                        "insert into {} (ledger, version, batch) values ({ledger}, {key}, {number})",
                        self.table
                    ),
                    &values,
                )
                .await?;
        }
        Ok(())
    }
}
