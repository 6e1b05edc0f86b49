//! SQL that is sent around a single statement, such as a transaction of its own.

use futures_util::TryStreamExt;
use sqlx::{SqlSafeStr, SqlStr};

use super::backend::{Backend, ServerEvents};

/// What must be sent after a statement, to undo what was sent before it.
#[derive(Clone, Copy)]
#[cfg_attr(not(any(feature = "postgres", feature = "mysql")), allow(dead_code))]
pub(super) struct ClosingSql {
    pub(super) after_success: &'static str,
    /// Also sent if the statement was cancelled, so it must do no harm at any point.
    pub(super) after_failure: &'static str,
}

/// What a connection still owes. It outlives a cancelled statement.
#[derive(Default)]
pub(crate) struct Bracket(Option<ClosingSql>);

impl Bracket {
    /// Call it before the opening SQL is sent.
    #[cfg_attr(not(any(feature = "postgres", feature = "mysql")), allow(dead_code))]
    pub(super) fn open(&mut self, closing: ClosingSql) {
        self.0 = Some(closing);
    }

    /// Says that the opening SQL has changed nothing after all.
    #[cfg(feature = "postgres")]
    pub(super) fn dismiss(&mut self) {
        self.0 = None;
    }

    pub(super) fn is_open(&self) -> bool {
        self.0.is_some()
    }

    /// Sends the statement, and then the closing SQL. The failure of either is the stream's error.
    pub(super) fn send_and_close<'a, B: Backend>(
        &'a mut self,
        connection: &'a mut B::Connection,
        sql: SqlStr,
        arguments: B::Arguments,
        is_cached: bool,
    ) -> ServerEvents<'a> {
        Box::pin(async_stream::try_stream! {
            let mut events = B::send_prepared(connection, sql, arguments, is_cached);
            let mut result = loop {
                match events.try_next().await {
                    Ok(Some(event)) => yield event,
                    Ok(None) => break Ok(()),
                    Err(error) => break Err(error),
                }
            };
            drop(events);

            if let (Ok(()), Some(closing)) = (&result, self.0) {
                result = execute::<B>(connection, closing.after_success).await;
            }

            if result.is_ok() {
                self.0 = None;
            } else {
                // The first error is the one to report.
                let _ = self.close_after_failure::<B>(connection).await;
            }
            result?;
        })
    }

    /// Closes the bracket of a statement that failed or was cancelled, if it has one.
    pub(super) async fn close_after_failure<B: Backend>(
        &mut self,
        connection: &mut B::Connection,
    ) -> sqlx::Result<()> {
        let Some(closing) = self.0 else {
            return Ok(());
        };

        // The first attempt may only receive an error that a cancelled statement had yet to give.
        if execute::<B>(connection, closing.after_failure)
            .await
            .is_err()
        {
            execute::<B>(connection, closing.after_failure).await?;
        }

        self.0 = None;
        Ok(())
    }
}

async fn execute<B: Backend>(
    connection: &mut B::Connection,
    sql: &'static str,
) -> sqlx::Result<()> {
    let mut events = B::send(connection, sql.into_sql_str());
    while events.try_next().await?.is_some() {}
    Ok(())
}
