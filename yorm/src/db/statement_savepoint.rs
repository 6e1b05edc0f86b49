//! A savepoint around a single statement, for tests in rollback mode.
//!
//! Such a test runs inside a transaction that the code under test knows nothing of. That code
//! expects to carry on after a failed statement, so the failure must not abort the transaction.

use super::engine::rules;
use super::frame::Frame;
use crate::connection::Session;
use crate::{Error, Result};

const BEGIN: &str = "savepoint yorm_statement";
const RELEASE: &str = "release savepoint yorm_statement";
const ROLL_BACK: &str = "rollback to savepoint yorm_statement; release savepoint yorm_statement";

// The futures that send these are boxed, so that they do not swell the future of every statement.
#[derive(Default)]
#[must_use]
pub(super) enum StatementSavepoint {
    #[default]
    NotNeeded,
    Open,
}

impl StatementSavepoint {
    pub(super) async fn begin(session: &mut Session, frame: Option<&Frame>) -> Result<Self> {
        let in_own_transaction = frame.is_some_and(Frame::is_transaction);
        let in_hidden_transaction = session.in_transaction && !in_own_transaction;

        if in_hidden_transaction && rules(session.engine()).failure_aborts_transaction() {
            Box::pin(session.batch(BEGIN)).await?;
            Ok(Self::Open)
        } else {
            Ok(Self::NotNeeded)
        }
    }

    /// Keeps the statement's work, or after a failure undoes it.
    pub(super) async fn end(self, session: &mut Session, failure: Option<&Error>) {
        if let Self::NotNeeded = self {
            return;
        }

        let sql = if failure.is_some() {
            ROLL_BACK
        } else {
            RELEASE
        };

        // The savepoint is gone if the statement ended the transaction. The test is told of that
        // when it ends, so the error is not needed here.
        let _ = Box::pin(session.batch(sql)).await;
    }

    /// Ends the open savepoint of a statement whose answer was not read to its end.
    pub(super) async fn end_unread(session: &mut Session) {
        // If the rest of the answer is an error, the release receives it.
        if session.batch(RELEASE).await.is_err() {
            let _ = session.batch(ROLL_BACK).await;
        }
    }
}
