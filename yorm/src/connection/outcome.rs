//! Collects the server's answer to one or more statements.

use futures_util::TryStreamExt;

use super::backend::{ServerEvent, ServerEvents};
use super::{FromRow, Row};
use crate::Result;

/// All that the server answered.
#[derive(Debug, Default)]
pub struct QueryOutcome {
    /// The rows of every statement.
    pub rows: Vec<Row>,
    /// The number of rows that were inserted, matched or deleted.
    pub affected: u64,
    /// The first key that MySQL generated.
    pub(crate) first_id: Option<u64>,
    /// The number of rows that came, whether they were kept or given to a [`RowSink`].
    pub(crate) received: u64,
    /// The number of statements that finished.
    pub(crate) statements: usize,
}

/// Takes each row as it arrives, so that a result is never held both as rows and as records.
pub(crate) type RowSink<'a> = &'a mut (dyn FnMut(Row) + Send);

impl QueryOutcome {
    /// Reads every row as one type.
    pub fn decode<T: FromRow>(self) -> Result<Vec<T>> {
        self.rows.into_iter().map(T::from_row).collect()
    }

    /// The number of rows that came, or if there were none, that were affected.
    pub(crate) fn row_count(&self) -> u64 {
        if self.received == 0 {
            self.affected
        } else {
            self.received
        }
    }

    /// Reads an answer to its end. After a failure, `self` holds what came before it.
    pub(super) async fn collect(
        &mut self,
        mut events: ServerEvents<'_>,
        sink: &mut Option<RowSink<'_>>,
    ) -> sqlx::Result<()> {
        while let Some(event) = events.try_next().await? {
            match event {
                ServerEvent::Row(row) => {
                    self.received += 1;
                    match sink {
                        Some(sink) => sink(row),
                        None => self.rows.push(row),
                    }
                }
                ServerEvent::Done { affected, first_id } => {
                    self.affected += affected;
                    self.first_id = self.first_id.or(first_id);
                    self.statements += 1;
                }
            }
        }

        Ok(())
    }
}
