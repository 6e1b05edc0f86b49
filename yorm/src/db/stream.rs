//! Hands out a statement's rows one at a time, and cleans up if the reader stops early.

use std::sync::Arc;

use futures_util::{Stream, TryStreamExt};
use tracing::Instrument;

use super::Db;
use super::engine::rules;
use super::execute::is_connection_failure;
use super::frame::{Frame, StatementConnection};
use super::statement_savepoint::StatementSavepoint;
use crate::connection::ServerEvent;
use crate::sql::Sql;
use crate::{Error, Result, Row};

impl Db {
    /// The rows of a statement, as they arrive.
    ///
    /// The steps are those of [`Self::with_session`], which cannot yield from inside its closure.
    pub(crate) fn stream(self, sql: Sql) -> impl Stream<Item = Result<Row>> + Send {
        async_stream::try_stream! {
            let mut held = StreamConnection::acquire(&self).await?;
            let session = held.connection.session();
            let frame = held.frame.as_deref();

            let listeners = &self.core.listeners;
            let started = listeners.notify_start(&sql.text, &sql.bindings);

            session.is_busy = true;
            let savepoint = StatementSavepoint::begin(session, frame).await?;

            let mut row_count = 0;
            let span = self.query_span(&sql.text);
            let result = match session.events(&sql.text, &sql.bindings).instrument(span).await {
                Ok(mut events) => loop {
                    match events.try_next().await {
                        Ok(Some(ServerEvent::Row(row))) => {
                            row_count += 1;
                            held.is_between_rows = true;
                            yield row;
                            held.is_between_rows = false;
                        }
                        Ok(Some(ServerEvent::Done { .. })) => {}
                        Ok(None) => break Ok(row_count),
                        Err(error) => break Err(Error::from(error).in_statement(&sql.text)),
                    }
                },
                Err(error) => Err(error),
            };

            let failure = result.as_ref().err();
            savepoint.end(session, failure).await;
            session.is_busy = is_connection_failure(failure);

            if let Some(error) = failure {
                self.record_failure(session, frame, error).await;
            }

            // Released before the error is yielded, since the reader may keep the stream after
            // an error and never poll it again.
            drop(held);

            listeners.notify_end(&sql.text, &sql.bindings, started, result.as_ref().copied());
            result?;
        }
    }
}

/// The connection that a stream holds from its first poll until it ends or is dropped.
struct StreamConnection {
    connection: StatementConnection,
    frame: Option<Arc<Frame>>,
    /// The stream is waiting for its reader, so the driver is not in the middle of a row.
    is_between_rows: bool,
}

impl StreamConnection {
    async fn acquire(db: &Db) -> Result<Self> {
        let frame = db.frame();
        let connection = db.connection(frame.as_ref()).await?;

        if let Some(frame) = &frame {
            frame.mark_stream_started();
        }

        Ok(Self {
            connection,
            frame,
            is_between_rows: false,
        })
    }
}

/// This runs before the fields are dropped, so the marks are in place when the connection is
/// released.
impl Drop for StreamConnection {
    fn drop(&mut self) {
        if let Some(frame) = &self.frame {
            frame.mark_stream_ended();
        }

        let is_own = matches!(self.connection, StatementConnection::Own(_));
        let session = self.connection.session();

        // Reading the rest of a large result would take longer than opening a new connection.
        // A transaction's connection has to be kept, whatever that costs.
        if is_own && session.is_busy {
            session.must_close = true;
        }

        // Even a driver that cannot survive a cancellation can skip the remaining rows, so long as
        // it was not stopped in the middle of one.
        if self.is_between_rows && rules(session.engine()).cancellation_breaks_connection() {
            session.is_busy = false;
        }
    }
}
