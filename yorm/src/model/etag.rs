//! HTTP entity tags, and writes that depend on one.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine as _};
use sha2::{Digest, Sha256};

use super::events::{Operation, perform};
use super::meta::Meta;
use super::record::Record;
use super::{Model, persist};
use crate::{Db, Result, Value};

/// Hidden columns are left out, or a weak secret could be guessed from the tag.
fn tagged(meta: &Meta) -> impl Iterator<Item = usize> {
    (0..meta.columns.len())
        .filter(|index| !meta.columns[*index].is_hidden && !meta.columns[*index].is_lazy)
}

pub(super) fn of(meta: &Meta, value: impl FnMut(usize) -> Option<Value>) -> String {
    let values: Vec<_> = tagged(meta).map(value).collect();
    let digest = Sha256::digest(serde_json::to_vec(&(meta.table, values)).unwrap_or_default());
    format!("\"{}\"", BASE64_URL_SAFE_NO_PAD.encode(&digest[..18]))
}

pub(super) async fn if_match<M: Model>(
    record: &mut M,
    header: &str,
    operation: Operation,
) -> Result<()> {
    let db = record.record_state().db()?;
    let work = async {
        lock_and_compare(record, &db, header).await?;
        perform(record, operation).await
    };
    db.atomically(Box::pin(work)).await
}

async fn lock_and_compare(record: &dyn Record, db: &Db, header: &str) -> Result<()> {
    let (meta, mut originals) = (record.meta_of(), record.originals());
    let row = record
        .own_row(db)?
        .select(record.column_list(&tagged(meta).collect::<Vec<_>>()))
        .for_update()
        .first()
        .await?;
    let row = row.ok_or_else(|| persist::stale(record))?;
    let mut cells = (0..).map(|position| row.value(position).ok());
    let current = of(meta, |index| {
        (meta.columns[index].normalize)(cells.next()??).ok()
    });
    // The record's changes are relative to what it read, so that must be the same version too.
    let is_listed = header.split(',').any(|tag| tag.trim() == current)
        && of(meta, |index| originals[index].take()) == current;
    if is_listed || header.trim() == "*" {
        Ok(())
    } else {
        Err(persist::stale(record))
    }
}
