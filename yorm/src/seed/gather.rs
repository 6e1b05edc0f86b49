//! Matches the rows of data files to the database's tables and columns.

use std::collections::HashMap;

use super::convert::{Notation, convert};
use super::data_file::{DataFile, Sheet};
use super::names::{column_names, find_column, find_name, only_one};
use super::rows::{LookupReference, PositionReference, SeedCell, SeedRow, TableRows};
use crate::schema::{Column, DefaultValue, ForeignKey, Schema, Table};
use crate::text::document::{DocumentFile, DocumentNode, MapEntry, NodeValue};
use crate::text::{did_you_mean, fold_name, singular};
use crate::{Result, Value};

/// Gathers the rows of all files by table, in the order that the tables are first named.
pub(super) fn gather<'a>(schema: &'a Schema, files: &[&'a DataFile]) -> Result<Vec<TableRows<'a>>> {
    let mut tables: Vec<TableRows<'a>> = Vec::new();

    for file in files {
        for sheet in &file.sheets {
            let table = find_table(schema, &file.source, sheet)?;
            let rows = SheetReader::new(table, &file.source, sheet).read()?;

            let earlier = tables
                .iter_mut()
                .find(|seeded| seeded.table.name == table.name);
            match earlier {
                Some(seeded) => seeded.rows.extend(rows),
                None => tables.push(TableRows { table, rows }),
            }
        }
    }

    Ok(tables)
}

fn find_table<'a>(schema: &'a Schema, source: &DocumentFile, sheet: &Sheet) -> Result<&'a Table> {
    let known = schema.tables.iter().map(|table| table.name.as_str());

    for name in &sheet.table_names {
        if let Some(index) = find_name(name, known.clone()) {
            return Ok(&schema.tables[index]);
        }
    }

    let name = sheet.table_names.last().map_or("", String::as_str);
    let suggestion = did_you_mean(name, known);
    Err(source.error(
        sheet.line,
        format_args!("there is no table `{name}`{suggestion}"),
    ))
}

/// What the name of a field in a row stands for.
#[derive(Clone, Copy)]
struct FieldTarget<'a> {
    /// The position of the column that the field fills.
    position: usize,
    /// The foreign key to look through, if the field is a reference such as `author`.
    key: Option<&'a ForeignKey>,
    /// The `name` of `author.name`.
    by: Option<&'a str>,
}

/// Turns the rows of one sheet into rows of its table.
struct SheetReader<'a> {
    table: &'a Table,
    source: &'a DocumentFile,
    sheet: &'a Sheet,
    /// The cells of a row that has no fields.
    blank_row: Vec<SeedCell<'a>>,
    /// Rows repeat the same fields, so each name is matched only once.
    targets: HashMap<&'a str, FieldTarget<'a>>,
}

impl<'a> SheetReader<'a> {
    fn new(table: &'a Table, source: &'a DocumentFile, sheet: &'a Sheet) -> Self {
        let blank_row = table
            .columns
            .iter()
            .map(|column| default_cell(table, column))
            .collect();

        Self {
            table,
            source,
            sheet,
            blank_row,
            targets: HashMap::new(),
        }
    }

    fn read(mut self) -> Result<Vec<SeedRow<'a>>> {
        let sheet = self.sheet;
        let mut rows = Vec::with_capacity(sheet.rows.len());

        for (index, written) in sheet.rows.iter().enumerate() {
            rows.push(self.read_row(written, index + 1)?);
        }

        Ok(rows)
    }

    fn read_row(&mut self, written: &'a DocumentNode, number: usize) -> Result<SeedRow<'a>> {
        let mut row = SeedRow {
            source: self.source,
            line: written.line,
            number,
            cells: self.blank_row.clone(),
        };
        let mut is_given = vec![false; row.cells.len()];

        for field in written.entries().unwrap_or_default() {
            self.read_field(field, &mut row.cells, &mut is_given)
                .map_err(|cause| row.error_at(field.line, cause))?;
        }

        Ok(row)
    }

    fn read_field(
        &mut self,
        field: &'a MapEntry,
        cells: &mut [SeedCell<'a>],
        is_given: &mut [bool],
    ) -> Result<(), String> {
        let target = self.target(&field.key)?;
        let column = &self.table.columns[target.position];
        let notation = self.sheet.notation;

        let cell = if notation.is_csv() && is_blank(&field.value, column) {
            match value_of_blank(column, target) {
                Some(value) => SeedCell::Value(value),
                None => return Ok(()),
            }
        } else {
            read_cell(&field.value, target, column, notation)
                .map_err(|cause| format!("`{}`: {cause}", field.key))?
        };

        if is_given[target.position] {
            return Err(format!("the column `{}` is given twice", column.name));
        }
        is_given[target.position] = true;
        cells[target.position] = cell;

        Ok(())
    }

    fn target(&mut self, field: &'a str) -> Result<FieldTarget<'a>, String> {
        if let Some(known) = self.targets.get(field) {
            return Ok(*known);
        }

        let target = find_target(self.table, field)?;
        self.targets.insert(field, target);

        Ok(target)
    }
}

/// A field is a column if it can be, and otherwise a reference through a foreign key.
fn find_target<'a>(table: &'a Table, field: &'a str) -> Result<FieldTarget<'a>, String> {
    if let Some(position) = find_column(table, field) {
        if table.columns[position].generated.is_some() {
            return Err(format!(
                "the database computes `{field}`, so it cannot be given"
            ));
        }

        return Ok(FieldTarget {
            position,
            key: None,
            by: None,
        });
    }

    let (reference, by) = match field.split_once('.') {
        Some((reference, by)) => (reference, Some(by)),
        None => (field, None),
    };
    if let Some(key) = find_foreign_key(table, reference)
        && let Some(position) = find_column(table, &key.columns[0])
    {
        return Ok(FieldTarget {
            position,
            key: Some(key),
            by,
        });
    }

    let references = single_column_keys(table).map(|key| key.columns[0].trim_end_matches("_id"));
    let suggestion = did_you_mean(field, column_names(table).chain(references));
    Err(format!(
        "the table {} has no column `{field}`{suggestion}",
        table.name
    ))
}

/// `author` means the key on the column `author_id` or `author`, or else the only key to a table
/// `author` or `authors`.
fn find_foreign_key<'a>(table: &'a Table, reference: &str) -> Option<&'a ForeignKey> {
    let name = fold_name(reference);
    let name_with_id = format!("{name}id");

    let by_column = single_column_keys(table).find(|key| {
        let column = fold_name(&key.columns[0]);
        column == name_with_id || column == name
    });
    if by_column.is_some() {
        return by_column;
    }

    only_one(single_column_keys(table).filter(|key| {
        let target = fold_name(&key.table);
        target == name || singular(&target) == name
    }))
}

fn single_column_keys(table: &Table) -> impl Iterator<Item = &ForeignKey> {
    table
        .foreign_keys
        .iter()
        .filter(|key| key.columns.len() == 1)
}

/// What a row that leaves a column out gets for it. The value is filled in where it is known here,
/// because rows with the same columns can share a statement.
fn default_cell(table: &Table, column: &Column) -> SeedCell<'static> {
    let defaults_to_null =
        column.nullable && column.generated.is_none() && !table.key().contains(&column.name);

    match &column.default {
        Some(DefaultValue::Literal(text)) => {
            // A default is plain text whatever its column's type, just as a cell of CSV is.
            let written = DocumentNode {
                line: 0,
                data: NodeValue::Text(text.clone()),
            };
            convert(&written, &column.kind, Notation::Csv).map_or(SeedCell::Absent, SeedCell::Value)
        }
        None if defaults_to_null => SeedCell::Value(Value::Null),
        // Even a required column is left to the database, where a trigger may fill it.
        _ => SeedCell::Absent,
    }
}

/// Whether a cell of CSV holds nothing. Spaces count as something only in a column of text.
fn is_blank(written: &DocumentNode, column: &Column) -> bool {
    match written.scalar() {
        Some(text) if column.kind.is_text() => text.is_empty(),
        Some(text) => text.trim().is_empty(),
        None => false,
    }
}

/// What an empty cell of CSV stands for. `None` means that it is as if it were left out.
fn value_of_blank(column: &Column, target: FieldTarget<'_>) -> Option<Value> {
    if column.nullable || column.default.is_some() {
        return None;
    }
    if column.kind.is_text() {
        return Some("".into());
    }
    if column.auto_increment || target.key.is_some() {
        return None;
    }

    // This is refused later, as a required column without a value.
    Some(Value::Null)
}

fn read_cell<'a>(
    written: &'a DocumentNode,
    target: FieldTarget<'a>,
    column: &Column,
    notation: Notation,
) -> Result<SeedCell<'a>, String> {
    if let Some(reference) = written.scalar().and_then(parse_position) {
        return Ok(SeedCell::Position(reference));
    }

    if let Some(key) = target.key
        && written.data != NodeValue::Null
    {
        let (by, wanted) = match (target.by, written.entries()) {
            // `author: { name: Ada }` is another way to write `author.name: Ada`.
            (None, Some([only])) => (Some(only.key.as_str()), &only.value),
            (by, _) => (by, written),
        };
        return Ok(SeedCell::Lookup(LookupReference { key, by, wanted }));
    }

    convert(written, &column.kind, notation).map(SeedCell::Value)
}

/// Reads `<Table[n]>`.
fn parse_position(text: &str) -> Option<PositionReference<'_>> {
    let inside = text.strip_prefix('<')?.strip_suffix("]>")?;
    let (table, number) = inside.split_once('[')?;

    Some(PositionReference {
        table,
        number: number.parse().ok()?,
    })
}
