//! The way of a statement to a connection, and of its rows back.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use futures_util::{Stream, TryStreamExt};
use tracing::Instrument;

use super::Db;
use super::frame::{Connection, Frame};
use super::pool::Lent;
use crate::connection::{Outcome, RowSink, ServerEvent, Session};
use crate::sql::Sql;
use crate::{Engine, Error, ErrorKind, Result, Row, Value};

impl Db {
    pub(super) fn patience(&self) -> Duration {
        self.core.pool.sqlx.gauges().acquire_timeout
    }

    pub(super) async fn connection(&self, frame: Option<&Arc<Frame>>) -> Result<Connection> {
        match frame {
            Some(frame) => frame.connection(self.patience()).await,
            None => self.core.pool.acquire().await.map(Connection::Own),
        }
    }

    /// Runs one prepared statement.
    pub(crate) async fn run(&self, sql: &Sql) -> Result<Outcome> {
        self.observed(&sql.text, &sql.bindings, async |session| {
            session.run(&sql.text, &sql.bindings).await
        })
        .await
    }

    /// Runs one prepared statement, and converts each row as it arrives.
    pub(crate) async fn run_mapped<T: Send>(
        &self,
        sql: &Sql,
        mut convert: impl FnMut(Row) -> Result<T> + Send,
    ) -> Result<Vec<T>> {
        let mut converted = Ok(Vec::new());
        let mut sink = |row| {
            if let Ok(items) = &mut converted
                && let Err(error) = convert(row).map(|item| items.push(item))
            {
                converted = Err(error);
            }
        };
        self.run_into(sql, &mut sink).await?;
        converted
    }

    async fn run_into(&self, sql: &Sql, sink: RowSink<'_>) -> Result<Outcome> {
        self.observed(&sql.text, &sql.bindings, async |session| {
            session.run_into(&sql.text, &sql.bindings, Some(sink)).await
        })
        .await
    }

    /// Runs any number of statements without preparing them.
    pub(crate) async fn batch(&self, sql: &str) -> Result<Outcome> {
        self.observed(sql, &[], async |session| session.batch(sql).await)
            .await
    }

    /// Runs a statement that listeners do not hear of.
    pub(crate) async fn control(&self, sql: &str) -> Result<Outcome> {
        self.with_session(async |session| session.batch(sql).await)
            .await
    }

    async fn observed(
        &self,
        sql: &str,
        bindings: &[Value],
        work: impl AsyncFnOnce(&mut Session) -> Result<Outcome>,
    ) -> Result<Outcome> {
        let listeners = &self.core.listeners;
        let statement = self.with_session(async |session| {
            let started = listeners.starting(sql, bindings);
            let outcome = work(session).await;
            let rows = |outcome: &Outcome| {
                if outcome.received == 0 {
                    outcome.affected
                } else {
                    outcome.received
                }
            };
            listeners.ended(sql, bindings, started, outcome.as_ref().map(rows));
            outcome
        });
        statement.instrument(self.span(sql)).await
    }

    fn span(&self, sql: &str) -> tracing::Span {
        tracing::debug_span!(target: "yorm::query", "query", db.system.name = self.engine().key(), db.query.text = sql)
    }

    /// Lends the connection that a statement on this handle would run on.
    pub(crate) async fn with_session<T>(
        &self,
        work: impl AsyncFnOnce(&mut Session) -> Result<T>,
    ) -> Result<T> {
        let frame = self.frame();
        let mut connection = self.connection(frame.as_ref()).await?;
        connection.lent().is_busy = true;
        let guard = Guard::raise(&mut connection, frame.as_deref()).await?;
        let result = work(&mut connection).await;
        guard.lower(&mut connection, result.is_err()).await;
        connection.lent().is_busy = result
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::Connection);
        if let Err(error) = &result {
            Box::pin(self.note_failure(&mut connection, frame.as_deref(), error)).await;
        }
        result
    }

    async fn note_failure(&self, session: &mut Session, frame: Option<&Frame>, error: &Error) {
        if let Some(root) = frame.and_then(|frame| frame.root.as_ref()) {
            root.note(self.engine(), error);
            root.is_doomed
                .fetch_or(has_rolled_back(session, error).await, Relaxed);
        }
        if error.may_be_stale_plan() {
            self.forget_plans();
        }
    }

    /// The rows of a statement, as they arrive.
    pub(crate) fn stream(self, sql: Sql) -> impl Stream<Item = Result<Row>> + Send {
        async_stream::try_stream! {
            let frame = self.frame();
            let mut reader = Reader { connection: Some(self.connection(frame.as_ref()).await?), frame, is_between_rows: false };
            reader.frame.iter().for_each(|frame| frame.is_streaming.store(true, Relaxed));
            let (started, mut rows) = (self.core.listeners.starting(&sql.text, &sql.bindings), 0);
            let mut failure = None;
            if let Some(connection) = &mut reader.connection {
                connection.lent().is_busy = true;
                let guard = Guard::raise(connection, reader.frame.as_deref()).await?;
                match connection.events(&sql.text, &sql.bindings).instrument(self.span(&sql.text)).await {
                    Err(error) => failure = Some(error),
                    Ok(mut events) => loop {
                        match events.try_next().await {
                            Ok(Some(ServerEvent::Row(row))) => {
                                rows += 1;
                                reader.is_between_rows = true;
                                yield row;
                                reader.is_between_rows = false;
                            }
                            Ok(Some(ServerEvent::Done { .. })) => {}
                            ended => break failure = ended.err().map(|error| Error::from(error).in_statement(&sql.text)),
                        }
                    },
                }
                guard.lower(connection, failure.is_some()).await;
                connection.lent().is_busy = failure.as_ref().is_some_and(|error| error.kind() == ErrorKind::Connection);
                if let Some(error) = &failure {
                    self.note_failure(connection, reader.frame.as_deref(), error).await;
                }
            }
            drop(reader);
            self.core.listeners.ended(&sql.text, &sql.bindings, started, failure.as_ref().map_or(Ok(rows), Err));
            failure.map_or(Ok(()), Err)?;
        }
    }

    /// Runs a future whose statements on this database all use one connection.
    ///
    /// The future must undo any setting that it makes. If it is cancelled, the connection is closed.
    pub(crate) async fn pinned<T>(&self, future: impl Future<Output = Result<T>>) -> Result<T> {
        if self.frame().is_some() {
            return future.await;
        }
        let mut lent = self.core.pool.acquire().await?;
        lent.is_spoilt = true;
        let frame = Frame::new(lent, None, None);
        let result = super::scope::enter(self.inside(&frame), false, future).await;
        frame
            .seat()
            .await
            .iter_mut()
            .for_each(|lent| lent.is_spoilt = false);
        result
    }

    /// Runs a future on a connection of the caller's, with this as the default database.
    pub(crate) async fn on_session<T, F: Future<Output = T>>(
        &self,
        session: Session,
        future: impl FnOnce(Db) -> F,
    ) -> (T, Option<Session>) {
        let root = session.in_transaction.then(Arc::default);
        let frame = Frame::new(Lent::unpooled(session), None, root);
        let result = self.inside(&frame).scope(future(self.inside(&frame))).await;
        frame.is_committed.store(true, Relaxed);
        frame.has_ended.store(true, Relaxed);
        (
            result,
            frame.seat().await.take().and_then(Lent::into_session),
        )
    }

    pub(super) fn inside(&self, frame: &Arc<Frame>) -> Db {
        Db {
            core: self.core.clone(),
            frame: Some(frame.clone()),
        }
    }
}

/// A savepoint around one statement. In a test's rollback mode, an error must not spoil the
/// transaction that the code knows nothing of.
struct Guard(bool);

impl Guard {
    async fn raise(session: &mut Session, frame: Option<&Frame>) -> Result<Self> {
        let is_needed = frame.is_none_or(|frame| frame.root.is_none())
            && session.in_transaction
            && session.engine() == Engine::Postgres;
        if is_needed {
            Box::pin(session.batch("savepoint yorm_statement")).await?;
        }
        Ok(Self(is_needed))
    }

    async fn lower(self, session: &mut Session, has_failed: bool) {
        if self.0 {
            let undo = if has_failed {
                "rollback to savepoint yorm_statement; "
            } else {
                ""
            };
            // It is gone if the statement ended the transaction, which the test is told at its end.
            let _ =
                Box::pin(session.batch(&format!("{undo}release savepoint yorm_statement"))).await;
        }
    }
}

/// The connection of a stream.
struct Reader {
    connection: Option<Connection>,
    frame: Option<Arc<Frame>>,
    is_between_rows: bool,
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.frame
            .iter()
            .for_each(|frame| frame.is_streaming.store(false, Relaxed));
        let Some(mut connection) = self.connection.take() else {
            return;
        };
        let is_own = matches!(connection, Connection::Own(_));
        let lent = connection.lent();
        // Reading the rest of a large result would take longer than a new connection.
        lent.is_spoilt |= is_own && lent.is_busy;
        // The driver can skip the rest, if it was not stopped in the middle of a row.
        lent.is_busy &= !(self.is_between_rows && lent.engine() == Engine::MySql);
    }
}

/// Whether an error has ended the whole transaction, so that the next statement would commit by itself.
async fn has_rolled_back(session: &mut Session, error: &Error) -> bool {
    match session.engine() {
        // As after `raise(rollback)` or a full disk. If this succeeds, the rollback that follows ends it.
        Engine::Sqlite => error.as_database().is_some() && session.batch("begin").await.is_ok(),
        Engine::MySql if error.kind() == ErrorKind::LockTimeout => !matches!(
            session
                .one("select @@innodb_rollback_on_timeout", &[])
                .await,
            Ok(false)
        ),
        _ => false,
    }
}
