//! json-to-knex: `{tables: [{name, columns: [{name, type, …}]}]}`.

use super::{Draft, DraftTable, counted, digits, refuse_misfits, text_size};
use crate::Result;
use crate::schema::{Column, ColumnType, DefaultValue, ForeignKey};
use crate::schema_file::options::{Options, Place, literal};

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
const OF_A_COLUMN: &[&str] = &[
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
const OF_A_TYPE: &[(&[&str], &[&str])] = &[
    (&["length"], &["string", "binary"]),
    (&["textType"], &["text"]),
    (
        &["precision"],
        &["float", "decimal", "time", "dateTime", "datetime", "date"],
    ),
    (&["scale"], &["float", "decimal"]),
    (&["values"], &["enum", "enu"]),
    (&["columns", "indexType"], &["index"]),
];

pub(super) fn read<'a>(root: Place<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let known = OF_A_TYPE
        .iter()
        .flat_map(|(keys, _)| keys.iter().copied())
        .collect::<Vec<_>>();
    for place in root
        .options(&[&["tables", "name", "$schema"]])?
        .required("tables")?
        .items()?
    {
        let options = place.options(&[&["name", "columns"]])?;
        let mut table = DraftTable::new(options.required("name")?.text()?, place);
        for entry in options.required("columns")?.items()? {
            read_entry(
                &mut table,
                entry.options(&[&["name", "type"], OF_A_COLUMN, &known])?,
            )?;
        }
        draft.tables.push(table);
    }
    Ok(())
}

fn foreign_key(options: Options<'_>, references: Place<'_>) -> Result<ForeignKey> {
    Ok(ForeignKey {
        table: options.required("inTable")?.text()?.to_owned(),
        references: vec![references.text()?.to_owned()],
        on_delete: options.action("onDelete")?,
        ..ForeignKey::default()
    })
}

fn read_entry<'a>(table: &mut DraftTable<'a>, options: Options<'a>) -> Result<()> {
    let place = options.0;
    if let (None, Some(column), Some(references)) = (
        options.get("type"),
        options.get("foreign"),
        options.get("references"),
    ) {
        table.foreign_key(place, column.text()?, foreign_key(options, references)?);
        return Ok(());
    }
    let (name, word) = (
        options.required("name")?.text()?,
        options.required("type")?.text()?,
    );
    if !TYPES.contains(&word) {
        return Err(options
            .required("type")?
            .unknown("type", word, TYPES.to_vec()));
    }
    refuse_misfits(options, word, OF_A_TYPE)?;
    let kind = match word {
        "index" => {
            options.refuse(
                &OF_A_COLUMN
                    .iter()
                    .copied()
                    .filter(|key| *key != "unique")
                    .collect::<Vec<_>>(),
                "for an index",
            )?;
            table.index(
                place,
                Some(name.to_owned()),
                options.required("columns")?.texts()?,
                options.flag("unique")?,
                options.text("indexType")?,
            );
            return Ok(());
        }
        "timestamps" => {
            options.refuse(OF_A_COLUMN, "for timestamps")?;
            let names = ["created_at", "updated_at"].map(str::to_owned);
            names.iter().for_each(|name| {
                table.column(place, Column::new(name, ColumnType::DateTime(None)))
            });
            table.notes.timestamps = Some(names);
            return Ok(());
        }
        "increments" | "integer" => ColumnType::Integer,
        "bigInteger" => ColumnType::BigInt,
        "float" => ColumnType::Float(digits(options)?),
        "decimal" => ColumnType::Decimal(digits(options)?),
        "string" => ColumnType::String(options.number("length")?.unwrap_or(255)),
        "text" => text_size(options)?,
        "binary" => ColumnType::Binary(options.number("length")?),
        "boolean" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "time" => ColumnType::Time(options.number("precision")?),
        "dateTime" | "datetime" => ColumnType::DateTime(options.number("precision")?),
        "json" => ColumnType::Json,
        "jsonb" => ColumnType::Jsonb,
        "uuid" => ColumnType::Uuid,
        _ => ColumnType::Enum(options.required("values")?.texts()?),
    };
    // The format's documentation asks for quotes inside a string.
    let unquote = |default| match default {
        DefaultValue::Literal(text)
            if text.len() > 1 && text.starts_with('\'') && text.ends_with('\'') =>
        {
            DefaultValue::Literal(text[1..text.len() - 1].replace("''", "'"))
        }
        other => other,
    };
    let default = options
        .either("default", "defaultTo")?
        .map(literal)
        .map(unquote);
    let plain = Column {
        nullable: options.flag_or("nullable", true)?,
        unsigned: options.flag("unsigned")?,
        default,
        ..Column::new(name, kind)
    };
    let is_counted = word == "increments";
    table.column(
        place,
        if is_counted {
            counted(name, ColumnType::Integer, true)
        } else {
            plain
        },
    );
    if options.flag("primary")? || is_counted {
        table.key_part(name);
    }
    if options.flag("unique")? && !is_counted {
        table.index(place, None, vec![name.to_owned()], true, None);
    }
    if options.flag("index")? && !is_counted {
        table.index(
            place,
            Some(format!("{}_{name}", table.table.name)),
            vec![name.to_owned()],
            false,
            None,
        );
    }
    match options.either("references", "foreign")? {
        Some(references) => table.foreign_key(references, name, foreign_key(options, references)?),
        None => options.refuse(&["inTable", "onDelete"], "without `references`")?,
    }
    Ok(())
}
