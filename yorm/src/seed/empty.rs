//! Empties the tables that are about to be seeded, and never touches a row of any other.

use super::engine::{IncomingKey, hooks};
use super::order::forward_keys;
use super::rows::{TableRows, find_seeded};
use crate::schema::Schema;
use crate::sql::{all_of, ident};
use crate::{Db, Error, Result, Value, Values};

/// Deletes all rows of `tables`, which are in the order that they will be filled in.
pub(super) async fn empty_tables(db: &Db, schema: &Schema, tables: &[TableRows<'_>]) -> Result<()> {
    refuse_references_from_outside(db, schema, tables).await?;
    clear_forward_references(db, tables).await?;

    // Backwards, so that a row goes before the rows that it refers to.
    for seeded in tables.iter().rev() {
        db.table(&seeded.table.name).delete().await?;
    }

    Ok(())
}

/// Fails if a row of a table that is not seeded refers to one that is. This cannot be left to the
/// database: with `on delete cascade` or `set null`, it would delete or change that row in silence.
async fn refuse_references_from_outside(
    db: &Db,
    schema: &Schema,
    tables: &[TableRows<'_>],
) -> Result<()> {
    let mut keys = keys_of_unseeded_tables(schema, tables);
    keys.extend(hooks(db.engine()).keys_from_other_databases(db).await?);

    for key in keys {
        let targets_seeded_table = find_seeded(tables, &key.target).is_some();

        if targets_seeded_table && is_in_use(db, &key).await? {
            let IncomingKey { table, target, .. } = key;
            let error = Error::invalid(format!(
                "{target} cannot be emptied for its seed, because rows of {table} refer to it"
            ));
            return Err(error.hint(format_args!(
                "seed {table} too, even with no rows, or empty it first"
            )));
        }
    }

    Ok(())
}

fn keys_of_unseeded_tables(schema: &Schema, tables: &[TableRows<'_>]) -> Vec<IncomingKey> {
    let mut keys = Vec::new();

    for table in &schema.tables {
        if table.is_bookkeeping || find_seeded(tables, &table.name).is_some() {
            continue;
        }

        for key in &table.foreign_keys {
            keys.push(IncomingKey {
                table: table.name.clone(),
                columns: key.columns.clone(),
                target: key.table.clone(),
            });
        }
    }

    keys
}

/// Whether any row refers to another through this key.
async fn is_in_use(db: &Db, key: &IncomingKey) -> Result<bool> {
    let is_set = all_of(key.columns.iter().map(|name| ident(name).is_not_null()));

    db.table(&key.table).filter(is_set).exists().await
}

/// Sets to NULL the references that would stand in the way of deleting the tables backwards.
async fn clear_forward_references(db: &Db, tables: &[TableRows<'_>]) -> Result<()> {
    for (index, seeded) in tables.iter().enumerate() {
        for key in forward_keys(tables, index) {
            let nulls: Values = key
                .columns
                .iter()
                .map(|column| (column.clone(), Value::Null))
                .collect();

            db.table(&seeded.table.name).update(nulls).await?;
        }
    }

    Ok(())
}
