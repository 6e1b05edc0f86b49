//! Ends a transaction or a savepoint, and passes its connection on.

use std::sync::Arc;

use crate::Result;
use crate::db::engine::DbRules;
use crate::db::frame::{ConnectionGuard, Frame, interrupted_error};

/// All that it takes to end a transaction. It can move to another task to roll back there.
pub(super) struct OpenTransaction {
    pub(super) frame: Arc<Frame>,
    /// The lock of the frame around this one. Holding it keeps that frame's statements waiting,
    /// and the connection goes back into it.
    pub(super) parent_guard: Option<ConnectionGuard>,
    /// The savepoint's name, or `None` for an outermost transaction.
    pub(super) savepoint: Option<String>,
    /// The statement that undoes a read-only setting, where that would outlast the transaction.
    pub(super) allow_writes_again: Option<&'static str>,
}

/// What is known of the server's side after an attempt to end a transaction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EndStatus {
    /// The server confirmed the commit or the rollback.
    Confirmed,
    /// The transaction's work may still be pending on the connection.
    Unknown,
}

impl OpenTransaction {
    pub(super) fn commit_sql(&self, rules: &dyn DbRules) -> String {
        let sql = match &self.savepoint {
            Some(name) => format!("release savepoint {name}"),
            None => rules.commit().to_owned(),
        };
        self.after_allowing_writes(sql)
    }

    fn rollback_sql(&self) -> String {
        let sql = match &self.savepoint {
            // Rolling back to a savepoint leaves it in place.
            Some(name) => format!("rollback to savepoint {name}; release savepoint {name}"),
            None => "rollback".to_owned(),
        };
        self.after_allowing_writes(sql)
    }

    fn after_allowing_writes(&self, sql: String) -> String {
        match self.allow_writes_again {
            Some(allow_writes) => format!("{allow_writes}; {sql}"),
            None => sql,
        }
    }

    /// Sends the rollback. Follow it with [`Self::finish_rollback`].
    ///
    /// It takes `&mut self` because this type is not `Sync`, and the future must be `Send`.
    pub(super) async fn send_rollback(&mut self, guard: &mut ConnectionGuard) -> Result<()> {
        // A savepoint that was dropped outside a runtime has closed the connection already.
        let Some(session) = guard.as_mut() else {
            return Ok(());
        };
        if session.was_interrupted() {
            return Err(interrupted_error());
        }

        // A cancelled statement may have an error still to deliver. Let a harmless statement
        // receive it, or the rollback would fail in its place.
        if session.is_busy {
            let _ = session.batch("select 1").await;
        }

        let sql = self.rollback_sql();
        session.control_transaction(&sql).await
    }

    /// Calls [`Self::finish`] with the status that the result of a rollback implies.
    pub(super) fn finish_rollback(self, guard: ConnectionGuard, result: &Result<()>) {
        let status = match result {
            Ok(()) => EndStatus::Confirmed,
            Err(_) => EndStatus::Unknown,
        };
        self.finish(guard, status);
    }

    /// Ends the frame, and hands the connection to the frame around it or else to the pool.
    ///
    /// It does not await, so a cancellation cannot leave the connection between two owners.
    pub(super) fn finish(self, mut guard: ConnectionGuard, status: EndStatus) {
        self.frame.mark_ended();
        let mut session = guard.take();

        // Without a confirmation `in_transaction` stays set, so the pool closes the connection.
        if status == EndStatus::Confirmed
            && let Some(session) = &mut session
        {
            session.in_transaction = self.savepoint.is_some();
        }

        // If the work of a savepoint may still be there, the transaction around it must not commit.
        // That is marked first, while the statements of that transaction are still locked out.
        if status == EndStatus::Unknown
            && let Some(parent) = self.frame.parent()
            && let Some(transaction) = &parent.transaction
        {
            transaction.mark_rolled_back();
        }

        match self.parent_guard {
            Some(mut parent_guard) => *parent_guard = session,
            None => drop(session),
        }
    }
}
