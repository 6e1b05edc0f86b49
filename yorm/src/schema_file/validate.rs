//! Checks that the parts of a schema file fit together, whatever its format.

use std::collections::HashSet;

use super::format::{Draft, DraftTable};
use super::options::Place;
use crate::Result;
use crate::schema::{DefaultValue, Table};
use crate::text::did_you_mean;
use crate::text::document::{Data, Node};

/// Postgres would cut a longer name short, and MySQL refuses one of 65.
const LONGEST_NAME: usize = 63;

pub(super) fn complete(draft: &mut Draft<'_>) -> Result<()> {
    let (mut names, mut index_names) = (HashSet::new(), HashSet::new());
    for table in &mut draft.tables {
        check_name(table.place, "table", &table.table.name, &mut names)?;
        check_columns(table)?;
        for (index, place) in table.table.indexes.iter_mut().zip(&table.indexes) {
            shorten(&mut index.name);
            check_name(*place, "index", &index.name, &mut index_names)?;
        }
        table
            .table
            .foreign_keys
            .iter_mut()
            .for_each(|key| shorten(&mut key.name));
        for (index, place) in table.table.indexes.iter().zip(&table.indexes) {
            must_have(&table.table, &index.columns, *place)?;
        }
    }
    (0..draft.tables.len()).try_for_each(|index| check_foreign_keys(draft, index))
}

fn check_name(place: Place<'_>, what: &str, name: &str, taken: &mut HashSet<String>) -> Result<()> {
    match name.len() {
        0 => Err(place.error(format_args!("this {what} has no name"))),
        1..=LONGEST_NAME if taken.insert(name.to_lowercase()) => Ok(()),
        1..=LONGEST_NAME => {
            Err(place.error(format_args!("there is another {what} named `{name}`")))
        }
        _ => Err(place.error(format_args!(
            "this name is longer than the limit of {LONGEST_NAME} bytes"
        ))),
    }
}

/// A name that was put together from others may be too long. It keeps its start, and gets a checksum.
fn shorten(name: &mut String) {
    if name.len() > LONGEST_NAME {
        let checksum = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(name.as_bytes());
        *name = format!(
            "{}_{checksum:08x}",
            &name[..name.floor_char_boundary(LONGEST_NAME - 9)]
        );
    }
}

fn must_have(table: &Table, columns: &[String], place: Place<'_>) -> Result<()> {
    match columns.iter().find(|name| table.column(name).is_none()) {
        Some(name) => Err(place.error(format_args!(
            "the table {} has no column `{name}`{}",
            table.name,
            did_you_mean(
                name,
                table.columns.iter().map(|column| column.name.as_str())
            )
        ))),
        None if columns.is_empty() => Err(place.error("this names no column")),
        None => Ok(()),
    }
}

fn check_columns(draft: &mut DraftTable<'_>) -> Result<()> {
    let (key, mut names) = (draft.table.key().to_vec(), HashSet::new());
    if draft.table.columns.is_empty() {
        return Err(draft.place.error("this table has no columns"));
    }
    for (column, place) in draft.table.columns.iter_mut().zip(&draft.columns) {
        check_name(*place, "column", &column.name, &mut names)?;
        column.nullable &= !key.contains(&column.name);
        if column.auto_increment && key != [column.name.as_str()] {
            return Err(
                place.error("a column that is counted up must be the table's whole primary key")
            );
        }
        if column.kind.values().is_some_and(|values| {
            values.is_empty() || values.iter().collect::<HashSet<_>>().len() < values.len()
        }) {
            return Err(place.error("an enum needs at least one value, and none twice"));
        }
        if let Some(DefaultValue::Literal(text)) = &mut column.default {
            let node = Node {
                line: 0,
                data: if column.kind.is_text() || text.parse::<f64>().is_err() {
                    Data::Text(text.clone())
                } else {
                    Data::Number(text.clone())
                },
            };
            let value = crate::seed::convert(&node, &column.kind, crate::seed::Notation::Typed).map_err(|cause| {
                place.error(format_args!("the default does not fit the column: {cause}"))
            })?;
            let stays_as_written = match value {
                crate::Value::Bytes(_) => true,
                crate::Value::Json(_) => serde_json::from_str::<serde_json::Value>(text).is_ok(),
                _ => false,
            };
            if !stays_as_written {
                *text = value.to_string();
            }
        }
    }
    Ok(())
}

/// A key to a table that the file does not have is left for the database to check.
fn check_foreign_keys(draft: &mut Draft<'_>, index: usize) -> Result<()> {
    for (key, place) in draft.tables[index]
        .table
        .foreign_keys
        .clone()
        .into_iter()
        .zip(draft.tables[index].foreign_keys.clone())
    {
        must_have(&draft.tables[index].table, &key.columns, place)?;
        let Some(target) = draft
            .tables
            .iter()
            .map(|other| &other.table)
            .find(|other| other.name == key.table)
        else {
            let suggestion = did_you_mean(
                &key.table,
                draft.tables.iter().map(|other| other.table.name.as_str()),
            );
            draft.warnings.push(place.warning(format_args!(
                "the table `{}` is not in this file, so the database must have it{suggestion}",
                key.table
            )));
            continue;
        };
        must_have(target, &key.references, place)?;
        if target.key() != key.references
            && !target
                .indexes
                .iter()
                .any(|index| index.unique && index.columns == key.references)
        {
            return Err(place.error(format_args!(
                "{}.{} is neither a key nor unique, so nothing can refer to it",
                key.table, key.references[0]
            )));
        }
        // MySQL needs two integers to be of one size and sign.
        let referred = target
            .column(&key.references[0])
            .cloned()
            .filter(|column| column.kind.is_integer());
        let own = draft.tables[index]
            .table
            .columns
            .iter_mut()
            .find(|column| column.name == key.columns[0] && column.kind.is_integer());
        if let Some((own, referred)) = own.zip(referred) {
            (own.kind, own.unsigned) = (referred.kind, referred.unsigned);
        }
    }
    Ok(())
}
