//! The rows that are to be inserted, with a cell for each column of their table.

use std::fmt::Display;
use std::path::Path;

use sha2::{Digest, Sha256};
use uuid::Uuid;

use crate::schema::{Column, ColumnType, ForeignKey, Table};
use crate::text::document::{DocumentFile, DocumentNode};
use crate::{Error, Result, Value};

/// What becomes of the rows that a table already has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LoadMode {
    /// They are deleted, as seeds do.
    Replace,
    /// They stay, as with a test's fixtures.
    Append,
}

/// What a row has for one column. References become values before the row is inserted.
#[derive(Debug, Clone)]
pub(super) enum SeedCell<'a> {
    /// The column is left out of the insert, and gets its default.
    Absent,
    Value(Value),
    Position(PositionReference<'a>),
    Lookup(LookupReference<'a>),
}

/// `<Table[n]>`: the nth row that the files give for a table.
#[derive(Debug, Clone, Copy)]
pub(super) struct PositionReference<'a> {
    /// As it was written, which may be the singular.
    pub(super) table: &'a str,
    /// Counted from 1.
    pub(super) number: usize,
}

/// `author.name: Ada`: the row at the far end of a foreign key that has a certain value.
#[derive(Debug, Clone, Copy)]
pub(super) struct LookupReference<'a> {
    pub(super) key: &'a ForeignKey,
    /// The column to look in, if the file names it.
    pub(super) by: Option<&'a str>,
    pub(super) wanted: &'a DocumentNode,
}

/// One row, which remembers where it was written.
pub(super) struct SeedRow<'a> {
    pub(super) source: &'a DocumentFile,
    pub(super) line: usize,
    /// Its position among the rows that its file lists for the table, from 1.
    pub(super) number: usize,
    /// One for each column of the table, in the table's order.
    pub(super) cells: Vec<SeedCell<'a>>,
}

impl SeedRow<'_> {
    /// An error that names the row's file, line and number.
    pub(super) fn error(&self, message: impl Display) -> Error {
        self.error_at(self.line, message)
    }

    /// The same for one line of a row that has several.
    pub(super) fn error_at(&self, line: usize, message: impl Display) -> Error {
        self.source
            .error(line, format_args!("row {}: {message}", self.number))
    }

    pub(super) fn file(&self) -> &Path {
        &self.source.path
    }

    /// The value for a column, unless it is absent or still a reference.
    pub(super) fn value(&self, position: usize) -> Option<&Value> {
        match &self.cells[position] {
            SeedCell::Value(value) => Some(value),
            _ => None,
        }
    }

    /// All its values, in the order of the columns.
    pub(super) fn values(&self) -> impl Iterator<Item = &Value> {
        (0..self.cells.len()).filter_map(|position| self.value(position))
    }

    /// Whether two rows of one table leave out the same columns.
    pub(super) fn has_same_columns(&self, other: &SeedRow<'_>) -> bool {
        let mut pairs = self.cells.iter().zip(&other.cells);
        pairs.all(|(a, b)| matches!(a, SeedCell::Absent) == matches!(b, SeedCell::Absent))
    }
}

/// The rows that all files together give for one table.
pub(super) struct TableRows<'a> {
    pub(super) table: &'a Table,
    pub(super) rows: Vec<SeedRow<'a>>,
}

/// The rows for the table with exactly this name, if the files name it.
pub(super) fn find_seeded<'t, 'a>(
    tables: &'t [TableRows<'a>],
    name: &str,
) -> Option<&'t TableRows<'a>> {
    tables.iter().find(|seeded| seeded.table.name == name)
}

impl TableRows<'_> {
    /// Gives rows the keys that the database would otherwise generate. References then need no
    /// query, and a second run gives the same keys. `last_id` is the highest id that stays in the
    /// table.
    pub(super) fn assign_keys(&mut self, last_id: i64) {
        let table = self.table;

        for (position, column) in table.columns.iter().enumerate() {
            if !column.auto_increment && !is_generated_uuid_key(table, column) {
                continue;
            }

            let mut id = self.highest_given_id(position).max(last_id);
            for row in &mut self.rows {
                let cell = &mut row.cells[position];
                if !matches!(cell, SeedCell::Absent | SeedCell::Value(Value::Null)) {
                    continue;
                }

                id = id.saturating_add(1);
                *cell = SeedCell::Value(if column.auto_increment {
                    id.into()
                } else {
                    repeatable_uuid(&table.name, id).into()
                });
            }
        }
    }

    fn highest_given_id(&self, position: usize) -> i64 {
        let ids = self
            .rows
            .iter()
            .filter_map(|row| match row.value(position) {
                Some(Value::Int(id)) => Some(*id),
                _ => None,
            });

        ids.max().unwrap_or(0)
    }

    /// Refuses a NULL in a required column. The database would too, but could not say which row of
    /// which file has it.
    pub(super) fn check_required(&self) -> Result<()> {
        for row in &self.rows {
            for (position, column) in self.table.columns.iter().enumerate() {
                if !column.nullable && row.value(position).is_some_and(Value::is_null) {
                    return Err(row.error(format_args!("`{}` needs a value", column.name)));
                }
            }
        }

        Ok(())
    }
}

fn is_generated_uuid_key(table: &Table, column: &Column) -> bool {
    column.kind == ColumnType::Uuid
        && column.default.is_some()
        && table.key().contains(&column.name)
}

/// A UUID that looks random, and is the same on every run.
fn repeatable_uuid(table: &str, number: i64) -> Uuid {
    let hash = Sha256::digest(format!("{table}/{number}"));
    let first_bytes = std::array::from_fn(|index| hash[index]);

    uuid::Builder::from_random_bytes(first_bytes).into_uuid()
}
