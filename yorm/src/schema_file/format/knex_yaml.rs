//! Reads knex-yaml-schema: `Table: {properties: {field: type}}`.

use super::knex_types::string_type;
use crate::Result;
use crate::schema::{Column, ColumnType, DefaultValue, Table, TextSize};
use crate::schema_file::draft::{DraftIndex, DraftSchema, DraftTable, foreign_key};
use crate::schema_file::notes::TimestampColumns;
use crate::schema_file::options::{FileValue, OptionMap, TypeOptions};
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

const FIELD_OPTIONS: &[&str] = &["type", "format", "size", "unique", "index", "description"];

const TYPE_OPTIONS: &[TypeOptions] = &[
    TypeOptions {
        options: &["format"],
        types: &["number"],
    },
    TypeOptions {
        options: &["size"],
        types: &["string"],
    },
];

const NUMBER_FORMATS: &[(&str, ColumnType)] = &[
    ("integer", ColumnType::Integer),
    ("float", ColumnType::Float(None)),
];

/// Timestamps have microseconds.
const TIMESTAMP_PRECISION: u32 = 6;

/// A column of the type `fk`, by its indexes in the draft. Its target may come later in the file.
struct UnlinkedColumn {
    table: usize,
    column: usize,
}

pub(super) fn read<'a>(roots: &[FileValue<'a>], draft: &mut DraftSchema<'a>) -> Result<()> {
    let mut unlinked = Vec::new();

    for root in roots {
        for (name, place) in root.entries()? {
            unlinked.extend(read_table(draft, name, place)?);
        }
    }

    for column in unlinked {
        link(draft, column);
    }

    Ok(())
}

fn read_table<'a>(
    draft: &mut DraftSchema<'a>,
    name: &str,
    place: FileValue<'a>,
) -> Result<Vec<UnlinkedColumn>> {
    let options = place.options(&["properties", "description", "notes", "data"])?;

    // An entry with only rows is a seed.
    if !options.has("properties") && options.has("data") {
        return Ok(Vec::new());
    }

    let mut table = DraftTable::new(snake_case(name), place);
    let description = options.comment("description")?;
    let notes = options.comment("notes")?;
    table.table.comment = description.or(notes);

    let mut unlinked = Vec::new();
    for (name, entry) in options.required("properties")?.entries()? {
        let field = KnexYamlField::read(entry)?;

        if field.type_name == "fk" {
            unlinked.push(UnlinkedColumn {
                table: draft.tables.len(),
                column: table.table.columns.len(),
            });
        }
        field.add_to(&mut table, &snake_case(name))?;
    }

    draft.tables.push(table);
    Ok(unlinked)
}

/// An entry of `properties`: a map of options, or just a type.
struct KnexYamlField<'a> {
    options: OptionMap<'a>,
    /// The type in full, such as `enum ['a', 'b']`.
    written_type: &'a str,
    /// One of `TYPES`.
    type_name: &'a str,
}

impl<'a> KnexYamlField<'a> {
    fn read(place: FileValue<'a>) -> Result<Self> {
        let type_place = if place.is_map() {
            place.options(FIELD_OPTIONS)?.get("type")
        } else {
            Some(place)
        };
        let written_type = match type_place {
            Some(type_place) => type_place.text()?,
            None => "string",
        };

        let type_name = if written_type.starts_with("enum") {
            "enum"
        } else {
            written_type
        };
        if !TYPES.contains(&type_name) {
            let place = type_place.unwrap_or(place);
            return Err(place.unknown("type", type_name, TYPES));
        }

        let options = place.unchecked_options();
        options.refuse_for_type(type_name, TYPE_OPTIONS)?;

        Ok(Self {
            options,
            written_type,
            type_name,
        })
    }

    fn add_to(&self, table: &mut DraftTable<'a>, name: &str) -> Result<()> {
        match self.type_name {
            "timestamps" => {
                table.notes.timestamps = Some(TimestampColumns::default());
                self.add_timestamps(table, ["created_at", "updated_at"])
            }
            "originaltimestamps" => {
                self.add_timestamps(table, ["original_created_at", "original_updated_at"])
            }
            _ => self.add_column(table, name),
        }
    }

    fn add_timestamps(&self, table: &mut DraftTable<'a>, names: [&str; 2]) -> Result<()> {
        self.options
            .refuse(&["unique", "index", "description"], "for timestamps")?;

        for name in names {
            let column = Column {
                nullable: false,
                default: Some(DefaultValue::Now),
                ..Column::new(name, ColumnType::DateTime(Some(TIMESTAMP_PRECISION)))
            };
            table.add_column(self.options.value, column);
        }

        Ok(())
    }

    fn add_column(&self, table: &mut DraftTable<'a>, name: &str) -> Result<()> {
        let place = self.options.value;
        let is_key = self.type_name == "pk";
        let is_reference = matches!(self.type_name, "fk" | "ref");

        let mut column = Column::new(name, self.column_type()?);
        column.nullable = !is_key && !is_reference;
        column.comment = self.options.comment("description")?;
        if is_key {
            column.default = Some(DefaultValue::Uuid);
            table.add_to_primary_key(name);
        }
        table.add_column(place, column);

        if self.options.flag("unique")? {
            table.add_index(place, DraftIndex::unique(name));
        }
        if self.options.flag("index")? || is_reference {
            table.add_index(place, DraftIndex::plain(name));
        }

        Ok(())
    }

    fn column_type(&self) -> Result<ColumnType> {
        Ok(match self.type_name {
            "pk" | "fk" | "uuid" => ColumnType::Uuid,
            "ref" => ColumnType::Integer,
            "number" => match self.options.get("format") {
                Some(format) => format.one_of("format", NUMBER_FORMATS)?,
                None => ColumnType::Integer,
            },
            "string" => string_type(self.options.number("size")?),
            "text" => ColumnType::Text(TextSize::Regular),
            "boolean" => ColumnType::Boolean,
            "date" => ColumnType::Date,
            "datetime" => ColumnType::DateTime(None),
            "json" => ColumnType::Json,
            // Of `TYPES`, only `enum` is left.
            _ => match parse_enum_values(self.written_type) {
                Some(values) => ColumnType::Enum(values),
                None => return Err(self.options.value.error("write an enum as enum ['a', 'b']")),
            },
        })
    }
}

/// Reads `enum ['a', 'b']`, with either kind of quotes.
fn parse_enum_values(written: &str) -> Option<Vec<String>> {
    let brackets = written.strip_prefix("enum")?.trim();
    let list = brackets.strip_prefix('[')?.strip_suffix(']')?;

    let has_double_quotes = list.trim_start().starts_with('"');
    let quote = if has_double_quotes { '"' } else { '\'' };
    if list.matches(quote).count() % 2 == 1 {
        return None;
    }

    let mut values = Vec::new();
    for (index, part) in list.split(quote).enumerate() {
        let is_inside_quotes = index % 2 == 1;

        if is_inside_quotes {
            values.push(part.to_owned());
        } else if !matches!(part.trim(), "" | ",") {
            return None;
        }
    }

    Some(values)
}

/// Gives an `fk` its foreign key, and the type of the key that it refers to.
fn link(draft: &mut DraftSchema<'_>, unlinked: UnlinkedColumn) {
    let owner = &draft.tables[unlinked.table];
    let name = &owner.table.columns[unlinked.column].name;
    let place = owner.column_places[unlinked.column];

    if let Some(target) = find_target(draft, name)
        && let Some(key_name) = target.key().first()
        && let Some(key_column) = target.column(key_name)
    {
        let kind = key_column.kind.clone();
        let key = foreign_key(name, &target.name, key_name);

        let owner = &mut draft.tables[unlinked.table];
        owner.table.columns[unlinked.column].kind = kind;
        owner.add_foreign_key(place, key);
    } else {
        draft.warnings.push(place.warning(format_args!(
            "`{name}` names no table of this file that has a `pk`, so it gets no constraint"
        )));
    }
}

/// `artist_id` refers to `artist` or `artists`, and so does `lead_artist_id`.
fn find_target<'d>(draft: &'d DraftSchema<'_>, column: &str) -> Option<&'d Table> {
    let mut ending = column.strip_suffix("_id").unwrap_or(column);

    loop {
        for table in &draft.tables {
            // The singular of `leaves` is `leaf`, but it may be `leave` too.
            let name = table.name();
            if name == ending || singular(name) == ending || name.strip_suffix('s') == Some(ending)
            {
                return Some(&table.table);
            }
        }

        (_, ending) = ending.split_once('_')?;
    }
}
