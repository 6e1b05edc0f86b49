//! Reads a field of a db-kit collection, which becomes a column.

use super::merge::MergedEntry;
use super::reference::plain_index;
use crate::Result;
use crate::schema::{Column, ColumnType, DefaultValue, TextSize};
use crate::schema_file::draft::{DraftIndex, DraftTable};
use crate::schema_file::format::knex_types::string_type;
use crate::schema_file::notes::ModelNotes;
use crate::schema_file::options::FileValue;

const TYPES: &[&str] = &[
    "string",
    "text",
    "int",
    "double",
    "bool",
    "date",
    "timestamp",
    "datetime",
];

const FIELD_OPTIONS: &[&str] = &[
    "type",
    "optional",
    "primary",
    "autoIncrement",
    "length",
    "default",
    "readOnly",
    "hidden",
    "multilang",
    "unique",
    "index",
    "virtual",
    "onUpdate",
    "null",
];

/// Adds the field's column to `table`. Returns the `$Other` that it refers to, if it does.
pub(super) fn read_field<'a>(
    table: &mut DraftTable<'a>,
    field: &MergedEntry<'a>,
) -> Result<Option<FileValue<'a>>> {
    field.check_options(FIELD_OPTIONS)?;
    if field.flag("virtual")? {
        return Ok(None);
    }

    let written_type = find_type(field)?;
    let type_name = written_type.text()?.to_lowercase();
    let Some(kind) = column_type(field, &type_name)? else {
        return Err(written_type.unknown("type", written_type.text()?, TYPES));
    };
    refuse_options_of_other_types(field, &type_name)?;

    let is_optional = field.boolean("optional")?.unwrap_or(true) || field.flag("null")?;
    let auto_increment = field.flag("autoIncrement")?;
    let column = Column {
        nullable: is_optional && !auto_increment,
        auto_increment,
        default: field.get("default").map(read_default),
        on_update: field.get("onUpdate").map(read_default),
        ..Column::new(field.name, kind)
    };
    table.add_column(field.place(), column);

    read_key_or_index(table, field)?;
    read_model_notes(&mut table.notes, field)?;

    if is_reference(&type_name) {
        Ok(Some(written_type))
    } else {
        Ok(None)
    }
}

fn is_reference(type_name: &str) -> bool {
    type_name.starts_with('$')
}

/// The type in the last part that has one, as an option or as the shorthand `name: string`.
fn find_type<'a>(field: &MergedEntry<'a>) -> Result<FileValue<'a>> {
    for part in field.parts.iter().rev() {
        if !part.value.is_map() {
            return Ok(part.value);
        }
        if let Some(written_type) = part.get("type") {
            return Ok(written_type);
        }
    }

    Err(field.place().error("this field has no `type`"))
}

/// Returns `None` for an unknown type.
fn column_type(field: &MergedEntry<'_>, type_name: &str) -> Result<Option<ColumnType>> {
    let kind = match type_name {
        "string" => string_type(field.number("length")?),
        "text" => ColumnType::Text(TextSize::Regular),
        "int" => ColumnType::Integer,
        "double" => ColumnType::Double(None),
        "bool" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "timestamp" => ColumnType::Timestamp(None),
        "datetime" => ColumnType::DateTime(None),
        // It gets the type of its target's key once all collections are read.
        _ if is_reference(type_name) => ColumnType::Integer,
        _ => return Ok(None),
    };

    Ok(Some(kind))
}

fn refuse_options_of_other_types(field: &MergedEntry<'_>, type_name: &str) -> Result<()> {
    // The `length` of an `int` is a width for display. It is allowed, and has no effect.
    if !matches!(type_name, "string" | "int") {
        refuse_unless_false(field, "length", type_name)?;
    }
    if !matches!(type_name, "string" | "text") {
        refuse_unless_false(field, "multilang", type_name)?;
    }
    if type_name != "int" {
        refuse_unless_false(field, "autoIncrement", type_name)?;
    }

    Ok(())
}

fn refuse_unless_false(field: &MergedEntry<'_>, key: &str, type_name: &str) -> Result<()> {
    if let Some(part) = field.part_with(key)
        && part.required(key)?.node.scalar() != Some("false")
    {
        return part.refuse(&[key], format_args!("for the type {type_name}"));
    }

    Ok(())
}

fn read_default(value: FileValue<'_>) -> DefaultValue {
    match value.node.scalar() {
        Some("CURRENT_TIMESTAMP") => DefaultValue::Now,
        _ => value.to_default(),
    }
}

fn read_key_or_index<'a>(table: &mut DraftTable<'a>, field: &MergedEntry<'a>) -> Result<()> {
    let name = field.name;

    if field.flag("primary")? {
        table.add_to_primary_key(name);
    } else if field.flag("unique")? {
        let index_name = format!("u_{}_{name}", table.name());
        table.add_index(field.place(), DraftIndex::unique(name).named(index_name));
    } else if field.flag("index")? {
        table.add_index(field.place(), plain_index(table, name));
    }

    Ok(())
}

fn read_model_notes(notes: &mut ModelNotes, field: &MergedEntry<'_>) -> Result<()> {
    if field.flag("hidden")? {
        notes.hidden_columns.push(field.name.to_owned());
    }
    if field.flag("readOnly")? {
        notes.read_only_columns.push(field.name.to_owned());
    }
    if field.flag("multilang")? {
        notes.multilang_columns.push(field.name.to_owned());
    }

    Ok(())
}
