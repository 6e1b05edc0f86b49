//! The order that tables are filled in, and the references that no order can satisfy.
//!
//! A table comes after those that it refers to. Where tables refer to themselves or form a cycle,
//! some references point forward, at a row that is not there yet. Those are inserted as NULL, and
//! set once all rows are in.

use std::collections::HashSet;

use super::names::find_column;
use super::rows::{SeedCell, SeedRow, TableRows, find_seeded};
use crate::schema::{ForeignKey, Table};
use crate::{Value, Values};

/// A reference to a row that comes later.
pub(super) struct PostponedReference<'a> {
    pub(super) table: &'a Table,
    /// The primary key of the row that has the reference.
    pub(super) row_key: Values,
    /// What the columns of the foreign key are to hold.
    pub(super) values: Values,
}

/// Puts tables after those that they refer to. A cycle is broken where its keys may be NULL.
pub(super) fn sort_by_foreign_keys(mut waiting: Vec<TableRows<'_>>) -> Vec<TableRows<'_>> {
    let mut sorted = Vec::new();

    while !waiting.is_empty() {
        let next = next_to_fill(&waiting);
        sorted.push(waiting.remove(next));
    }

    sorted
}

fn next_to_fill(waiting: &[TableRows<'_>]) -> usize {
    let ready = waiting
        .iter()
        .position(|seeded| unmet_keys(seeded.table, waiting).next().is_none());
    if let Some(index) = ready {
        return index;
    }

    let ready_with_nulls = waiting.iter().position(|seeded| {
        unmet_keys(seeded.table, waiting).all(|key| is_nullable(seeded.table, key))
    });

    // In a cycle of required keys no table is better than another. Only deferred checks help.
    ready_with_nulls.unwrap_or(0)
}

/// The keys of `table` that refer to another table that is still waiting.
fn unmet_keys<'a>(
    table: &'a Table,
    waiting: &'a [TableRows<'_>],
) -> impl Iterator<Item = &'a ForeignKey> {
    table
        .foreign_keys
        .iter()
        .filter(move |key| key.table != table.name && find_seeded(waiting, &key.table).is_some())
}

fn is_nullable(table: &Table, key: &ForeignKey) -> bool {
    key.columns
        .iter()
        .all(|name| table.column(name).is_some_and(|column| column.nullable))
}

/// The nullable keys of the table at `index` that refer to itself or to a later table.
pub(super) fn forward_keys<'a>(tables: &[TableRows<'a>], index: usize) -> Vec<&'a ForeignKey> {
    let table = tables[index].table;
    let not_yet_filled = &tables[index..];

    table
        .foreign_keys
        .iter()
        .filter(|key| is_nullable(table, key) && find_seeded(not_yet_filled, &key.table).is_some())
        .collect()
}

/// Replaces every reference to a later row with NULL, and returns what is to be set afterwards.
pub(super) fn postpone_forward_references<'a>(
    tables: &mut [TableRows<'a>],
) -> Vec<PostponedReference<'a>> {
    let mut postponed = Vec::new();

    for index in 0..tables.len() {
        // Without a primary key, a row could not be found again.
        if tables[index].table.key().is_empty() {
            continue;
        }

        for key in forward_keys(tables, index) {
            postponed.extend(postpone_key(&mut tables[index], key));
        }
    }

    postponed
}

fn postpone_key<'a>(seeded: &mut TableRows<'a>, key: &ForeignKey) -> Vec<PostponedReference<'a>> {
    let table = seeded.table;
    let referring_columns = positions(table, &key.columns);
    let referred_columns = positions(table, &key.references);
    let primary_key = positions(table, table.key());

    let mut earlier_rows = HashSet::new();
    let mut postponed = Vec::new();

    for row in &mut seeded.rows {
        // A reference to an earlier row of the same table, or to the row itself, need not wait.
        if key.table == table.name {
            earlier_rows.insert(texts(row, &referred_columns));
        }
        if earlier_rows.contains(&texts(row, &referring_columns)) {
            continue;
        }

        if let Some(values) = non_null_values(table, row, &referring_columns)
            && let Some(row_key) = non_null_values(table, row, &primary_key)
        {
            for &position in &referring_columns {
                row.cells[position] = SeedCell::Value(Value::Null);
            }
            postponed.push(PostponedReference {
                table,
                row_key,
                values,
            });
        }
    }

    postponed
}

fn positions(table: &Table, columns: &[String]) -> Vec<usize> {
    columns
        .iter()
        .filter_map(|name| find_column(table, name))
        .collect()
}

/// A row's values as text, which can be hashed.
fn texts(row: &SeedRow<'_>, positions: &[usize]) -> Vec<Option<String>> {
    positions
        .iter()
        .map(|&position| row.value(position).map(ToString::to_string))
        .collect()
}

/// A row's values by the names of their columns, or `None` if any is missing or NULL.
fn non_null_values(table: &Table, row: &SeedRow<'_>, positions: &[usize]) -> Option<Values> {
    positions
        .iter()
        .map(|&position| {
            let value = row.value(position).filter(|value| !value.is_null())?;
            Some((table.columns[position].name.clone(), value.clone()))
        })
        .collect()
}
