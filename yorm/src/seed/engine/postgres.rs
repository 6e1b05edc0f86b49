//! Seeding on Postgres, which takes rows through `COPY` and keeps its sequences apart from tables.

use async_trait::async_trait;

use super::SeedHooks;
use crate::error::ErrorPosition;
use crate::seed::batch::RowBatch;
use crate::value::array_literal;
use crate::{Db, Error, Result, Value};

/// NULL in the text format of `COPY`.
const COPY_NULL: &str = r"\N";

pub(super) struct PostgresSeedHooks;

#[async_trait]
impl SeedHooks for PostgresSeedHooks {
    /// This reaches only the keys that were declared deferrable.
    async fn defer_foreign_keys(&self, db: &Db) -> Result<()> {
        db.batch_without_listeners("set constraints all deferred")
            .await?;
        Ok(())
    }

    async fn insert(&self, db: &Db, batch: &RowBatch<'_>) -> Result<()> {
        let statement = format!("copy {} from stdin", batch.target_sql(db.engine()));
        let data = copy_data(batch);

        db.with_session(async |session| session.copy_in(&statement, data.as_bytes()).await)
            .await
            .map_err(|error| blame_row(batch, error))?;

        Ok(())
    }

    async fn sync_sequences(&self, db: &Db) -> Result<()> {
        db.with_session(crate::admin::sync_sequences).await
    }
}

/// Points an error of `COPY` at the row that the server names, or else at the file.
fn blame_row(batch: &RowBatch<'_>, error: Error) -> Error {
    let place = error.as_database().and_then(|report| report.position);

    if let Some(ErrorPosition::CopyRow(number)) = place
        && (1..=batch.rows.len()).contains(&number)
    {
        batch.rows[number - 1].error(error)
    } else {
        Error::file(batch.file(), None, error)
    }
}

/// The rows in the text format of `COPY`: a line for each, with tabs between its values.
fn copy_data(batch: &RowBatch<'_>) -> String {
    let mut data = String::new();

    for row in batch.rows {
        for (index, value) in row.values().enumerate() {
            if index > 0 {
                data.push('\t');
            }
            push_value(&mut data, value);
        }
        data.push('\n');
    }

    data
}

fn push_value(data: &mut String, value: &Value) {
    match value {
        Value::Null => data.push_str(COPY_NULL),
        Value::Bytes(_) => push_escaped(data, &format!("\\x{value}")),
        Value::Timestamp(_) => push_escaped(data, &format!("{value}+00")),
        Value::Array(items) => push_escaped(data, &array_literal(items)),
        _ => push_escaped(data, &value.to_string()),
    }
}

fn push_escaped(data: &mut String, text: &str) {
    if !text.contains(['\\', '\t', '\n', '\r']) {
        data.push_str(text);
        return;
    }

    let escaped = text
        .replace('\\', r"\\")
        .replace('\t', r"\t")
        .replace('\n', r"\n")
        .replace('\r', r"\r");
    data.push_str(&escaped);
}
