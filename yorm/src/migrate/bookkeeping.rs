//! Writes a migration's state to the ledger and to the table of batches, so that the two agree.

use std::time::Duration;

use super::batches::{BatchTable, UNDER_WAY};
use super::ledger::Ledger;
use super::migration::{Migration, MigrationVersion};
use super::transaction;
use crate::Result;
use crate::connection::Session;

/// The tables in which migrations are recorded.
pub(super) struct MigrationTables {
    pub(super) ledger: Ledger,
    /// A test's template has none, so that it is exactly what sqlx would have made.
    pub(super) batches: Option<BatchTable>,
}

/// What the tables say about one migration.
#[derive(Clone, Copy)]
pub(super) enum RecordedState<'a> {
    /// They have no row for it.
    Pending,
    /// It has begun, in either direction, and has not finished.
    UnderWay(&'a Migration),
    Applied {
        migration: &'a Migration,
        batch: Option<i64>,
        duration: Duration,
    },
}

impl MigrationTables {
    /// Replaces what is recorded about a version, in the transaction that the session is in.
    pub(super) async fn write(
        &self,
        session: &mut Session,
        version: &MigrationVersion,
        state: RecordedState<'_>,
    ) -> Result<()> {
        self.ledger.delete(session, version).await?;

        let batch = match state {
            RecordedState::Pending => None,
            RecordedState::UnderWay(migration) => {
                self.ledger.insert_unfinished(session, migration).await?;
                Some(UNDER_WAY)
            }
            RecordedState::Applied {
                migration,
                batch,
                duration,
            } => {
                self.ledger.insert(session, migration, duration).await?;
                batch
            }
        };

        if let Some(batches) = &self.batches {
            batches.set(session, version, batch).await?;
        }
        Ok(())
    }

    /// Like [`Self::write`], in a transaction of its own.
    pub(super) async fn commit(
        &self,
        session: &mut Session,
        version: &MigrationVersion,
        state: RecordedState<'_>,
    ) -> Result<()> {
        transaction::begin(session).await?;
        self.write(session, version, state).await?;
        transaction::commit(session).await
    }
}
