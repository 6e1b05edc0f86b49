//! Matches the fields of rows to the columns of their table.

use std::collections::HashMap;

use super::convert::{Notation, convert, convert_scalar};
use super::exact_json;
use super::names::{column_names, find_column, only_one};
use super::rows::{
    LookupField, LookupReference, PositionReference, RowOrigin, SeedCell, TableRows,
};
use crate::schema::{Column, ForeignKey, Table};
use crate::text::document::{DocumentFile, DocumentNode, NodeValue};
use crate::text::{did_you_mean, fold_name, singular};
use crate::{Error, Result, Value};

/// Each row takes a few bytes more than its text, which adds up if rows are very short.
const MAX_ROWS: usize = 50_000_000;

/// What the name of a field in a row stands for.
#[derive(Clone, Copy)]
pub(super) struct FieldTarget {
    /// The position of the column that the field fills.
    pub(super) position: usize,
    /// Its index in [`TableRows::lookups`], if the field is a reference such as `author`.
    pub(super) lookup: Option<usize>,
}

/// Turns one list of rows in a file into rows of its table.
pub(super) struct SheetReader<'a> {
    source: &'a DocumentFile,
    notation: Notation,
    rows_read: usize,
    /// Rows repeat the same fields, so each name is matched only once.
    targets: HashMap<String, FieldTarget>,
}

impl<'a> SheetReader<'a> {
    pub(super) fn new(source: &'a DocumentFile, notation: Notation) -> Self {
        Self {
            source,
            notation,
            rows_read: 0,
            targets: HashMap::new(),
        }
    }

    fn origin(&self, line: usize) -> RowOrigin<'a> {
        RowOrigin {
            source: self.source,
            line,
            number: self.rows_read + 1,
        }
    }

    /// An error in the row that is being read.
    pub(super) fn error(&self, line: usize, cause: String) -> Error {
        self.origin(line).error(cause)
    }

    pub(super) fn finish_row(&mut self, seeded: &mut TableRows<'a>, line: usize) -> Result<()> {
        if self.rows_read == MAX_ROWS {
            let cause = format!("this is past the limit of {MAX_ROWS} rows\nhint: split the file");
            return Err(self.error(line, cause));
        }

        seeded.finish_row(self.origin(line));
        self.rows_read += 1;
        Ok(())
    }

    pub(super) fn read_row(
        &mut self,
        seeded: &mut TableRows<'a>,
        row: &DocumentNode,
    ) -> Result<()> {
        for field in row.entries().unwrap_or_default() {
            self.read_field(seeded, &field.key, &field.value)
                .map_err(|cause| self.error(field.line, cause))?;
        }

        self.finish_row(seeded, row.line)
    }

    pub(super) fn read_field(
        &mut self,
        seeded: &mut TableRows<'a>,
        field: &str,
        written: &DocumentNode,
    ) -> Result<(), String> {
        let target = self.target(seeded, field)?;
        let column = &seeded.table.columns[target.position];

        // `author: { name: Ada }` is another way to write `author.name: Ada`.
        if let Some(lookup) = target.lookup
            && seeded.lookups[lookup].by.is_none()
            && let Some([only]) = written.entries()
        {
            return self.read_field(seeded, &format!("{field}.{}", only.key), &only.value);
        }

        let is_number = matches!(written.data, NodeValue::Number(_));
        let reference = written
            .scalar()
            .and_then(|text| as_reference(text, is_number, target));

        let cell = match reference {
            Some(reference) => Ok(reference),
            None if target.lookup.is_some() && written.data != NodeValue::Null => {
                Err("it takes one value, and not a list or a map".to_owned())
            }
            None => convert(written, &column.kind, self.notation)
                .map(|value| SeedCell::Value(exact_json::of_node(value, written))),
        };

        let cell = cell.map_err(|cause| format!("`{field}`: {cause}"))?;
        seeded.give(target.position, &cell)
    }

    /// What a cell of CSV stands for, unless it is blank or NULL.
    pub(super) fn read_text<'t>(
        &self,
        text: &'t str,
        target: FieldTarget,
        column: &Column,
    ) -> Result<SeedCell<'t>, String> {
        match as_reference(text, false, target) {
            Some(reference) => Ok(reference),
            None => convert_scalar(text, false, &column.kind, self.notation)
                .map(|value| SeedCell::Value(exact_json::of_text(value, text))),
        }
    }

    pub(super) fn target(
        &mut self,
        seeded: &mut TableRows<'a>,
        field: &str,
    ) -> Result<FieldTarget, String> {
        if let Some(known) = self.targets.get(field) {
            return Ok(*known);
        }

        let (position, key) = find_target(seeded.table, field)?;
        let mut lookup = None;
        if let Some(key) = key {
            lookup = Some(seeded.lookups.len());
            seeded.lookups.push(LookupField {
                key,
                by: field.split_once('.').map(|(_, by)| by.to_owned()),
                notation: self.notation,
            });
        }

        let target = FieldTarget { position, lookup };
        self.targets.insert(field.to_owned(), target);
        Ok(target)
    }
}

fn as_reference(text: &str, is_number: bool, target: FieldTarget) -> Option<SeedCell<'_>> {
    if let Some(reference) = parse_position(text) {
        return Some(SeedCell::Position(reference));
    }

    Some(SeedCell::Lookup(LookupReference {
        field: target.lookup?,
        wanted: text,
        is_number,
    }))
}

/// A field is a column if it can be, and otherwise a reference through a foreign key. Returns
/// the position of the column that it fills, and that key.
pub(super) fn find_target<'a>(
    table: &'a Table,
    field: &str,
) -> Result<(usize, Option<&'a ForeignKey>), String> {
    if let Some(position) = find_column(table, field) {
        if table.columns[position].generated.is_some() {
            return Err(format!(
                "the database computes `{field}`, so it cannot be given"
            ));
        }

        return Ok((position, None));
    }

    let reference = field.split_once('.').map_or(field, |(before, _)| before);
    if let Some(key) = find_foreign_key(table, reference)
        && let Some(position) = find_column(table, &key.columns[0])
    {
        return Ok((position, Some(key)));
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

/// What an empty cell of CSV stands for. `None` means that it is as if it were left out.
pub(super) fn value_of_blank(column: &Column, target: FieldTarget) -> Option<Value> {
    if column.nullable || column.default.is_some() {
        return None;
    }
    if column.kind.is_text() {
        return Some("".into());
    }
    if column.auto_increment || target.lookup.is_some() {
        return None;
    }

    // This is refused later, as a required column without a value.
    Some(Value::Null)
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
