//! Begins, commits and rolls back transactions and savepoints.
//!
//! One rule makes cancellation safe: a [`Transaction`] holds its [`OpenTransaction`] from before
//! `begin` is sent until after the server has answered `commit` or `rollback`. If a future is
//! dropped anywhere in between, `Drop` still finds it there, and rolls back.

mod ending;

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use self::ending::{EndStatus, OpenTransaction};
use super::Db;
use super::engine::{DbRules, rules};
use super::frame::{
    CommitCallbacks, Frame, StatementConnection, TransactionState, ended_error, guarded_session,
};
use super::resend::SecondAttempt;
use super::transaction_options::TransactionOptions;
use crate::{Error, Result};

/// An open transaction, from [`Db::begin`]. It is rolled back if it is dropped.
///
/// It derefs to a [`Db`] whose statements are part of the transaction. Where the work fits in one
/// future, [`Db::transaction`] is simpler.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let transaction = db.begin().await?;
/// transaction.table("tags").delete().await?;
/// drop(transaction);
///
/// assert_eq!(db.table("tags").count().await?, 2);
/// # Ok(()) });
/// ```
///
/// # Models and other tasks
///
/// Models, and other handles of the database, join the transaction inside its
/// [`scope`](Db::scope). To use it from another task, give that task a clone of the [`Db`]. The
/// task must finish before the commit; after it, the clone refuses statements.
///
/// ```
/// # use yorm::prelude::*;
/// # use example_db::Tag;
/// # example_db::run(async |db| {
/// let transaction = db.begin().await?;
/// transaction
///     .scope(async { Tag::create().name("rust").await })
///     .await?;
///
/// let handle = Db::clone(&transaction);
/// let task = tokio::spawn(async move { handle.table("tags").count().await });
/// assert_eq!(task.await??, 3);
///
/// transaction.commit().await?;
/// # Ok(()) });
/// ```
#[must_use]
pub struct Transaction {
    db: Db,
    /// `None` once the transaction has ended, which leaves `Drop` nothing to do.
    open: Option<OpenTransaction>,
}

impl Db {
    /// Runs a future in a transaction, which is committed if the future returns `Ok`.
    ///
    /// Every statement on this database inside the future joins the transaction, and so does every
    /// model, with no handle passed. A spawned task does not; see [`Transaction`] for that. An
    /// error, a panic and a cancellation all roll back.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let result = db
    ///     .transaction(async {
    ///         db.table("tags").insert(row! { "name" => "rust" }).await?;
    ///         // This name is taken, so neither tag is kept.
    ///         db.table("tags").insert(row! { "name" => "news" }).await
    ///     })
    ///     .await;
    ///
    /// assert!(result.is_err());
    /// assert_eq!(db.table("tags").count().await?, 2);
    /// # Ok(()) });
    /// ```
    ///
    /// # Nesting
    ///
    /// Inside another transaction this is a savepoint, and an error undoes only its own work. That
    /// is the way to carry on after a failed statement on every engine.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// db.transaction(async {
    ///     let duplicate = db.table("tags").insert(row! { "name" => "news" });
    ///     assert!(db.transaction(async { duplicate.await }).await.is_err());
    ///
    ///     db.table("tags").insert(row! { "name" => "rust" }).await
    /// })
    /// .await?;
    ///
    /// assert_eq!(db.table("tags").count().await?, 3);
    /// # Ok(()) });
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the future's error, or that of [`Self::begin`] or [`Transaction::commit`]. The error
    /// type may be any that implements `From<yorm::Error>`.
    pub async fn transaction<T, E: From<Error>>(
        &self,
        future: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        self.transaction_with(TransactionOptions::new(), future)
            .await
    }

    /// Like [`Self::transaction`], with an isolation level or read-only.
    ///
    /// Inside another transaction, either setting is an [`Error::Transaction`].
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// use yorm::TransactionOptions;
    ///
    /// # example_db::run(async |db| {
    /// let options = TransactionOptions::new().read_only();
    /// let posts = db
    ///     .transaction_with(options, db.table("posts").count())
    ///     .await?;
    /// assert_eq!(posts, 3);
    /// # Ok(()) });
    /// ```
    pub async fn transaction_with<T, E: From<Error>>(
        &self,
        options: TransactionOptions,
        future: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        let transaction = self.begin_with(options).await?;
        transaction.run_and_commit(future).await
    }

    /// Begins a transaction that you end yourself, or a savepoint if this handle or this task is
    /// in a transaction already.
    ///
    /// Only statements on the returned [`Transaction`] are part of it. While a savepoint is open,
    /// statements of the transaction around it wait. On SQLite a transaction takes the write lock
    /// at once, unless it is read-only.
    ///
    /// It fails if no connection is to be had within the pool's acquire timeout.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let transaction = db.begin().await?;
    ///
    /// let savepoint = transaction.begin().await?;
    /// savepoint.table("posts").delete().await?;
    /// savepoint.rollback().await?;
    ///
    /// assert_eq!(transaction.table("posts").count().await?, 3);
    /// transaction.commit().await?;
    /// # Ok(()) });
    /// ```
    pub async fn begin(&self) -> Result<Transaction> {
        self.begin_with(TransactionOptions::new()).await
    }

    /// Like [`Self::begin`], with an isolation level or read-only.
    ///
    /// Inside another transaction, either setting is an [`Error::Transaction`].
    ///
    /// ```
    /// use yorm::{IsolationLevel, TransactionOptions};
    ///
    /// # example_db::run(async |db| {
    /// let options = TransactionOptions::new().isolation(IsolationLevel::RepeatableRead);
    /// let snapshot = db.begin_with(options).await?;
    /// assert_eq!(snapshot.table("posts").count().await?, 3);
    /// snapshot.commit().await?;
    /// # Ok(()) });
    /// ```
    pub async fn begin_with(&self, options: TransactionOptions) -> Result<Transaction> {
        let mut second_attempt = SecondAttempt::new();

        loop {
            match self.begin_once(options).await {
                Err(error) if second_attempt.grant(self, &error) => self.core.pool.recheck_parked(),
                result => return result,
            }
        }
    }

    async fn begin_once(&self, options: TransactionOptions) -> Result<Transaction> {
        let rules = rules(self.engine());
        let parent = self.frame();
        let outer_state = parent.as_ref().and_then(|frame| frame.transaction.clone());

        if outer_state.is_some() && options.has_modes() {
            return Err(Error::transaction(
                "a nested transaction cannot have an isolation level or be read-only",
            )
            .hint("set that on the outermost one"));
        }

        let (mut session, parent_guard) = match self.connection(parent.as_ref()).await? {
            StatementConnection::Own(session) => (session, None),
            StatementConnection::Shared(mut guard) => {
                let session = guard.take().ok_or_else(ended_error)?;
                (session, Some(guard))
            }
        };

        // The session is asked, and not the frame: in a test's rollback mode, even the outermost
        // transaction has to be a savepoint.
        let savepoint = session
            .in_transaction
            .then(|| savepoint_name(parent.as_deref()));
        let sql = begin_sql(rules, savepoint.as_deref(), options);

        // The mark and the `Transaction` both come before anything is sent. A cancellation from
        // here on rolls back, or failing that closes the connection.
        session.in_transaction = true;
        let frame = Frame::new(session, parent, Some(outer_state.unwrap_or_default()));
        let transaction = Transaction {
            db: self.with_frame(&frame),
            open: Some(OpenTransaction {
                frame: frame.clone(),
                parent_guard,
                savepoint,
                allow_writes_again: rules.allow_writes_again().filter(|_| options.is_read_only),
            }),
        };

        let mut guard = frame.lock_for_statement(self.acquire_timeout()).await?;
        guarded_session(&mut guard)
            .control_transaction(&sql)
            .await?;

        Ok(transaction)
    }

    /// Runs a future once the outermost transaction has committed. Use it for effects that cannot
    /// be undone, such as sending mail.
    ///
    /// The future never runs if the current transaction or savepoint is rolled back. Outside a
    /// transaction it runs now.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let (outbox, sent) = std::sync::mpsc::channel();
    ///
    /// db.transaction(async {
    ///     db.after_commit(async move { outbox.send("tag added").unwrap() })
    ///         .await;
    ///     assert!(sent.try_recv().is_err());
    ///
    ///     db.table("tags").insert(row! { "name" => "rust" }).await
    /// })
    /// .await?;
    ///
    /// assert_eq!(sent.try_recv()?, "tag added");
    /// # Ok(()) });
    /// ```
    pub async fn after_commit(&self, future: impl Future<Output = ()> + Send + 'static) {
        match self.transaction_frame() {
            Some(frame) => frame.commit_callbacks().push(Box::pin(future)),
            None => future.await,
        }
    }
}

/// Savepoints are named for their depth, since only one can be open at each.
fn savepoint_name(parent: Option<&Frame>) -> String {
    let depth = parent.map_or(0, |parent| parent.ancestors().count());
    format!("yorm_{depth}")
}

fn begin_sql(rules: &dyn DbRules, savepoint: Option<&str>, options: TransactionOptions) -> String {
    let Some(name) = savepoint else {
        return rules.begin(options);
    };

    // A savepoint is read-only only where it stands in for a transaction, in rollback mode.
    if options.is_read_only
        && let Some(make_read_only) = rules.make_savepoint_read_only()
    {
        return format!("savepoint {name}; {make_read_only}");
    }
    format!("savepoint {name}")
}

impl Transaction {
    /// Commits, and then runs the futures given to [`Db::after_commit`].
    ///
    /// A savepoint hands its work and those futures to the transaction around it.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let transaction = db.begin().await?;
    /// transaction.table("tags").delete().await?;
    /// transaction.commit().await?;
    ///
    /// assert_eq!(db.table("tags").count().await?, 0);
    /// # Ok(()) });
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the server refuses the commit, as for a deferred constraint. It is an
    /// [`Error::Transaction`] if the transaction could no longer commit:
    ///
    /// - on Postgres, after any failed statement;
    /// - on MySQL, after a deadlock or a cancelled statement;
    /// - on SQLite, after it has rolled back by itself, as on a full disk.
    ///
    /// If the connection breaks, or this future is dropped while it waits for the answer, the
    /// server may or may not have committed.
    pub async fn commit(mut self) -> Result<()> {
        let engine = self.db.engine();
        let state = self.state();
        let Some(open) = &mut self.open else {
            return Ok(());
        };

        // If this fails, `self` is dropped while it is open, and so rolls back.
        let timeout = self.db.acquire_timeout();
        let mut guard = open.frame.lock_for_statement(timeout).await?;

        let sql = open.commit_sql(rules(engine));
        if let Err(error) = guarded_session(&mut guard).control_transaction(&sql).await {
            // The rollback takes this lock itself.
            drop(guard);
            state.record_failure(engine, &error);
            let _ = self.rollback().await;

            if rules(engine).is_due_to_earlier_failure(&error) {
                return Err(state.aborted_error());
            }
            return Err(error.without_statement());
        }

        // Nothing is awaited until `finish` has run, so what is committed is never taken for
        // rolled back.
        open.frame.mark_committed();
        let callbacks = hand_up_callbacks(&open.frame);

        // The connection is released first, because a callback may need it.
        if let Some(open) = self.open.take() {
            open.finish(guard, EndStatus::Confirmed);
        }
        for callback in callbacks {
            callback.await;
        }

        Ok(())
    }

    /// Undoes all that the transaction did.
    ///
    /// Dropping it does the same, in a background task. This waits for the server's answer. If it
    /// fails, nothing is committed either.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let transaction = db.begin().await?;
    /// transaction.table("tags").delete().await?;
    /// transaction.rollback().await?;
    ///
    /// assert_eq!(db.table("tags").count().await?, 2);
    /// # Ok(()) });
    /// ```
    pub async fn rollback(mut self) -> Result<()> {
        let Some(open) = &mut self.open else {
            return Ok(());
        };

        // Not `lock_for_statement`: a transaction that refuses statements must still roll back.
        let timeout = self.db.acquire_timeout();
        let mut guard = open.frame.lock_within(timeout).await?;
        let result = open.send_rollback(&mut guard).await;

        // Taken only now, so that `Drop` takes over if this future is cancelled above.
        if let Some(open) = self.open.take() {
            open.finish_rollback(guard, &result);
        }
        result
    }

    /// Runs a future in this transaction, and commits if it returns `Ok`.
    pub(super) async fn run_and_commit<T, E: From<Error>>(
        self,
        future: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        match self.db.clone().join_frame(future).await {
            Ok(value) => {
                self.commit().await?;
                Ok(value)
            }
            Err(error) => {
                // The first error is the one to report. If the rollback fails too, the connection
                // is closed, which has the same effect.
                let _ = self.rollback().await;
                Err(error)
            }
        }
    }

    /// The state that this transaction shares with its savepoints. It outlives the transaction.
    pub(super) fn state(&self) -> Arc<TransactionState> {
        let frame = self.db.frame.as_ref();
        frame
            .and_then(|frame| frame.transaction.clone())
            .unwrap_or_default()
    }
}

/// Gives a committed frame's callbacks to the transaction around it, which may still roll back.
/// Without one, they are returned to be run.
///
/// The lock of that transaction must still be held, or another task could commit it first.
fn hand_up_callbacks(frame: &Frame) -> CommitCallbacks {
    let mut callbacks = std::mem::take(&mut *frame.commit_callbacks());

    if let Some(parent) = frame.parent()
        && parent.is_transaction()
    {
        parent.commit_callbacks().append(&mut callbacks);
    }
    callbacks
}

impl Drop for Transaction {
    fn drop(&mut self) {
        let Some(mut open) = self.open.take() else {
            return;
        };

        // Clones of the handle must refuse statements from now on, and not only once the task
        // below has had its turn.
        open.frame.mark_ended();

        // Without a runtime nothing can be sent. The connection is still marked as in a
        // transaction, so it is closed with its frame, and the server rolls back.
        let Ok(runtime) = tokio::runtime::Handle::try_current() else {
            return;
        };

        // `open` holds the lock of the transaction around this one, which therefore cannot go on,
        // or commit, before this rollback is done.
        runtime.spawn(async move {
            let mut guard = open.frame.lock().await;
            let result = open.send_rollback(&mut guard).await;
            open.finish_rollback(guard, &result);
        });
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
