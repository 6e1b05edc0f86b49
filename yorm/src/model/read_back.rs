//! Reads the row that a write gave back, which by then may be committed.
//!
//! A transaction around every write would cost two round trips, for a failure that a model which
//! fits its table never has. So an error here must either be no error, or undo the write.

use super::meta::ModelMeta;
use super::record::AnyRecord;
use crate::sql::{Expr, tuple};
use crate::{Db, Error, Result, Row, Value};

/// The values of an inserted row, each of which its field can hold. After an error, the caller
/// must call [`undo_insert`].
pub(super) fn inserted_values(
    record: &dyn AnyRecord,
    indexes: &[usize],
    row: &Row,
) -> Result<Vec<Value>> {
    let meta = record.meta_of();
    let mut values = Vec::with_capacity(indexes.len());

    for (position, &index) in indexes.iter().enumerate() {
        let value = match row.value(position) {
            Ok(value) => checked(meta, index, value),
            // Some types can be written as text and not read. Then the text stands for the value.
            Err(error) if record.changes().iter().any(|(sent, _)| *sent == index) => {
                Ok(keep_field(record, index, &error))
            }
            Err(error) => Err(error),
        };
        values.push(value.map_err(|error| meta.conversion_error(index, &error))?);
    }
    Ok(values)
}

/// The values of an updated row. A field that cannot hold its new value keeps the one it has,
/// since an update cannot be taken back without overwriting what others did since.
pub(super) fn updated_values(record: &dyn AnyRecord, indexes: &[usize], row: &Row) -> Vec<Value> {
    let meta = record.meta_of();
    let mut values = Vec::with_capacity(indexes.len());

    for (position, &index) in indexes.iter().enumerate() {
        let value = row
            .value(position)
            .and_then(|value| checked(meta, index, value));
        values.push(value.unwrap_or_else(|error| keep_field(record, index, &error)));
    }
    values
}

fn checked(meta: &ModelMeta, index: usize, value: Value) -> Result<Value> {
    (meta.columns[index].normalize)(value.clone())?;
    Ok(value)
}

#[cold]
fn keep_field(record: &dyn AnyRecord, index: usize, cause: &Error) -> Value {
    let error = record.meta_of().conversion_error(index, cause);
    tracing::warn!("a record was saved, but one field could not be read back: {error}");

    record.column_value(index).unwrap_or_default()
}

/// Deletes rows that were inserted and could not be read, and returns the error to report.
/// `indexes` are those of the rows' columns.
pub(super) async fn undo_insert(
    meta: &ModelMeta,
    db: &Db,
    indexes: &[usize],
    rows: &[Row],
    cause: Error,
) -> Error {
    match delete_rows(meta, db, indexes, rows).await {
        Ok(()) => cause,
        Err(error) => Error::conversion(format!(
            "{cause}\nthe insert into {} took effect, and could not be undone: {error}",
            meta.table
        )),
    }
}

async fn delete_rows(meta: &ModelMeta, db: &Db, indexes: &[usize], rows: &[Row]) -> Result<()> {
    let key_indexes: Vec<_> = meta.key_indexes().collect();

    let mut keys = Vec::with_capacity(rows.len());
    for row in rows {
        let mut parts = Vec::new();
        for (position, index) in indexes.iter().enumerate() {
            if key_indexes.contains(index) {
                parts.push(Expr::from(row.value(position)?));
            }
        }
        keys.push(tuple(parts));
    }

    let is_inserted = tuple(meta.unqualified(&key_indexes)).is_in(keys);
    let delete = meta.table_query(Some(db)).filter(is_inserted).delete();
    let inserted_count = rows.len() as u64;

    db.boxed_transaction(Box::pin(async move {
        // Nothing makes a model's key unique in its table, and older rows must not go too.
        if delete.await? != inserted_count {
            return Err(Error::invalid("the key does not find the new rows alone"));
        }
        Ok(())
    }))
    .await
}
