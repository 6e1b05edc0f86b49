//! One connection that several statements share: a transaction, a savepoint, or just a pinned one.
//!
//! The connection moves into the innermost frame, which holds its parent's lock until it ends.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::BoxFuture;
use tokio::sync::OwnedMutexGuard;

use super::pool::Lent;
use crate::connection::Session;
use crate::{Engine, Error, ErrorKind, Result};

pub(super) type Seat = OwnedMutexGuard<Option<Lent>>;

pub(super) struct Frame {
    connection: Arc<tokio::sync::Mutex<Option<Lent>>>,
    parent: Option<Arc<Frame>>,
    /// Missing where the connection is only pinned.
    pub(super) root: Option<Arc<Root>>,
    pub(super) has_ended: AtomicBool,
    pub(super) is_streaming: AtomicBool,
    pub(super) is_committed: AtomicBool,
    pub(super) after_commit: Mutex<Vec<BoxFuture<'static, ()>>>,
}

/// What a transaction and its savepoints share.
#[derive(Default)]
pub(super) struct Root {
    /// The last statement that failed by its own fault.
    failure: Mutex<Option<String>>,
    /// The server has rolled back, so that a further statement would commit by itself.
    pub(super) is_doomed: AtomicBool,
    /// It lost to another transaction, and may win another time.
    pub(super) has_lost: AtomicBool,
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn torn() -> Error {
    Error::transaction(
        "nothing was committed, because a statement in the transaction was cancelled",
    )
    .hint("on MySQL a transaction cannot go on after that")
}

impl Root {
    pub(super) fn note(&self, engine: Engine, error: &Error) {
        let Some(report) = error
            .as_database()
            .filter(|report| report.code() != Some("25P02"))
        else {
            return;
        };
        let has_lost = matches!(
            report.kind(),
            ErrorKind::Serialization | ErrorKind::Deadlock
        );
        self.has_lost.fetch_or(has_lost, Relaxed);
        self.is_doomed
            .fetch_or(has_lost && engine == Engine::MySql, Relaxed);
        *locked(&self.failure) = Some(report.message().to_owned());
    }

    pub(super) fn aborted(&self) -> Error {
        let cause = locked(&self.failure)
            .clone()
            .unwrap_or("it was cancelled".to_owned());
        Error::transaction(format!(
            "nothing was committed, because a statement in the transaction failed: {cause}"
        ))
        .hint("to go on after an error, run the statement in a nested transaction")
    }
}

impl Frame {
    pub(super) fn new(
        connection: Lent,
        parent: Option<Arc<Frame>>,
        root: Option<Arc<Root>>,
    ) -> Arc<Self> {
        let connection = Arc::new(Some(connection).into());
        Arc::new(Self {
            connection,
            parent,
            root,
            has_ended: false.into(),
            is_streaming: false.into(),
            is_committed: false.into(),
            after_commit: Mutex::default(),
        })
    }

    pub(super) fn parent(&self) -> Option<&Arc<Frame>> {
        self.parent.as_ref()
    }

    pub(super) fn ancestors(&self) -> impl Iterator<Item = &Frame> {
        std::iter::successors(Some(self), |frame| frame.parent.as_deref())
    }

    pub(super) fn is_inside(&self, other: &Frame) -> bool {
        self.ancestors().any(|frame| std::ptr::eq(frame, other))
    }

    /// Waits for the connection, whatever state the frame is in.
    pub(super) async fn seat(&self) -> Seat {
        self.connection.clone().lock_owned().await
    }

    /// Waits for the connection, unless that could take for ever.
    pub(super) async fn take_turn(&self, patience: Duration) -> Result<Seat> {
        let mut seat = std::pin::pin!(self.seat());
        let mut waited = Duration::ZERO;
        loop {
            if self.is_streaming.load(Relaxed) {
                return Err(Error::transaction(
                    "the transaction's connection is in use by a stream",
                )
                .hint("read the stream to its end, or drop it, first"));
            }
            if let Some(seat) =
                futures_util::FutureExt::now_or_never(tokio::task::unconstrained(seat.as_mut()))
            {
                return Ok(seat);
            }
            const LOOK_AGAIN: Duration = Duration::from_millis(100);
            if let Ok(seat) = tokio::time::timeout(LOOK_AGAIN, seat.as_mut()).await {
                return Ok(seat);
            }
            waited += LOOK_AGAIN;
            if waited >= patience {
                return Err(Error::transaction(format!("the transaction's connection has been held by another future or a nested transaction for {patience:?}"))
                    .hint("end a nested transaction first, and send no statement while a stream such as `buffered` has others under way"));
            }
        }
    }

    pub(super) async fn connection(&self, patience: Duration) -> Result<Connection> {
        let seat = self.take_turn(patience).await?;
        if seat.is_none() || self.ancestors().any(|frame| frame.has_ended.load(Relaxed)) {
            return Err(Error::transaction("this transaction has ended")
                .hint("a task that uses it must finish before the commit"));
        }
        if seat.as_ref().is_some_and(Lent::is_torn) {
            return Err(torn());
        }
        match &self.root {
            Some(root) if root.is_doomed.load(Relaxed) => Err(root.aborted()),
            _ => Ok(Connection::Shared(seat)),
        }
    }
}

/// The connection for one statement.
pub(super) enum Connection {
    Own(Lent),
    /// Never empty.
    Shared(Seat),
}

impl Connection {
    pub(super) fn lent(&mut self) -> &mut Lent {
        match self {
            Connection::Own(lent) => lent,
            Connection::Shared(seat) => seat
                .as_mut()
                .expect("an empty seat is refused when it is taken"),
        }
    }
}

impl Deref for Connection {
    type Target = Session;

    fn deref(&self) -> &Session {
        match self {
            Connection::Own(lent) => lent,
            Connection::Shared(seat) => seat
                .as_ref()
                .expect("an empty seat is refused when it is taken"),
        }
    }
}

impl DerefMut for Connection {
    fn deref_mut(&mut self) -> &mut Session {
        self.lent()
    }
}
