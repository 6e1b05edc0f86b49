//! Beginning and ending transactions and savepoints.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::Db;
use super::frame::{Connection, Frame, Root, Seat, locked};
use crate::{Engine, Error, Result};

/// How much a transaction is shielded from others. SQLite is always serializable.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum IsolationLevel {
    /// May see what others have not committed. Postgres treats it as the next.
    ReadUncommitted,
    /// Each statement sees what was committed before it.
    ReadCommitted,
    /// Every statement sees what the first one did.
    RepeatableRead,
    /// As if transactions ran one after another. Expect to retry.
    Serializable,
}

/// The settings of a transaction. A nested one can have none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[must_use]
pub struct TransactionOptions {
    isolation: Option<IsolationLevel>,
    is_read_only: bool,
    pub(super) attempts: Option<u32>,
}

impl TransactionOptions {
    /// The server's defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the isolation level.
    pub fn isolation(self, level: IsolationLevel) -> Self {
        Self {
            isolation: Some(level),
            ..self
        }
    }

    /// Refuses writes.
    pub fn read_only(self) -> Self {
        Self {
            is_read_only: true,
            ..self
        }
    }

    /// How often [`Db::retry`] tries in all. The default is 10.
    pub fn attempts(self, count: u32) -> Self {
        Self {
            attempts: Some(count),
            ..self
        }
    }

    fn begin(self, engine: Engine) -> String {
        let level = self.isolation.map(|level| match level {
            IsolationLevel::ReadUncommitted => "isolation level read uncommitted",
            IsolationLevel::ReadCommitted => "isolation level read committed",
            IsolationLevel::RepeatableRead => "isolation level repeatable read",
            IsolationLevel::Serializable => "isolation level serializable",
        });
        let modes = level
            .into_iter()
            .chain(self.is_read_only.then_some("read only"))
            .collect::<Vec<_>>()
            .join(", ");
        match engine {
            Engine::Sqlite if self.is_read_only => "begin".to_owned(),
            // One that takes the write lock later cannot wait for it, and fails at once.
            Engine::Sqlite => "begin immediate".to_owned(),
            Engine::MySql if !modes.is_empty() => format!("set transaction {modes}; begin"),
            _ => format!("begin {modes}"),
        }
    }
}

/// An open transaction. It is rolled back if it is dropped.
///
/// It derefs to a [`Db`] whose statements are part of it. Clone that to use it from another task,
/// and call [`Db::scope`] on it to have models and other handles join.
#[must_use]
pub struct Transaction {
    db: Db,
    ending: Option<Ending>,
}

/// What it takes to end a transaction.
struct Ending {
    frame: Arc<Frame>,
    /// Where the connection goes back to.
    parent: Option<Seat>,
    savepoint: Option<String>,
    /// SQLite has no read-only transactions, only a setting of the connection.
    unlocks_writes: bool,
}

impl Db {
    /// Begins a transaction, or a savepoint if this handle or this task is in one.
    ///
    /// While a savepoint is open, statements of the transaction around it wait.
    pub async fn begin(&self) -> Result<Transaction> {
        self.begin_with(TransactionOptions::new()).await
    }

    /// Like [`Self::begin`], with settings.
    pub async fn begin_with(&self, options: TransactionOptions) -> Result<Transaction> {
        self.open(options).await
    }

    /// Runs a future in a transaction, which is committed if it gives `Ok`.
    ///
    /// Every statement on this database inside the future joins it, with no handle passed. A
    /// spawned task does not. Inside another transaction, this is a savepoint. An error, a panic
    /// and a cancellation all roll back.
    pub async fn transaction<T, E: From<Error>>(
        &self,
        future: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        self.transaction_with(TransactionOptions::new(), future)
            .await
    }

    /// Like [`Self::transaction`], with settings.
    pub async fn transaction_with<T, E: From<Error>>(
        &self,
        options: TransactionOptions,
        future: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        self.open(options).await?.run(future).await
    }

    /// Runs a future once the outermost transaction has committed, and never if the current one is
    /// rolled back. Outside a transaction it runs now.
    pub async fn after_commit(&self, future: impl Future<Output = ()> + Send + 'static) {
        match self.frame().filter(|frame| frame.root.is_some()) {
            Some(frame) => locked(&frame.after_commit).push(Box::pin(future)),
            None => future.await,
        }
    }

    pub(super) async fn open(&self, options: TransactionOptions) -> Result<Transaction> {
        let (engine, outer) = (self.engine(), self.frame());
        let root = outer.as_ref().and_then(|outer| outer.root.clone());
        if root.is_some() && (options.isolation.is_some() || options.is_read_only) {
            return Err(Error::transaction(
                "a nested transaction cannot have an isolation level or be read-only",
            )
            .hint("set that on the outermost one"));
        }
        let (lent, parent) = match self.connection(outer.as_ref()).await? {
            Connection::Own(lent) => (Some(lent), None),
            Connection::Shared(mut seat) => (seat.take(), Some(seat)),
        };
        let mut lent = lent.ok_or_else(|| Error::transaction("this transaction has ended"))?;
        let depth = outer.as_ref().map_or(0, |outer| outer.ancestors().count());
        let savepoint =
            std::mem::replace(&mut lent.in_transaction, true).then(|| format!("yorm_{depth}"));
        let mut sql = savepoint
            .as_ref()
            .map_or_else(|| options.begin(engine), |name| format!("savepoint {name}"));
        sql += match engine {
            Engine::Sqlite if options.is_read_only => "; pragma query_only = on",
            Engine::Postgres if options.is_read_only && savepoint.is_some() => {
                "; set transaction read only"
            }
            _ => "",
        };
        let frame = Frame::new(lent, outer, Some(root.unwrap_or_default()));
        let unlocks_writes = engine == Engine::Sqlite && options.is_read_only;
        // It exists before anything is sent, so that a cancellation from here on rolls back.
        let transaction = Transaction {
            db: self.inside(&frame),
            ending: Some(Ending {
                frame: frame.clone(),
                parent,
                savepoint,
                unlocks_writes,
            }),
        };
        frame.connection(self.patience()).await?.batch(&sql).await?;
        Ok(transaction)
    }
}

impl Transaction {
    pub(super) fn root(&self) -> Option<Arc<Root>> {
        self.db.frame.as_ref()?.root.clone()
    }

    pub(super) async fn run<T, E: From<Error>>(
        self,
        future: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        match super::scope::enter(self.db.clone(), false, future).await {
            Ok(value) => self.commit().await.map(|()| value).map_err(E::from),
            Err(error) => {
                // The first error is the one to report. If this fails, the connection is closed.
                let _ = self.rollback().await;
                Err(error)
            }
        }
    }

    /// Commits. It is an error if the server has rolled back instead, as Postgres does after any
    /// failed statement.
    pub async fn commit(mut self) -> Result<()> {
        let (engine, root) = (self.db.engine(), self.root().unwrap_or_default());
        let Some(ending) = &mut self.ending else {
            return Ok(());
        };
        let mut connection = ending.frame.connection(self.db.patience()).await?;
        let sql = match &ending.savepoint {
            Some(name) => format!("release savepoint {name}"),
            // Postgres answers `commit` with a rollback and no error, but refuses any other statement.
            None if engine == Engine::Postgres => "select; commit".to_owned(),
            None => "commit".to_owned(),
        };
        if let Err(error) = connection.batch(&ending.with_unlock(sql)).await {
            drop(connection);
            root.note(engine, &error);
            let _ = self.rollback().await;
            return Err(if error.code() == Some("25P02") {
                root.aborted()
            } else {
                error.without_statement()
            });
        }
        ending.frame.is_committed.store(true, Relaxed);
        let callbacks = std::mem::take(&mut *locked(&ending.frame.after_commit));
        let outer = ending
            .frame
            .parent()
            .filter(|outer| outer.root.is_some())
            .cloned();
        if let (Connection::Shared(seat), Some(ending)) = (connection, self.ending.take()) {
            ending.hand_back(seat, true);
        }
        match outer {
            Some(outer) => locked(&outer.after_commit).extend(callbacks),
            None => {
                for callback in callbacks {
                    callback.await;
                }
            }
        }
        Ok(())
    }

    /// Rolls back.
    pub async fn rollback(mut self) -> Result<()> {
        let Some(ending) = &mut self.ending else {
            return Ok(());
        };
        let mut seat = ending.frame.take_turn(self.db.patience()).await?;
        let result = ending.undo(&mut seat).await;
        if let Some(ending) = self.ending.take() {
            ending.hand_back(seat, result.is_ok());
        }
        result
    }
}

impl Ending {
    fn with_unlock(&self, sql: String) -> String {
        if self.unlocks_writes {
            format!("pragma query_only = off; {sql}")
        } else {
            sql
        }
    }

    fn undo<'a>(&self, seat: &'a mut Seat) -> impl Future<Output = Result<()>> + use<'a> {
        let sql = self
            .savepoint
            .as_ref()
            .map_or("rollback".to_owned(), |name| {
                format!("rollback to savepoint {name}; release savepoint {name}")
            });
        let sql = self.with_unlock(sql);
        async move {
            let Some(lent) = seat.as_mut() else {
                return Ok(());
            };
            if lent.is_torn() {
                return Err(super::frame::torn());
            }
            // A statement that was cancelled may have an error still to deliver.
            if std::mem::take(&mut lent.is_busy) {
                let _ = lent.batch("select 1").await;
            }
            lent.batch(&sql).await.map(drop)
        }
    }

    /// A connection that is still in its transaction is closed and not reused.
    fn hand_back(self, mut seat: Seat, is_settled: bool) {
        self.frame.has_ended.store(true, Relaxed);
        let mut lent = seat.take();
        if let Some(lent) = lent.as_mut().filter(|_| is_settled) {
            lent.in_transaction = self.savepoint.is_some();
        }
        if let (Some(outer), Some(mut parent)) = (self.frame.parent(), self.parent) {
            outer
                .root
                .iter()
                .filter(|_| !is_settled)
                .for_each(|root| root.is_doomed.store(true, Relaxed));

            *parent = lent;
        }
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        let Some(ending) = self.ending.take() else {
            return;
        };
        ending.frame.has_ended.store(true, Relaxed);
        // The transaction around this one waits meanwhile, since its lock is still held.
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            runtime.spawn(async move {
                let mut seat = ending.frame.seat().await;
                let is_settled = ending.undo(&mut seat).await.is_ok();
                ending.hand_back(seat, is_settled);
            });
        }
    }
}

impl Deref for Transaction {
    type Target = Db;

    fn deref(&self) -> &Db {
        &self.db
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Transaction").field(&self.db).finish()
    }
}
