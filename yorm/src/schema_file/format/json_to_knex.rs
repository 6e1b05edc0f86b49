//! Reads json-to-knex: `{tables: [{name, columns: [{name, type, …}]}]}`.

use super::knex_types::{digits, increments, string_type, text_type};
use crate::Result;
use crate::schema::{Column, ColumnType, DefaultValue, ForeignKey};
use crate::schema_file::draft::{DraftIndex, DraftSchema, DraftTable, foreign_key};
use crate::schema_file::notes::TimestampColumns;
use crate::schema_file::options::{FileValue, OptionMap, TypeOptions, all_options};

const TYPES: &[&str] = &[
    "increments",
    "integer",
    "bigInteger",
    "float",
    "decimal",
    "string",
    "text",
    "binary",
    "boolean",
    "date",
    "time",
    "dateTime",
    "datetime",
    "json",
    "jsonb",
    "uuid",
    "enum",
    "enu",
    "timestamps",
    "index",
];

const COLUMN_OPTIONS: &[&str] = &[
    "nullable",
    "primary",
    "unique",
    "unsigned",
    "index",
    "default",
    "defaultTo",
    "references",
    "foreign",
    "inTable",
    "onDelete",
];

const TYPE_OPTIONS: &[TypeOptions] = &[
    TypeOptions {
        options: &["length"],
        types: &["string", "binary"],
    },
    TypeOptions {
        options: &["textType"],
        types: &["text"],
    },
    TypeOptions {
        options: &["precision"],
        types: &["float", "decimal", "time", "dateTime", "datetime", "date"],
    },
    TypeOptions {
        options: &["scale"],
        types: &["float", "decimal"],
    },
    TypeOptions {
        options: &["values"],
        types: &["enum", "enu"],
    },
    TypeOptions {
        options: &["columns", "indexType"],
        types: &["index"],
    },
];

pub(super) fn read<'a>(roots: &[FileValue<'a>], draft: &mut DraftSchema<'a>) -> Result<()> {
    for root in roots {
        let options = root.options(&["tables", "name", "$schema"])?;

        for table in options.required("tables")?.items()? {
            draft.tables.push(read_table(table)?);
        }
    }

    Ok(())
}

fn read_table(place: FileValue<'_>) -> Result<DraftTable<'_>> {
    let options = place.options(&["name", "columns"])?;
    let mut table = DraftTable::new(options.required("name")?.text()?, place);

    let common_options = [&["name", "type"], COLUMN_OPTIONS].concat();
    let known_options = all_options(&common_options, TYPE_OPTIONS);
    for entry in options.required("columns")?.items()? {
        read_entry(&mut table, entry.options(&known_options)?)?;
    }

    Ok(table)
}

/// An entry of `columns` is a column, a pair of timestamps, an index, or just a foreign key.
fn read_entry<'a>(table: &mut DraftTable<'a>, options: OptionMap<'a>) -> Result<()> {
    if !options.has("type")
        && let Some(column) = options.get("foreign")
        && let Some(references) = options.get("references")
    {
        let key = read_foreign_key(column.text()?, references, options)?;
        table.add_foreign_key(options.value, key);
        return Ok(());
    }

    let name = options.required("name")?.text()?;
    let written_type = options.required("type")?;
    let type_name = written_type.text()?;

    if !TYPES.contains(&type_name) {
        return Err(written_type.unknown("type", type_name, TYPES));
    }
    options.refuse_for_type(type_name, TYPE_OPTIONS)?;

    match type_name {
        "index" => read_index(table, name, options),
        "timestamps" => read_timestamps(table, options),
        _ => read_column(table, name, type_name, options),
    }
}

fn read_index<'a>(table: &mut DraftTable<'a>, name: &str, options: OptionMap<'a>) -> Result<()> {
    let mut only_for_columns = COLUMN_OPTIONS.to_vec();
    only_for_columns.retain(|option| *option != "unique");
    options.refuse(&only_for_columns, "for an index")?;

    let index = DraftIndex {
        name: Some(name.to_owned()),
        columns: options.required("columns")?.texts()?,
        unique: options.flag("unique")?,
        method: options.text("indexType")?,
    };
    table.add_index(options.value, index);

    Ok(())
}

fn read_timestamps<'a>(table: &mut DraftTable<'a>, options: OptionMap<'a>) -> Result<()> {
    options.refuse(COLUMN_OPTIONS, "for timestamps")?;

    let timestamps = TimestampColumns::default();
    for name in [&timestamps.created_at, &timestamps.updated_at] {
        table.add_column(options.value, Column::new(name, ColumnType::DateTime(None)));
    }
    table.notes.timestamps = Some(timestamps);

    Ok(())
}

fn read_column<'a>(
    table: &mut DraftTable<'a>,
    name: &str,
    type_name: &str,
    options: OptionMap<'a>,
) -> Result<()> {
    let place = options.value;
    let is_increments = type_name == "increments";

    let mut column = Column::new(name, read_type(type_name, options)?);
    column.default = options.either("default", "defaultTo")?.map(read_default);
    column.nullable = options.boolean("nullable")?.unwrap_or(true);
    column.unsigned = options.flag("unsigned")?;
    if is_increments {
        column = increments(name, ColumnType::Integer);
    }
    table.add_column(place, column);

    // `increments` is the primary key, and so needs no other index.
    if options.flag("primary")? || is_increments {
        table.add_to_primary_key(name);
    }
    if options.flag("unique")? && !is_increments {
        table.add_index(place, DraftIndex::unique(name));
    }
    if options.flag("index")? && !is_increments {
        let index_name = format!("{}_{name}", table.name());
        table.add_index(place, DraftIndex::plain(name).named(index_name));
    }

    let Some(references) = options.either("references", "foreign")? else {
        return options.refuse(&["inTable", "onDelete"], "without `references`");
    };
    table.add_foreign_key(references, read_foreign_key(name, references, options)?);

    Ok(())
}

fn read_type(type_name: &str, options: OptionMap<'_>) -> Result<ColumnType> {
    Ok(match type_name {
        "increments" | "integer" => ColumnType::Integer,
        "bigInteger" => ColumnType::BigInt,
        "float" => ColumnType::Float(Some(digits(options)?)),
        "decimal" => ColumnType::Decimal(Some(digits(options)?)),
        "string" => string_type(options.number("length")?),
        "text" => text_type(options)?,
        "binary" => ColumnType::Binary(options.number("length")?),
        "boolean" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "time" => ColumnType::Time(options.number("precision")?),
        "dateTime" | "datetime" => ColumnType::DateTime(options.number("precision")?),
        "json" => ColumnType::Json,
        "jsonb" => ColumnType::Jsonb,
        "uuid" => ColumnType::Uuid,
        // Of `TYPES`, only `enum` and `enu` are left.
        _ => ColumnType::Enum(options.required("values")?.texts()?),
    })
}

/// The format's documentation asks for SQL's quotes inside a string, as in `"'plain'"`. They are
/// not a part of the value.
fn read_default(value: FileValue<'_>) -> DefaultValue {
    if let Some(text) = value.node.scalar()
        && let Some(opened) = text.strip_prefix('\'')
        && let Some(inside) = opened.strip_suffix('\'')
    {
        return DefaultValue::Literal(inside.replace("''", "'"));
    }

    value.to_default()
}

fn read_foreign_key(
    column: &str,
    references: FileValue<'_>,
    options: OptionMap<'_>,
) -> Result<ForeignKey> {
    let target = options.required("inTable")?.text()?;

    let mut key = foreign_key(column, target, references.text()?);
    key.on_delete = options.action("onDelete")?;

    Ok(key)
}
