//! The methods that add a listener to a database, and the handle that removes it.

use std::fmt;
use std::sync::{Arc, Weak};

use super::Db;
use super::handle::DbCore;
use super::listeners::{ListenerFn, QueryEvent, QueryPhase};

/// A listener that was added by [`Db::on_query`], [`Db::on_response`] or [`Db::on_error`].
///
/// Dropping this does not stop the listener. Call [`Self::remove`] for that.
pub struct Listener {
    /// Weak, so that keeping this does not keep the pool open.
    core: Weak<DbCore>,
    callback: ListenerFn,
}

impl Listener {
    /// Stops the listener. A second call does nothing.
    ///
    /// ```
    /// # example_db::run(async |db| {
    /// let (sender, heard) = std::sync::mpsc::channel();
    /// let listener = db.on_query(move |_| sender.send(()).unwrap());
    ///
    /// db.table("posts").count().await?;
    /// listener.remove();
    /// db.table("posts").count().await?;
    ///
    /// assert_eq!(heard.try_iter().count(), 1);
    /// # Ok(()) });
    /// ```
    pub fn remove(&self) {
        if let Some(core) = self.core.upgrade() {
            core.listeners.remove(&self.callback);
        }
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}

impl Db {
    /// Calls a function before each statement is sent, from this handle or any clone of it.
    ///
    /// Statements that begin and end transactions do not count. The function runs on the task that
    /// sends the statement, so keep it quick.
    ///
    /// ```
    /// # example_db::run(async |db| {
    /// let (sender, statements) = std::sync::mpsc::channel();
    /// db.on_query(move |event| sender.send(event.sql.to_owned()).unwrap());
    ///
    /// db.raw("delete from posts where id = ?").bind(2).await?;
    /// assert!(statements.try_recv()?.starts_with("delete from posts"));
    /// # Ok(()) });
    /// ```
    pub fn on_query(&self, listener: impl Fn(&QueryEvent<'_>) + Send + Sync + 'static) -> Listener {
        self.listen(QueryPhase::Starting, Arc::new(listener))
    }

    /// Calls a function after each statement that succeeds, with its duration and its number of
    /// rows.
    ///
    /// ```
    /// # example_db::run(async |db| {
    /// let (sender, row_counts) = std::sync::mpsc::channel();
    /// db.on_response(move |event| {
    ///     println!("{:?}: {}", event.duration, event.sql);
    ///     sender.send(event.rows).unwrap();
    /// });
    ///
    /// db.table("posts").all().await?;
    /// assert_eq!(row_counts.try_recv()?, 3);
    /// # Ok(()) });
    /// ```
    pub fn on_response(
        &self,
        listener: impl Fn(&QueryEvent<'_>) + Send + Sync + 'static,
    ) -> Listener {
        self.listen(QueryPhase::Succeeded, Arc::new(listener))
    }

    /// Calls a function after each statement that fails. The caller still gets the error.
    ///
    /// A statement that never got a connection does not count.
    ///
    /// ```
    /// use yorm::{Error, ErrorKind};
    ///
    /// # example_db::run(async |db| {
    /// let (sender, kinds) = std::sync::mpsc::channel();
    /// db.on_error(move |event| sender.send(event.error.map(Error::kind)).unwrap());
    ///
    /// assert!(db.table("missing").count().await.is_err());
    /// assert_eq!(kinds.try_recv()?, Some(ErrorKind::UndefinedTable));
    /// # Ok(()) });
    /// ```
    pub fn on_error(&self, listener: impl Fn(&QueryEvent<'_>) + Send + Sync + 'static) -> Listener {
        self.listen(QueryPhase::Failed, Arc::new(listener))
    }

    fn listen(&self, phase: QueryPhase, callback: ListenerFn) -> Listener {
        self.core.listeners.add(phase, callback.clone());

        Listener {
            core: Arc::downgrade(&self.core),
            callback,
        }
    }
}
