//! The order that tables are filled in, and the references that no order can satisfy.
//!
//! A table comes after those that it refers to. Where tables refer to themselves or form a cycle,
//! some references point forward, at a row that is not there yet. Those are inserted as NULL, and
//! set once all rows are in.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::names::find_column;
use super::packed::{CellCursor, PackedCells};
use super::rows::{ColumnCursor, SeedCell, SeedColumn, TableRows, find_seeded};
use crate::schema::{ForeignKey, Table};
use crate::{Value, Values};

/// The references to later rows that go through one foreign key.
pub(super) struct PostponedKey<'a> {
    pub(super) table: &'a Table,
    columns: Vec<usize>,
    primary_key: Vec<usize>,
    /// For each reference, the primary key of its row and then what the columns are to hold.
    pub(super) cells: PackedCells,
}

impl PostponedKey<'_> {
    /// The next reference in `cells`: the key of its row, and the values to set.
    pub(super) fn read(&self, cursor: &mut CellCursor<'_>) -> Option<(Values, Values)> {
        let row_key = self.read_named(cursor, &self.primary_key)?;
        let values = self.read_named(cursor, &self.columns)?;

        Some((row_key, values))
    }

    fn read_named(&self, cursor: &mut CellCursor<'_>, positions: &[usize]) -> Option<Values> {
        if cursor.bytes_left() == 0 {
            return None;
        }

        let named = positions.iter().map(|&position| {
            let name = self.table.columns[position].name.clone();
            Some((name, cursor.read().into_value()?))
        });
        named.collect()
    }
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
) -> Vec<PostponedKey<'a>> {
    let mut postponed = Vec::new();

    for index in 0..tables.len() {
        // Without a primary key, a row could not be found again.
        if tables[index].table.key().is_empty() {
            continue;
        }

        for key in forward_keys(tables, index) {
            postponed.push(postpone_key(&mut tables[index], key));
        }
    }

    postponed
}

fn postpone_key<'a>(seeded: &mut TableRows<'a>, key: &ForeignKey) -> PostponedKey<'a> {
    let table = seeded.table;
    let mut postponed = PostponedKey {
        table,
        columns: positions(table, &key.columns),
        primary_key: positions(table, table.key()),
        cells: PackedCells::default(),
    };

    let mut referring = cursors_of(seeded, &postponed.columns);
    let mut referred = cursors_of(seeded, &positions(table, &key.references));
    let mut primary_key = cursors_of(seeded, &postponed.primary_key);
    let mut rewritten: Vec<_> = referring.iter().map(|_| SeedColumn::default()).collect();
    let mut earlier_rows = HashSet::new();

    for row in 0..seeded.count {
        let mut cells = read_row(&mut referring);
        let row_key = read_row(&mut primary_key);

        // A reference to an earlier row of the same table, or to the row itself, need not wait.
        if key.table == table.name {
            earlier_rows.insert(fingerprint(&read_row(&mut referred)));
        }

        if are_set(&cells) && are_set(&row_key) && !earlier_rows.contains(&fingerprint(&cells)) {
            for cell in row_key.iter().chain(&cells) {
                postponed.cells.push(cell);
            }
            cells.fill(SeedCell::Value(Value::Null));
        }

        for (column, cell) in rewritten.iter_mut().zip(&cells) {
            column.set(row, cell);
        }
    }

    for (&position, column) in postponed.columns.iter().zip(rewritten) {
        seeded.columns[position] = column;
    }
    postponed
}

fn positions(table: &Table, columns: &[String]) -> Vec<usize> {
    columns
        .iter()
        .filter_map(|name| find_column(table, name))
        .collect()
}

fn cursors_of<'p>(seeded: &'p TableRows<'_>, positions: &[usize]) -> Vec<ColumnCursor<'p>> {
    positions
        .iter()
        .map(|&position| seeded.cursor(position))
        .collect()
}

fn read_row<'p>(columns: &mut [ColumnCursor<'p>]) -> Vec<SeedCell<'p>> {
    columns.iter_mut().map(ColumnCursor::read).collect()
}

/// Whether none is missing or NULL.
fn are_set(cells: &[SeedCell<'_>]) -> bool {
    cells
        .iter()
        .all(|cell| matches!(cell, SeedCell::Value(value) if !value.is_null()))
}

/// Stands for a key in less memory. Should two keys share one, a reference is inserted too early,
/// and the database refuses it.
fn fingerprint(cells: &[SeedCell<'_>]) -> u64 {
    let mut hasher = DefaultHasher::new();

    for cell in cells {
        if let SeedCell::Value(value) = cell {
            value.to_string().hash(&mut hasher);
        }
    }

    hasher.finish()
}
