//! knex-yaml-schema: `Table: {properties: {field: type}}`.

use super::{Draft, DraftTable, refuse_misfits};
use crate::Result;
use crate::schema::{Column, ColumnType, DefaultValue, ForeignKey, TextSize};
use crate::schema_file::options::{Options, Place};
use crate::text::{singular, snake_case};

const TYPES: &[&str] = &[
    "pk",
    "fk",
    "ref",
    "number",
    "string",
    "uuid",
    "text",
    "boolean",
    "date",
    "datetime",
    "json",
    "enum",
    "timestamps",
    "originaltimestamps",
];

pub(super) fn read<'a>(roots: &[Place<'a>], draft: &mut Draft<'a>) -> Result<()> {
    let mut references = Vec::new();
    for (name, place) in roots
        .iter()
        .map(Place::entries)
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
    {
        let options = place.options(&[&["properties", "description", "notes", "data"]])?;
        // Rows are for seeding.
        if options.get("properties").is_none() && options.get("data").is_some() {
            continue;
        }
        let mut table = DraftTable::new(snake_case(name), place);
        table.table.comment = options
            .comment("description")?
            .or(options.comment("notes")?);
        for (field, entry) in options.required("properties")?.entries()? {
            if read_field(&mut table, &snake_case(field), entry)? == "fk" {
                references.push((draft.tables.len(), table.table.columns.len() - 1));
            }
        }
        draft.tables.push(table);
    }
    for (table, column) in references {
        link(draft, table, column);
    }
    Ok(())
}

/// `artist_id` points to `artist` or `artists`, and so does `lead_artist_id`.
fn link(draft: &mut Draft<'_>, table: usize, column: usize) {
    let (name, place) = (
        draft.tables[table].table.columns[column].name.clone(),
        draft.tables[table].columns[column],
    );
    let stem = name.strip_suffix("_id").unwrap_or(&name);
    let mut endings = std::iter::successors(Some(stem), |stem| Some(stem.split_once('_')?.1));
    let named = |wanted: &str| {
        draft
            .tables
            .iter()
            .map(|other| &other.table)
            .find(|other| other.name == wanted || singular(&other.name) == wanted)
    };
    let found = endings.find_map(named).and_then(|target| {
        Some((
            target.name.clone(),
            target.column(target.key().first()?)?.clone(),
        ))
    });
    match found {
        Some((target, key)) => {
            draft.tables[table].table.columns[column].kind = key.kind;
            draft.tables[table].foreign_key(
                place,
                &name,
                ForeignKey {
                    table: target,
                    references: vec![key.name],
                    ..ForeignKey::default()
                },
            );
        }
        None => draft.warnings.push(place.warning(format_args!(
            "`{name}` names no table of this file that has a `pk`, so it gets no constraint"
        ))),
    }
}

/// Gives the word of the field's type.
fn read_field<'a>(table: &mut DraftTable<'a>, name: &str, place: Place<'a>) -> Result<&'a str> {
    let (options, typed) = match place.node.entries() {
        Some(_) => place
            .options(&[&["type", "format", "size", "unique", "index", "description"]])
            .map(|options| (options, options.get("type")))?,
        None => (Options(place), Some(place)),
    };
    let written = typed.map_or(Ok("string"), |typed| typed.text())?;
    let word = if written.starts_with("enum") {
        "enum"
    } else {
        written
    };
    if !TYPES.contains(&word) {
        return Err(typed.unwrap_or(place).unknown("type", word, TYPES.to_vec()));
    }
    refuse_misfits(
        options,
        word,
        &[(&["format"], &["number"]), (&["size"], &["string"])],
    )?;
    let kind = match word {
        "timestamps" | "originaltimestamps" => {
            options.refuse(&["unique", "index", "description"], "for timestamps")?;
            let names = ["created_at", "updated_at"].map(|name| {
                format!(
                    "{}{name}",
                    if word == "timestamps" {
                        ""
                    } else {
                        "original_"
                    }
                )
            });
            names.iter().for_each(|name| {
                table.column(
                    place,
                    Column {
                        nullable: false,
                        default: Some(DefaultValue::Now),
                        ..Column::new(name, ColumnType::DateTime(Some(6)))
                    },
                )
            });
            table.notes.timestamps = table
                .notes
                .timestamps
                .take()
                .or((word == "timestamps").then_some(names));
            return Ok(word);
        }
        "pk" | "fk" | "uuid" => ColumnType::Uuid,
        "number"
            if options.get("format").map_or(Ok(false), |format| {
                format.one_of("format", &[("integer", false), ("float", true)])
            })? =>
        {
            ColumnType::Float(None)
        }
        "ref" | "number" => ColumnType::Integer,
        "string" => ColumnType::String(options.number("size")?.unwrap_or(255)),
        "text" => ColumnType::Text(TextSize::Regular),
        "boolean" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "datetime" => ColumnType::DateTime(None),
        "json" => ColumnType::Json,
        _ => ColumnType::Enum(
            enum_values(written).ok_or_else(|| place.error("write an enum as enum ['a', 'b']"))?,
        ),
    };
    let (is_key, is_reference) = (word == "pk", matches!(word, "fk" | "ref"));
    table.column(
        place,
        Column {
            nullable: !is_key && !is_reference,
            default: is_key.then_some(DefaultValue::Uuid),
            comment: options.comment("description")?,
            ..Column::new(name, kind)
        },
    );
    if is_key {
        table.key_part(name);
    }
    for (is_wanted, unique) in [
        (options.flag("unique")?, true),
        (options.flag("index")? || is_reference, false),
    ] {
        if is_wanted {
            table.index(place, None, vec![name.to_owned()], unique, None);
        }
    }
    Ok(word)
}

fn enum_values(written: &str) -> Option<Vec<String>> {
    let list = written
        .strip_prefix("enum")?
        .trim()
        .strip_prefix('[')?
        .strip_suffix(']')?;
    let parts: Vec<_> = list
        .split(if list.trim_start().starts_with('"') {
            '"'
        } else {
            '\''
        })
        .collect();
    let is_well_formed = parts.len() % 2 == 1
        && parts
            .iter()
            .step_by(2)
            .all(|between| matches!(between.trim(), "" | ","));
    is_well_formed.then(|| {
        parts
            .iter()
            .skip(1)
            .step_by(2)
            .map(ToString::to_string)
            .collect()
    })
}
