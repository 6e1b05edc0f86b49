//! Reads the fixtures of Rails, which are maps from labels to rows.

use chrono::{SubsecRound, Utc};
use crc::{CRC_32_ISO_HDLC, Crc};

use super::convert::{Notation, convert_scalar};
use super::names::find_column;
use super::rows::{SeedCell, TableRows, is_integer, repeatable_uuid};
use super::sheet::{SheetReader, find_target};
use crate::schema::{Column, ColumnType};
use crate::text::document::{DocumentFile, DocumentNode, MapEntry, NodeValue};
use crate::{Result, Value};

/// Rails takes a row's id from the checksum of its label, modulo this.
const ID_MODULUS: u32 = (1 << 30) - 1;
static LABEL_CHECKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// The columns that get the current time.
const TIMESTAMPS: [&str; 2] = ["created_at", "updated_at"];

/// Rails runs a fixture as a template first. Unrun, the template's code would be stored as text.
pub(super) fn refuse_erb(source: &DocumentFile) -> Result<()> {
    let has_erb = |line: &str| line.contains("<%") && !line.trim_start().starts_with('#');

    match source.text.lines().position(has_erb) {
        Some(index) => Err(source.error(
            index + 1,
            "this is ERB, and Ruby is never run\n\
             hint: write the value itself, or save what `erb` makes of the file",
        )),
        None => Ok(()),
    }
}

pub(super) fn read_rows<'a>(
    source: &'a DocumentFile,
    rows: &[MapEntry],
    seeded: &mut TableRows<'a>,
) -> Result<()> {
    let mut reader = SheetReader::new(source, Notation::Rails);
    let ignored = ignored_labels(rows);
    let now = Utc::now().trunc_subsecs(0).to_rfc3339();

    for row in rows {
        let label = row.key.as_str();
        if ignored.contains(&label) {
            continue;
        }

        for field in row.value.entries().unwrap_or_default() {
            read_field(seeded, &mut reader, label, field)
                .map_err(|cause| reader.error(field.line, cause))?;
        }
        fill_in(seeded, label, &now).map_err(|cause| reader.error(row.line, cause))?;

        seeded.labels.pad_to(seeded.count);
        seeded.labels.push(&SeedCell::Value(label.into()));
        reader.finish_row(seeded, row.line)?;
    }

    Ok(())
}

/// The entries that are settings, or are only there to be merged into others.
fn ignored_labels(rows: &[MapEntry]) -> Vec<&str> {
    let mut labels = vec!["DEFAULTS", "_fixture"];

    let settings = rows.iter().find(|row| row.key == "_fixture");
    if let Some(ignore) = settings.and_then(|settings| settings.value.get("ignore")) {
        match &ignore.data {
            NodeValue::List(items) => labels.extend(items.iter().filter_map(DocumentNode::scalar)),
            _ => labels.extend(ignore.scalar()),
        }
    }

    labels
}

fn read_field<'a>(
    seeded: &mut TableRows<'a>,
    reader: &mut SheetReader<'a>,
    label: &str,
    field: &MapEntry,
) -> Result<(), String> {
    let table = seeded.table;
    let name = field.key.as_str();
    let mut value = field.value.clone();
    if let NodeValue::Text(text) = &mut value.data {
        *text = text.replace("$LABEL", label);
    }

    let id_column = match find_column(table, name) {
        Some(_) => None,
        None => find_column(table, &format!("{name}_id")),
    };
    let Some(position) = id_column else {
        return reader.read_field(seeded, name, &value);
    };

    // A label may be written as a symbol of Ruby.
    if let NodeValue::Text(text) = &mut value.data {
        *text = text.trim_start_matches(':').to_owned();
    }
    if find_target(table, name).is_ok() {
        return reader.read_field(seeded, name, &value);
    }

    // No foreign key says which table to look in, but the label alone gives the id.
    let column = &table.columns[position];
    let Some(mut other) = value.scalar() else {
        return reader.read_field(seeded, &column.name, &value);
    };
    if let Some((bare, class)) = other
        .strip_suffix(')')
        .and_then(|rest| rest.split_once('('))
        && let Some(type_column) = find_column(table, &format!("{name}_type"))
    {
        seeded.give(type_column, &SeedCell::Value(class.into()))?;
        other = bare.trim_end();
    }

    match id_of(other, column) {
        Some(id) => seeded.give(position, &SeedCell::Value(id)),
        None => Err(format!("`{}` cannot hold the id of a label", column.name)),
    }
}

/// Gives a row the id and the times that Rails would, unless it has its own.
fn fill_in(seeded: &mut TableRows<'_>, label: &str, now: &str) -> Result<(), String> {
    let table = seeded.table;

    for (position, column) in table.columns.iter().enumerate() {
        if seeded.is_given(position) || column.generated.is_some() {
            continue;
        }

        let value = if matches!(table.key(), [only] if *only == column.name) {
            id_of(label, column)
        } else if TIMESTAMPS.contains(&column.name.as_str()) {
            convert_scalar(now, false, &column.kind, Notation::Rails).ok()
        } else {
            None
        };
        if let Some(value) = value {
            seeded.give(position, &SeedCell::Value(value))?;
        }
    }

    Ok(())
}

fn id_of(label: &str, column: &Column) -> Option<Value> {
    if column.kind == ColumnType::Uuid {
        return Some(repeatable_uuid("", label).into());
    }

    let id = LABEL_CHECKSUM.checksum(label.as_bytes()) % ID_MODULUS;
    is_integer(&column.kind).then_some(Value::Int(id.into()))
}
