//! Loads data files into their tables. It runs inside a transaction.

use std::sync::Arc;

use super::batch::{batches, cursors, unpack};
use super::data_file::DataFile;
use super::empty::empty_tables;
use super::engine::hooks;
use super::gather::gather;
use super::order::{PostponedKey, postpone_forward_references, sort_by_foreign_keys};
use super::reference::resolve_references;
use super::rows::{LoadMode, TableRows};
use crate::schema::Table;
use crate::sql::ident;
use crate::{Db, Result, Values};

/// Is called with the number of rows that are loaded so far, and the number in all.
pub(super) type SeedProgress = Arc<dyn Fn(u64, u64) + Send + Sync>;

/// Returns the tables in the order that they were filled, each with its number of rows.
pub(super) async fn load(
    db: &Db,
    files: &[&DataFile],
    mode: LoadMode,
    progress: Option<&SeedProgress>,
    warnings: &mut Vec<String>,
) -> Result<Vec<(String, u64)>> {
    let hooks = hooks(db.engine());
    let schema = db.schema().inspect().await?;
    let mut tables = sort_by_foreign_keys(gather(&schema, files, warnings)?);

    // Every value is worked out and checked before anything is written.
    for seeded in &mut tables {
        let last_id = match mode {
            LoadMode::Replace => 0,
            LoadMode::Append => last_id(db, seeded.table).await?,
        };
        seeded.assign_keys(last_id);
    }
    resolve_references(db, &schema, &mut tables, mode).await?;
    for seeded in &tables {
        seeded.check_required()?;
    }

    // No order suits a cycle of required keys. This lets one through, if the schema allows it.
    hooks.defer_foreign_keys(db).await?;

    if mode == LoadMode::Replace {
        empty_tables(db, &schema, &tables).await?;
    }

    let postponed = postpone_forward_references(&mut tables);
    insert_rows(db, &tables, progress).await?;
    for key in &postponed {
        let mut cursor = key.cells.cursor_at(0);
        while let Some((row_key, values)) = key.read(&mut cursor) {
            set_postponed(db, key, row_key, values).await?;
        }
    }

    hooks.sync_sequences(db).await?;

    let counts = tables
        .iter()
        .map(|seeded| (seeded.table.name.clone(), seeded.count as u64));
    Ok(counts.collect())
}

/// The number that the keys of new rows count on from: the highest id in the table. Without an
/// auto-increment column it is the number of rows, which is what UUID keys are derived from.
async fn last_id(db: &Db, table: &Table) -> Result<i64> {
    let query = db.table(&table.name);
    let id_column = table.columns.iter().find(|column| column.auto_increment);

    let last_id = match id_column {
        Some(column) => query.max(ident(&column.name)).await?,
        None => i64::try_from(query.count().await?).ok(),
    };

    Ok(last_id.unwrap_or(0))
}

async fn insert_rows(
    db: &Db,
    tables: &[TableRows<'_>],
    progress: Option<&SeedProgress>,
) -> Result<()> {
    let hooks = hooks(db.engine());
    let total = tables.iter().map(|seeded| seeded.count as u64).sum();
    let mut loaded = 0;

    for seeded in tables {
        let mut origins = seeded.origins();
        let mut columns = cursors(seeded);

        loop {
            let mut rows = unpack(&mut origins, &mut columns);
            if rows.is_empty() {
                break;
            }

            for batch in batches(seeded.table, &mut rows) {
                if batch.width() == 0 {
                    batch.insert_defaults(db).await?;
                } else {
                    hooks.insert(db, &batch).await?;
                }
            }

            loaded += rows.len() as u64;
            if let Some(progress) = progress {
                progress(loaded, total);
            }
        }
    }

    Ok(())
}

async fn set_postponed(
    db: &Db,
    key: &PostponedKey<'_>,
    row_key: Values,
    mut values: Values,
) -> Result<()> {
    // A column with `on update current_timestamp` keeps its seeded value only if the update sets
    // it, so it is set to itself.
    for column in key.table.on_update_columns() {
        values = values.set(column.to_owned(), ident(column));
    }

    db.table(&key.table.name)
        .filter(row_key)
        .update(values)
        .await?;

    Ok(())
}
