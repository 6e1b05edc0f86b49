//! Emulates `returning` on an update or a delete.

use super::primary_key::{KeyColumn, load_primary_key};
use crate::connection::QueryOutcome;
use crate::query::fetch::row_values;
use crate::sql::{Expr, RowLock, Select, TableRef, UpdateOrDelete, Values, tuple};
use crate::{Db, Engine, Error, Result};

/// Locks the rows, changes them by their keys, and reads them before a delete or after an update.
pub(super) async fn write_and_read_back(db: &Db, write: UpdateOrDelete) -> Result<QueryOutcome> {
    let table = match &write.rows.from {
        Some(table) if !write.rows.is_grouped() => table.clone(),
        _ => return Err(Error::invalid("only the rows of a table can be changed")),
    };

    db.transaction(async {
        let key = load_primary_key(db, &table).await?;
        if let Some(assignments) = &write.assignments {
            refuse_key_change(&key, assignments)?;
        }

        let is_chosen = lock_rows(db, &table, key, &write.rows).await?;

        let read = Select {
            columns: write.returning,
            filter: Some(is_chosen.clone()),
            // With a lock it sees the rows as they are now, and not as the transaction's snapshot
            // has them.
            lock: Some(RowLock::default()),
            ..Select::from(table)
        };

        // The keys stand in for the clauses that chose the rows.
        let mut chosen_rows = Select {
            limit: None,
            offset: None,
            lock: None,
            ..write.rows
        };
        chosen_rows.and_where(is_chosen);
        let plain_write = UpdateOrDelete::new(chosen_rows, write.assignments);

        if plain_write.is_delete() {
            let deleted = db.fetch(&read).await?;
            run(db, &plain_write).await?;
            Ok(deleted)
        } else {
            run(db, &plain_write).await?;
            db.fetch(&read).await
        }
    })
    .await
}

/// A row whose key has changed could not be found again.
fn refuse_key_change(key: &[KeyColumn], assignments: &Values) -> Result<()> {
    for KeyColumn { name, .. } in key {
        if assignments.get(name).is_some() {
            return Err(Error::unsupported(
                Engine::MySql,
                format!("`returning` from an update of the key `{name}`"),
            ));
        }
    }

    Ok(())
}

/// Locks the rows that a query finds, and returns the condition that finds them by their keys.
async fn lock_rows(db: &Db, table: &TableRef, key: Vec<KeyColumn>, rows: &Select) -> Result<Expr> {
    let key_columns: Vec<Expr> = key
        .into_iter()
        .map(|column| table.qualified_column(column.name))
        .collect();

    let select_keys = Select {
        columns: key_columns.clone(),
        lock: Some(rows.lock.unwrap_or_default()),
        ..rows.clone()
    };
    let locked = db.fetch(&select_keys).await?.rows;

    let mut keys = Vec::with_capacity(locked.len());
    for row in &locked {
        let values: Vec<Expr> = row_values(row)?.into_iter().map(Expr::from).collect();
        keys.push(tuple(values));
    }

    Ok(tuple(key_columns).is_in(keys))
}

async fn run(db: &Db, write: &UpdateOrDelete) -> Result<()> {
    let sql = write.to_sql(db.flavor().await?)?;
    db.run(&sql).await?;

    Ok(())
}
