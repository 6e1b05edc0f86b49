//! The rows that are to be inserted, kept column by column.

use std::fmt::Display;
use std::path::Path;

use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::convert::Notation;
use super::packed::{CellCursor, PackedCells, read_number, write_number};
use crate::schema::{Column, ColumnType, DefaultValue, ForeignKey, Table};
use crate::text::document::DocumentFile;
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

impl SeedCell<'_> {
    /// The value, unless it is absent or still a reference.
    pub(super) fn into_value(self) -> Option<Value> {
        match self {
            SeedCell::Value(value) => Some(value),
            _ => None,
        }
    }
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
    /// Its index in [`TableRows::lookups`].
    pub(super) field: usize,
    pub(super) wanted: &'a str,
    /// It was written as a number of JSON or YAML.
    pub(super) is_number: bool,
}

/// What the lookups in one field of a file have in common.
pub(super) struct LookupField<'a> {
    pub(super) key: &'a ForeignKey,
    /// The column to look in, if the file names it.
    pub(super) by: Option<String>,
    pub(super) notation: Notation,
}

/// Where a row was written.
#[derive(Clone, Copy)]
pub(super) struct RowOrigin<'a> {
    pub(super) source: &'a DocumentFile,
    pub(super) line: usize,
    /// Its position among the rows that its file lists for the table, from 1.
    pub(super) number: usize,
}

impl RowOrigin<'_> {
    /// An error that names the row's file, line and number.
    pub(super) fn error(&self, message: impl Display) -> Error {
        self.source
            .error(self.line, format_args!("row {}: {message}", self.number))
    }
}

/// One row, unpacked to be inserted.
pub(super) struct SeedRow<'a> {
    pub(super) origin: RowOrigin<'a>,
    /// One for each column of the table, in the table's order. `None` gets the column's default.
    pub(super) cells: Vec<Option<Value>>,
}

impl SeedRow<'_> {
    pub(super) fn error(&self, message: impl Display) -> Error {
        self.origin.error(message)
    }

    pub(super) fn file(&self) -> &Path {
        &self.origin.source.path
    }

    pub(super) fn value(&self, position: usize) -> Option<&Value> {
        self.cells[position].as_ref()
    }

    /// All its values, in the order of the columns.
    pub(super) fn values(&self) -> impl Iterator<Item = &Value> {
        self.cells.iter().flatten()
    }

    /// For each column, whether the row has a value for it.
    pub(super) fn shape(&self) -> impl Iterator<Item = bool> {
        self.cells.iter().map(Option::is_some)
    }
}

/// The rows that all files together give for one table.
pub(super) struct TableRows<'a> {
    pub(super) table: &'a Table,
    pub(super) count: usize,
    /// One for each column of the table, in the table's order.
    pub(super) columns: Vec<SeedColumn>,
    pub(super) lookups: Vec<LookupField<'a>>,
    /// The names that Rails fixtures give their rows.
    pub(super) labels: PackedCells,
    /// Each run of rows that follow one another in a file: its first row, and its length.
    runs: Vec<(RowOrigin<'a>, usize)>,
    /// For each row, how many lines it is from the one before.
    line_steps: Vec<u8>,
    last_line: usize,
}

/// The cells of one column, and what later steps would otherwise search them for.
#[derive(Default)]
pub(super) struct SeedColumn {
    pub(super) cells: PackedCells,
    pub(super) has_references: bool,
    first_null: Option<usize>,
    highest_int: i64,
}

impl SeedColumn {
    /// Sets the cell of a row that comes after all that have one.
    pub(super) fn set(&mut self, row: usize, cell: &SeedCell<'_>) {
        match cell {
            SeedCell::Absent => return,
            SeedCell::Value(Value::Null) => self.first_null = self.first_null.or(Some(row)),
            SeedCell::Value(Value::Int(int)) => self.highest_int = self.highest_int.max(*int),
            SeedCell::Value(_) => {}
            SeedCell::Position(_) | SeedCell::Lookup(_) => self.has_references = true,
        }

        self.cells.pad_to(row);
        self.cells.push(cell);
    }
}

/// Reads a column, with `fallback` in place of its absent cells.
pub(super) struct ColumnCursor<'p> {
    pub(super) cells: CellCursor<'p>,
    pub(super) fallback: Option<Value>,
}

impl<'p> ColumnCursor<'p> {
    pub(super) fn read(&mut self) -> SeedCell<'p> {
        match (self.cells.read(), &self.fallback) {
            (SeedCell::Absent, Some(value)) => SeedCell::Value(value.clone()),
            (cell, _) => cell,
        }
    }
}

/// The rows for the table with exactly this name, if the files name it.
pub(super) fn find_seeded<'t, 'a>(
    tables: &'t [TableRows<'a>],
    name: &str,
) -> Option<&'t TableRows<'a>> {
    tables.iter().find(|seeded| seeded.table.name == name)
}

impl<'a> TableRows<'a> {
    pub(super) fn new(table: &'a Table) -> Self {
        Self {
            table,
            count: 0,
            columns: table
                .columns
                .iter()
                .map(|_| SeedColumn::default())
                .collect(),
            lookups: Vec::new(),
            labels: PackedCells::default(),
            runs: Vec::new(),
            line_steps: Vec::new(),
            last_line: 0,
        }
    }

    /// Whether the row that is being read has a cell for a column.
    pub(super) fn is_given(&self, position: usize) -> bool {
        self.columns[position].cells.len() > self.count
    }

    /// Gives a cell to the row that is being read.
    pub(super) fn give(&mut self, position: usize, cell: &SeedCell<'_>) -> Result<(), String> {
        if self.is_given(position) {
            let name = &self.table.columns[position].name;
            return Err(format!("the column `{name}` is given twice"));
        }

        self.columns[position].set(self.count, cell);
        Ok(())
    }

    /// Ends the row that is being read.
    pub(super) fn finish_row(&mut self, origin: RowOrigin<'a>) {
        match self.runs.last_mut() {
            Some((first, len))
                if std::ptr::eq(first.source, origin.source)
                    && first.number + *len == origin.number =>
            {
                *len += 1;
            }
            _ => self.runs.push((origin, 1)),
        }

        let step = origin.line as i128 - self.last_line as i128;
        write_number(&mut self.line_steps, step);
        self.last_line = origin.line;
        self.count += 1;
    }

    pub(super) fn origins(&self) -> impl Iterator<Item = RowOrigin<'a>> + Send {
        OriginCursor {
            runs: &self.runs,
            index_in_run: 0,
            line_steps: &self.line_steps,
            line: 0,
        }
    }

    /// An error that names the row at `index`.
    pub(super) fn error(&self, index: usize, message: impl Display) -> Error {
        match self.origins().nth(index) {
            Some(origin) => origin.error(message),
            None => Error::invalid(message.to_string()),
        }
    }

    pub(super) fn cursor(&self, position: usize) -> ColumnCursor<'_> {
        ColumnCursor {
            cells: self.columns[position].cells.cursor_at(0),
            fallback: certain_default(self.table, &self.table.columns[position]),
        }
    }

    /// Gives rows the keys that the database would otherwise generate. References then need no
    /// query, and a second run gives the same keys. `last_id` is the highest id that stays in the
    /// table.
    pub(super) fn assign_keys(&mut self, last_id: i64) {
        let table = self.table;

        for (position, column) in table.columns.iter().enumerate() {
            if !column.auto_increment && !is_generated_uuid_key(table, column) {
                continue;
            }

            let mut id = self.columns[position].highest_int.max(last_id);
            let mut given = self.columns[position].cells.cursor_at(0);
            let mut keys = SeedColumn::default();

            for row in 0..self.count {
                let mut cell = given.read();
                if matches!(cell, SeedCell::Absent | SeedCell::Value(Value::Null)) {
                    id = id.saturating_add(1);
                    cell = SeedCell::Value(if column.auto_increment {
                        id.into()
                    } else {
                        repeatable_uuid(&table.name, id).into()
                    });
                }
                keys.set(row, &cell);
            }

            self.columns[position] = keys;
        }
    }

    /// Refuses a NULL in a required column. The database would too, but could not say which row of
    /// which file has it.
    pub(super) fn check_required(&self) -> Result<()> {
        for (column, seeded) in self.table.columns.iter().zip(&self.columns) {
            if !column.nullable
                && let Some(row) = seeded.first_null
            {
                return Err(self.error(row, format_args!("`{}` needs a value", column.name)));
            }
        }

        Ok(())
    }
}

struct OriginCursor<'t, 'a> {
    runs: &'t [(RowOrigin<'a>, usize)],
    index_in_run: usize,
    line_steps: &'t [u8],
    line: i128,
}

impl<'a> Iterator for OriginCursor<'_, 'a> {
    type Item = RowOrigin<'a>;

    fn next(&mut self) -> Option<RowOrigin<'a>> {
        let (&(first, len), later) = self.runs.split_first()?;
        let number = first.number + self.index_in_run;
        self.line += read_number(&mut self.line_steps);

        self.index_in_run += 1;
        if self.index_in_run == len {
            self.runs = later;
            self.index_in_run = 0;
        }

        Some(RowOrigin {
            source: first.source,
            line: self.line as usize,
            number,
        })
    }
}

/// A column's default, if it is NULL, an integer or a boolean. Rows that have it filled in can
/// share a statement with rows that give the column. Any other default is left to the database,
/// whose catalog may not print it exactly.
fn certain_default(table: &Table, column: &Column) -> Option<Value> {
    match (&column.default, &column.kind) {
        (Some(DefaultValue::Literal(text)), ColumnType::Boolean) => match text.as_str() {
            "true" | "1" => Some(true.into()),
            "false" | "0" => Some(false.into()),
            _ => None,
        },
        (Some(DefaultValue::Literal(text)), kind) if is_integer(kind) => {
            text.parse().ok().map(Value::Int)
        }
        // A type that is not known here may be a domain, with a default of its own.
        (Some(_), _) | (None, ColumnType::Specific(_)) => None,
        (None, _) => {
            let is_plain = column.generated.is_none() && !table.key().contains(&column.name);
            (column.nullable && is_plain).then_some(Value::Null)
        }
    }
}

pub(super) fn is_integer(kind: &ColumnType) -> bool {
    use ColumnType::{BigInt, Integer, MediumInt, SmallInt, TinyInt};

    matches!(kind, TinyInt | SmallInt | MediumInt | Integer | BigInt)
}

fn is_generated_uuid_key(table: &Table, column: &Column) -> bool {
    column.kind == ColumnType::Uuid
        && column.default.is_some()
        && table.key().contains(&column.name)
}

/// A UUID that looks random, and is the same on every run.
pub(super) fn repeatable_uuid(table: &str, number: impl Display) -> Uuid {
    let hash = Sha256::digest(format!("{table}/{number}"));
    let first_bytes = std::array::from_fn(|index| hash[index]);

    uuid::Builder::from_random_bytes(first_bytes).into_uuid()
}
