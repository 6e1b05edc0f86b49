//! The rows for one table, matched to its columns and converted.

use std::collections::HashMap;

use sha2::{Digest, Sha256};

use super::convert::convert;
use super::sheet::{DataFile, Sheet};
use crate::schema::{Column, ColumnType, DefaultValue, ForeignKey, Schema, Table};
use crate::text::document::{Data, Entry, Node, Source};
use crate::text::{did_you_mean, folded, singular};
use crate::{Error, Result, Value};

#[derive(Debug, Clone)]
pub(super) enum Cell<'a> {
    /// The column gets its default.
    Absent,
    Value(Value),
    /// `<Table[n]>`
    Position(&'a str, usize),
    /// The row of the key's table that has this in a column, which may be left to be guessed.
    Lookup {
        key: &'a ForeignKey,
        by: Option<&'a str>,
        wanted: &'a Node,
    },
}

pub(super) struct Row<'a> {
    source: &'a Source,
    line: usize,
    /// In its file, from 1.
    number: usize,
    /// One for each column of the table.
    pub(super) cells: Vec<Cell<'a>>,
}

pub(super) struct Rows<'a> {
    pub(super) table: &'a Table,
    pub(super) rows: Vec<Row<'a>>,
}

/// What a key of a row stands for.
#[derive(Clone, Copy)]
enum Target<'a> {
    Column(usize),
    Reference(usize, &'a ForeignKey, Option<&'a str>),
}

impl Row<'_> {
    pub(super) fn error(&self, message: impl std::fmt::Display) -> Error {
        self.source
            .error(self.line, format_args!("row {}: {message}", self.number))
    }

    pub(super) fn value(&self, column: usize) -> Option<&Value> {
        if let Cell::Value(value) = &self.cells[column] {
            Some(value)
        } else {
            None
        }
    }

    pub(super) fn file(&self) -> &std::path::Path {
        &self.source.path
    }
}

/// The one with just this name, or else the only one that differs in case and separators alone.
pub(super) fn position_of<'a>(
    wanted: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Option<usize> {
    let loose = folded(wanted);
    let mut similar = names
        .clone()
        .enumerate()
        .filter(|(_, name)| folded(name) == loose)
        .map(|(index, _)| index);
    names
        .clone()
        .position(|name| name == wanted)
        .or_else(|| similar.next().filter(|_| similar.next().is_none()))
}

pub(super) fn column_names(table: &Table) -> impl Iterator<Item = &str> + Clone {
    table.columns.iter().map(|column| column.name.as_str())
}

/// Gathers the rows of all files by table.
pub(super) fn gather<'a>(schema: &'a Schema, files: &[&'a DataFile]) -> Result<Vec<Rows<'a>>> {
    let names = || schema.tables.iter().map(|table| table.name.as_str());
    let mut all: Vec<Rows<'a>> = Vec::new();
    for (file, sheet) in files
        .iter()
        .flat_map(|file| file.sheets.iter().map(move |sheet| (file, sheet)))
    {
        let name = sheet.names.last().map_or("", String::as_str);
        let found = sheet
            .names
            .iter()
            .find_map(|name| position_of(name, names()));
        let table = &schema.tables[found.ok_or_else(|| {
            file.source.error(
                sheet.line,
                format_args!("there is no table `{name}`{}", did_you_mean(name, names())),
            )
        })?];
        let index = all
            .iter()
            .position(|rows| rows.table.name == table.name)
            .unwrap_or_else(|| {
                all.push(Rows {
                    table,
                    rows: Vec::new(),
                });
                all.len() - 1
            });
        all[index].add(&file.source, sheet)?;
    }
    Ok(all)
}

impl<'a> Rows<'a> {
    fn add(&mut self, source: &'a Source, sheet: &'a Sheet) -> Result<()> {
        let table = self.table;
        let blank: Vec<_> = table
            .columns
            .iter()
            .map(|column| unwritten(table, column))
            .collect();
        let mut targets = HashMap::new();
        for (index, node) in sheet.rows.iter().enumerate() {
            let mut row = Row {
                source,
                line: node.line,
                number: index + 1,
                cells: blank.clone(),
            };
            let mut is_given = vec![false; blank.len()];
            for entry in node.entries().unwrap_or_default() {
                let mistake = |cause: String| {
                    source.error(entry.line, format_args!("row {}: {cause}", index + 1))
                };
                let target = match targets.get(entry.key.as_str()) {
                    Some(target) => *target,
                    None => *targets
                        .entry(entry.key.as_str())
                        .or_insert(self.target(&entry.key).map_err(mistake)?),
                };
                let (Target::Column(place) | Target::Reference(place, ..)) = target;
                let column = &table.columns[place];
                if let Some(cell) = cell(entry, target, column, sheet.separator)
                    .map_err(|cause| mistake(format!("`{}`: {cause}", entry.key)))?
                {
                    if std::mem::replace(&mut is_given[place], true) {
                        return Err(mistake(format!(
                            "the column `{}` is given twice",
                            column.name
                        )));
                    }
                    row.cells[place] = cell;
                }
            }
            self.rows.push(row);
        }
        Ok(())
    }

    fn target(&self, key: &'a str) -> Result<Target<'a>, String> {
        let table = self.table;
        if let Some(place) = position_of(key, column_names(table)) {
            return table.columns[place].generated.as_ref().map_or(
                Ok(Target::Column(place)),
                |_| {
                    Err(format!(
                        "the database computes `{key}`, so it cannot be given"
                    ))
                },
            );
        }
        let (name, by) = key
            .split_once('.')
            .map_or((key, None), |(name, by)| (name, Some(by)));
        let (name, keys) = (folded(name), || {
            table
                .foreign_keys
                .iter()
                .filter(|key| key.columns.len() == 1)
        });
        let by_column = keys()
            .find(|key| [format!("{name}id"), name.clone()].contains(&folded(&key.columns[0])));
        let mut by_table = keys()
            .filter(|key| folded(&key.table) == name || singular(&folded(&key.table)) == name);
        let found = by_column.or_else(|| by_table.next().filter(|_| by_table.next().is_none()));
        (found.and_then(|key| {
            Some(Target::Reference(
                position_of(&key.columns[0], column_names(table))?,
                key,
                by,
            ))
        }))
        .ok_or_else(|| {
            let stems = keys().map(|key| key.columns[0].trim_end_matches("_id"));
            format!(
                "the table {} has no column `{key}`{}",
                table.name,
                did_you_mean(key, column_names(table).chain(stems))
            )
        })
    }

    /// Gives rows the keys that the database would, so that references need no trip to it, and a
    /// second run gives the same. `floor` is the highest id that stays in the table.
    pub(super) fn assign_keys(&mut self, floor: i64) {
        for (place, column) in self.table.columns.iter().enumerate() {
            let given = self
                .rows
                .iter()
                .filter_map(|row| row.value(place))
                .filter_map(|value| {
                    if let Value::Int(id) = value {
                        Some(*id)
                    } else {
                        None
                    }
                });
            let mut last = given.max().unwrap_or(0).max(floor);
            let is_uuid_key = column.kind == ColumnType::Uuid
                && column.default.is_some()
                && self.table.key().contains(&column.name);
            for row in self.rows.iter_mut().filter(|row| {
                (column.auto_increment || is_uuid_key)
                    && matches!(row.cells[place], Cell::Absent | Cell::Value(Value::Null))
            }) {
                last = last.saturating_add(1);
                row.cells[place] = Cell::Value(if column.auto_increment {
                    last.into()
                } else {
                    steady_uuid(&self.table.name, last).into()
                });
            }
        }
    }

    /// Refuses a row that the database would, while it is still known where the row came from.
    pub(super) fn check_required(&self) -> Result<()> {
        let required = || {
            self.table
                .columns
                .iter()
                .enumerate()
                .filter(|(_, column)| !column.nullable)
        };
        let lacking = self.rows.iter().find_map(|row| {
            Some((
                row,
                required()
                    .find(|(place, _)| row.value(*place).is_some_and(Value::is_null))?
                    .1,
            ))
        });
        lacking.map_or(Ok(()), |(row, column)| {
            Err(row.error(format_args!("`{}` needs a value", column.name)))
        })
    }
}

/// What a column that a row leaves out gets. Where it is known here, rows keep to the same columns.
fn unwritten(table: &Table, column: &Column) -> Cell<'static> {
    match &column.default {
        Some(DefaultValue::Literal(text)) => convert(
            &Node {
                line: 0,
                data: Data::Text(text.clone()),
            },
            &column.kind,
            Some(b','),
        )
        .map_or(Cell::Absent, Cell::Value),
        // A trigger may fill one that is required.
        None if column.nullable
            && column.generated.is_none()
            && !table.key().contains(&column.name) =>
        {
            Cell::Value(Value::Null)
        }
        _ => Cell::Absent,
    }
}

/// Gives nothing for an empty cell of a spreadsheet, which is as if it were left out.
fn cell<'a>(
    entry: &'a Entry,
    target: Target<'a>,
    column: &Column,
    separator: Option<u8>,
) -> Result<Option<Cell<'a>>, String> {
    let node = &entry.value;
    let position = |text: &'a str| {
        let (table, number) = text
            .strip_prefix('<')?
            .strip_suffix("]>")?
            .split_once('[')?;
        Some(Cell::Position(table, number.parse().ok()?))
    };
    if separator.is_some()
        && node.scalar().is_some_and(|text| {
            text.is_empty() || (!column.kind.is_text() && text.trim().is_empty())
        })
    {
        let is_empty_text = !column.nullable && column.default.is_none() && column.kind.is_text();
        let is_lacking = !column.nullable
            && column.default.is_none()
            && !column.auto_increment
            && matches!(target, Target::Column(_));
        return Ok((is_empty_text || is_lacking).then(|| {
            Cell::Value(if is_empty_text {
                "".into()
            } else {
                Value::Null
            })
        }));
    }
    Ok(Some(
        match (node.scalar().and_then(position), target, node.entries()) {
            (Some(position), ..) => position,
            (_, Target::Reference(_, key, None), Some([by])) => Cell::Lookup {
                key,
                by: Some(&by.key),
                wanted: &by.value,
            },
            (_, Target::Reference(_, key, by), _) if node.data != Data::Null => Cell::Lookup {
                key,
                by,
                wanted: node,
            },
            _ => Cell::Value(convert(node, &column.kind, separator)?),
        },
    ))
}

/// Looks random, and is the same on every run.
fn steady_uuid(table: &str, number: i64) -> uuid::Uuid {
    let hash = Sha256::digest(format!("{table}/{number}"));
    uuid::Builder::from_random_bytes(std::array::from_fn(|index| hash[index])).into_uuid()
}
