//! Flyway's callbacks: files that run around migrations, and are not recorded.

use super::engine::hooks;
use super::history::MigrationHistory;
use super::script::{Script, StatementGrouping};
use super::script_connection::ScriptConnection;
use super::transaction;
use crate::{Error, Result};

/// The moments at which a callback can be run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CallbackEvent {
    BeforeMigrate,
    BeforeEachMigrate,
    AfterEachMigrate,
    /// Only if something was applied.
    AfterMigrateApplied,
    AfterMigrate,
    BeforeUndo,
    BeforeEachUndo,
    AfterEachUndo,
    AfterUndo,
}

impl CallbackEvent {
    /// The event that Flyway calls so.
    pub(super) fn named(name: &str) -> Option<Self> {
        Some(match name {
            "beforeMigrate" => Self::BeforeMigrate,
            "beforeEachMigrate" => Self::BeforeEachMigrate,
            "afterEachMigrate" => Self::AfterEachMigrate,
            "afterMigrateApplied" => Self::AfterMigrateApplied,
            "afterMigrate" => Self::AfterMigrate,
            "beforeUndo" => Self::BeforeUndo,
            "beforeEachUndo" => Self::BeforeEachUndo,
            "afterEachUndo" => Self::AfterEachUndo,
            "afterUndo" => Self::AfterUndo,
            _ => return None,
        })
    }
}

pub(super) struct Callback {
    pub(super) event: CallbackEvent,
    pub(super) script: Script,
    /// It has no effect on one that runs with each migration, in the migration's transaction.
    pub(super) in_transaction: bool,
}

impl MigrationHistory {
    pub(super) fn callbacks_for(&self, event: CallbackEvent) -> Vec<&Callback> {
        let callbacks = self.callbacks.iter();
        callbacks.filter(|found| found.event == event).collect()
    }
}

impl Callback {
    /// Runs it apart from any migration. After a failure the connection must be closed.
    pub(super) async fn run_alone(&self, connection: &mut ScriptConnection) -> Result<()> {
        let session = connection.clean_session().await?;
        let engine = session.engine();

        if self.in_transaction && !self.script.has_commit(engine) {
            transaction::begin(session).await?;
            let grouping = StatementGrouping::Together;
            self.script.run_counting(session, grouping, &mut 0).await?;
            return transaction::commit(session).await;
        }

        let grouping = StatementGrouping::NoImplicitTransaction;
        self.script.run_counting(session, grouping, &mut 0).await?;

        if hooks(engine).is_in_transaction(session).await? {
            let name = self.script.name();
            let problem = format!("{name} leaves a transaction open, which is rolled back");
            return Err(Error::migration(problem).hint("end it with COMMIT"));
        }
        Ok(())
    }
}
