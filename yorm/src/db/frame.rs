//! Shares one connection among several statements.
//!
//! A frame is a transaction, a savepoint, or a connection that is only pinned. Frames nest like
//! those of a call stack. The connection moves into the innermost frame, and the lock of the frame
//! around it stays held until it moves back. So no statement of an outer transaction can land
//! inside a savepoint, and be undone with it.

use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::OwnedMutexGuard;

use super::engine::rules;
use super::pool::PooledSession;
use crate::{Engine, Error, ErrorKind, Result};

/// How often a task that waits for the connection checks whether a stream has taken it.
const STREAM_CHECK_INTERVAL: Duration = Duration::from_millis(100);

/// The sole right to use a frame's connection. It is empty once the connection has moved on.
pub(super) type ConnectionGuard = OwnedMutexGuard<Option<PooledSession>>;

/// Futures to run once the outermost transaction has committed.
pub(super) type CommitCallbacks = Vec<BoxFuture<'static, ()>>;

pub(super) struct Frame {
    connection: Arc<tokio::sync::Mutex<Option<PooledSession>>>,
    parent: Option<Arc<Frame>>,
    /// `None` if the connection is only pinned.
    pub(super) transaction: Option<Arc<TransactionState>>,
    has_ended: AtomicBool,
    is_committed: AtomicBool,
    /// A stream holds the connection.
    is_streaming: AtomicBool,
    commit_callbacks: Mutex<CommitCallbacks>,
}

impl Frame {
    pub(super) fn new(
        session: PooledSession,
        parent: Option<Arc<Frame>>,
        transaction: Option<Arc<TransactionState>>,
    ) -> Arc<Self> {
        Arc::new(Self {
            connection: Arc::new(tokio::sync::Mutex::new(Some(session))),
            parent,
            transaction,
            has_ended: AtomicBool::new(false),
            is_committed: AtomicBool::new(false),
            is_streaming: AtomicBool::new(false),
            commit_callbacks: Mutex::default(),
        })
    }

    pub(super) fn parent(&self) -> Option<&Arc<Frame>> {
        self.parent.as_ref()
    }

    /// This frame and those around it, from the inside out.
    pub(super) fn ancestors(&self) -> impl Iterator<Item = &Frame> {
        std::iter::successors(Some(self), |frame| frame.parent.as_deref())
    }

    /// Whether this frame is `other`, or is nested in it.
    pub(super) fn is_inside(&self, other: &Frame) -> bool {
        self.ancestors().any(|frame| std::ptr::eq(frame, other))
    }

    pub(super) fn is_transaction(&self) -> bool {
        self.transaction.is_some()
    }

    pub(super) fn has_ended(&self) -> bool {
        self.has_ended.load(Relaxed)
    }

    #[cfg(feature = "models")]
    pub(super) fn has_ended_without_commit(&self) -> bool {
        self.has_ended() && !self.is_committed.load(Relaxed)
    }

    /// Makes this frame, and every frame inside it, refuse further statements.
    pub(super) fn mark_ended(&self) {
        self.has_ended.store(true, Relaxed);
    }

    /// Call it before [`Self::mark_ended`], or the frame looks rolled back for a moment.
    pub(super) fn mark_committed(&self) {
        self.is_committed.store(true, Relaxed);
    }

    pub(super) fn mark_stream_started(&self) {
        self.is_streaming.store(true, Relaxed);
    }

    pub(super) fn mark_stream_ended(&self) {
        self.is_streaming.store(false, Relaxed);
    }

    pub(super) fn commit_callbacks(&self) -> MutexGuard<'_, CommitCallbacks> {
        self.commit_callbacks
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the connection for as long as it takes, whatever state the frame is in.
    pub(super) async fn lock(&self) -> ConnectionGuard {
        self.connection.clone().lock_owned().await
    }

    /// Waits for the connection, but fails where that could take for ever.
    ///
    /// The holder may be a stream or a future that this same task has stopped polling.
    pub(super) async fn lock_within(&self, timeout: Duration) -> Result<ConnectionGuard> {
        // One future serves all rounds, so that this task keeps its place in the queue.
        let mut lock = pin!(self.lock());
        let mut waited = Duration::ZERO;

        loop {
            if self.is_streaming.load(Relaxed) {
                return Err(held_by_stream_error());
            }

            // The lock is nearly always free, and then no timer is needed. `unconstrained` keeps
            // tokio from reporting a free lock as taken in order to make this task yield.
            if let Some(guard) = tokio::task::unconstrained(lock.as_mut()).now_or_never() {
                return Ok(guard);
            }

            if let Ok(guard) = tokio::time::timeout(STREAM_CHECK_INTERVAL, lock.as_mut()).await {
                return Ok(guard);
            }

            waited += STREAM_CHECK_INTERVAL;
            if waited >= timeout {
                return Err(held_too_long_error(timeout));
            }
        }
    }

    /// Waits for the connection, and checks that a statement on it would be part of this frame.
    ///
    /// The guard is never empty. The checks follow the wait, because the previous holder may have
    /// ended or broken the transaction.
    pub(super) async fn lock_for_statement(&self, timeout: Duration) -> Result<ConnectionGuard> {
        let mut guard = self.lock_within(timeout).await?;

        if guard.is_none() || self.ancestors().any(Frame::has_ended) {
            return Err(ended_error().hint("a task that uses it must finish before the commit"));
        }
        if guarded_session(&mut guard).was_interrupted() {
            return Err(interrupted_error());
        }
        if let Some(transaction) = &self.transaction
            && transaction.is_rolled_back.load(Relaxed)
        {
            return Err(transaction.aborted_error());
        }

        Ok(guard)
    }
}

/// The session behind a guard that came from [`Frame::lock_for_statement`].
pub(super) fn guarded_session(guard: &mut ConnectionGuard) -> &mut PooledSession {
    guard
        .as_mut()
        .expect("`lock_for_statement` refuses an empty guard")
}

/// The connection that one statement runs on.
pub(super) enum StatementConnection {
    /// Taken from the pool for this statement alone.
    Own(PooledSession),
    /// A frame's, from [`Frame::lock_for_statement`].
    Shared(ConnectionGuard),
}

impl StatementConnection {
    pub(super) fn session(&mut self) -> &mut PooledSession {
        match self {
            Self::Own(session) => session,
            Self::Shared(guard) => guarded_session(guard),
        }
    }
}

/// What a transaction and all of its savepoints share.
#[derive(Default)]
pub(super) struct TransactionState {
    /// The message of the last statement that failed by its own fault.
    last_failure: Mutex<Option<String>>,
    /// The server has rolled back, so that a further statement would commit by itself. Also set
    /// when a savepoint could not be undone, since a commit would then keep its work.
    is_rolled_back: AtomicBool,
    /// It lost a conflict with another transaction, and may win if it is run again.
    has_lost_conflict: AtomicBool,
}

impl TransactionState {
    pub(super) fn mark_rolled_back(&self) {
        self.is_rolled_back.store(true, Relaxed);
    }

    pub(super) fn has_lost_conflict(&self) -> bool {
        self.has_lost_conflict.load(Relaxed)
    }

    /// Remembers a failed statement, because the user's code may swallow or wrap its error.
    pub(super) fn record_failure(&self, engine: Engine, error: &Error) {
        let rules = rules(engine);
        let Some(report) = error.as_database() else {
            return;
        };
        if rules.is_due_to_earlier_failure(error) {
            return;
        }

        if let ErrorKind::Serialization | ErrorKind::Deadlock = report.kind() {
            self.has_lost_conflict.store(true, Relaxed);

            if rules.conflict_rolls_back_transaction() {
                self.mark_rolled_back();
            }
        }

        *self.last_failure() = Some(report.message().to_owned());
    }

    /// The error for a transaction that cannot go on. It names the statement that is to blame.
    pub(super) fn aborted_error(&self) -> Error {
        let last_failure = self.last_failure();
        // The error of a cancelled statement never reached anyone who could record it.
        let cause = last_failure.as_deref().unwrap_or("it was cancelled");

        Error::transaction(format!(
            "nothing was committed, because a statement in the transaction failed: {cause}"
        ))
        .hint("to go on after an error, run the statement in a nested transaction")
    }

    fn last_failure(&self) -> MutexGuard<'_, Option<String>> {
        self.last_failure
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn ended_error() -> Error {
    Error::transaction("this transaction has ended")
}

/// The error for a connection that [`PooledSession::was_interrupted`].
pub(super) fn interrupted_error() -> Error {
    Error::transaction(
        "nothing was committed, because a statement in the transaction was cancelled",
    )
    .hint("on MySQL a transaction cannot go on after that")
}

fn held_by_stream_error() -> Error {
    Error::transaction("the transaction's connection is in use by a stream")
        .hint("read the stream to its end, or drop it, first")
}

fn held_too_long_error(timeout: Duration) -> Error {
    Error::transaction(format!(
        "the transaction's connection has been held by another future or a nested transaction \
         for {timeout:?}"
    ))
    .hint(
        "end a nested transaction first, and send no statement while a stream such as \
         `buffered` has others under way",
    )
}
