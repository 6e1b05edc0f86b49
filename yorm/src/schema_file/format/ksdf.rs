//! Reads knex-schemer's KSDF: `{table: {column: {type, …}}}`.

use super::knex_types::{digits, increments, string_type, text_type};
use crate::Result;
use crate::schema::{Column, ColumnType, CustomType, DefaultValue};
use crate::schema_file::draft::{DraftIndex, DraftSchema, DraftTable, foreign_key};
use crate::schema_file::notes::{WrittenRelation, WrittenRelationKind};
use crate::schema_file::options::{FileValue, OptionMap, TypeOptions, all_options};

const TYPES: &[&str] = &[
    "integer",
    "bigInteger",
    "boolean",
    "date",
    "time",
    "uuid",
    "string",
    "text",
    "binary",
    "float",
    "decimal",
    "dateTime",
    "timestamp",
    "json",
    "enum",
];

const COLUMN_OPTIONS: &[&str] = &[
    "type",
    "value",
    "extension",
    "nullable",
    "increments",
    "primary",
    "unique",
    "compositeUnique",
    "index",
    "indexName",
    "indexType",
    "references",
    "inTable",
    "onDelete",
    "onUpdate",
    "defaultTo",
    "comment",
    "first",
    "after",
    "unsigned",
    "ignore",
];

const TYPE_OPTIONS: &[TypeOptions] = &[
    TypeOptions {
        options: &["size"],
        types: &["string"],
    },
    TypeOptions {
        options: &["textType"],
        types: &["text"],
    },
    TypeOptions {
        options: &["length"],
        types: &["binary"],
    },
    TypeOptions {
        options: &["precision", "scale"],
        types: &["float", "decimal"],
    },
    TypeOptions {
        options: &["standard"],
        types: &["timestamp"],
    },
    TypeOptions {
        options: &["jsonb"],
        types: &["json"],
    },
    TypeOptions {
        options: &["values"],
        types: &["enum"],
    },
];

/// An entry with one of these keys is a relation, and makes no column.
const RELATIONS: &[(&str, WrittenRelationKind)] = &[
    ("hasOne", WrittenRelationKind::HasOne),
    ("hasMany", WrittenRelationKind::HasMany),
    ("belongsTo", WrittenRelationKind::BelongsTo),
    ("belongsToMany", WrittenRelationKind::BelongsToMany),
    ("morphOne", WrittenRelationKind::MorphOne),
    ("morphMany", WrittenRelationKind::MorphMany),
    ("morphTo", WrittenRelationKind::MorphTo),
];

/// The options of a relation, by their names in KSDF and in `#[yorm(…)]`.
const RELATION_OPTIONS: &[(&str, &str)] = &[
    ("foreignKey", "foreign_key"),
    ("otherKey", "other_key"),
    ("junction", "pivot"),
    ("morphName", "morph"),
];

/// An entry with one of these keys is for a model layer in JavaScript, and makes no column.
const MODEL_LAYER_KEYS: &[&str] = &["extendProto", "extendClass", "virtuals"];

/// Options of a column that mean something only to such a model layer. They are kept as extensions.
const MODEL_LAYER_OPTIONS: &[&str] = &["compositeId"];

pub(super) fn read<'a>(roots: &[FileValue<'a>], draft: &mut DraftSchema<'a>) -> Result<()> {
    for root in roots {
        for (name, value) in root.entries()? {
            if is_extension(name) {
                keep_extension(draft, &[name], value);
            } else {
                read_table(draft, name, value)?;
            }
        }
    }

    Ok(())
}

fn is_extension(key: &str) -> bool {
    key.starts_with('_')
}

fn keep_extension(draft: &mut DraftSchema<'_>, path: &[&str], value: FileValue<'_>) {
    let path = path.iter().map(ToString::to_string).collect();

    draft.extensions.insert(path, value.node.to_json());
}

fn read_table<'a>(draft: &mut DraftSchema<'a>, name: &str, place: FileValue<'a>) -> Result<()> {
    let mut table = DraftTable::new(name, place);

    for (key, entry) in place.entries()? {
        let options = entry.unchecked_options();

        if let Some(relation) = read_relation(key, options)? {
            // Its other options are for a model layer, which finds them in the extension.
            keep_extension(draft, &[name, key], entry);
            table.notes.relations.push(relation);
        } else if is_column(key, options)? {
            keep_column_extensions(draft, name, key, entry)?;
            read_column(&mut table, key, options)?;
        } else {
            keep_extension(draft, &[name, key], entry);
        }
    }

    add_implied_primary_key(&mut table);

    let is_temporary = place.unchecked_options().flag("_temporary")?;
    if !is_temporary && !table.table.columns.is_empty() {
        draft.tables.push(table);
    }

    Ok(())
}

/// Returns `None` if the entry is not a relation.
fn read_relation(name: &str, entry: OptionMap<'_>) -> Result<Option<WrittenRelation>> {
    let Some(&(key, kind)) = RELATIONS.iter().find(|(key, _)| entry.has(key)) else {
        return Ok(None);
    };

    let mut options = Vec::new();
    for &(ksdf_name, yorm_name) in RELATION_OPTIONS {
        if let Some(value) = entry.text(ksdf_name)? {
            options.push((yorm_name, value));
        }
    }

    Ok(Some(WrittenRelation {
        name: name.to_owned(),
        kind,
        tables: entry.required(key)?.texts()?,
        options,
    }))
}

fn is_column(key: &str, options: OptionMap<'_>) -> Result<bool> {
    if is_extension(key) || options.flag("ignore")? {
        return Ok(false);
    }

    Ok(!MODEL_LAYER_KEYS.iter().any(|key| options.has(key)))
}

/// Keeps a column's unknown options as extensions. A list or a map may have any name. A plain value
/// needs a leading `_`, since it could be a misspelt option.
fn keep_column_extensions(
    draft: &mut DraftSchema<'_>,
    table: &str,
    column: &str,
    entry: FileValue<'_>,
) -> Result<()> {
    let known = all_options(COLUMN_OPTIONS, TYPE_OPTIONS);

    for (option, value) in entry.entries()? {
        if known.contains(&option) {
            continue;
        }
        let is_for_others = is_extension(option) || MODEL_LAYER_OPTIONS.contains(&option);
        if !is_for_others && value.node.scalar().is_some() {
            let error = value.unknown("option", option, &known);
            return Err(error.hint("begin the name of an extension with `_`"));
        }

        keep_extension(draft, &[table, column, option], value);
    }

    Ok(())
}

/// A column with `increments` is the primary key, unless others say that they are.
fn add_implied_primary_key(draft: &mut DraftTable<'_>) {
    if draft.table.primary_key.is_some() {
        return;
    }

    let generated_key = draft
        .table
        .columns
        .iter()
        .find(|column| column.auto_increment || column.default == Some(DefaultValue::Uuid));

    if let Some(column) = generated_key {
        let name = column.name.clone();
        draft.add_to_primary_key(&name);
    }
}

fn read_column<'a>(table: &mut DraftTable<'a>, name: &str, options: OptionMap<'a>) -> Result<()> {
    let kind = read_type(options)?;

    let mut column = if options.flag("increments")? {
        generated_key_column(name, kind)
    } else {
        Column {
            nullable: options.flag("nullable")?,
            unsigned: options.flag("unsigned")?,
            default: options.get("defaultTo").map(FileValue::to_default),
            ..Column::new(name, kind)
        }
    };

    // To come first is to come after the empty name.
    column.after = if options.flag("first")? {
        Some(String::new())
    } else {
        options.text("after")?
    };
    column.comment = options.comment("comment")?;
    column.custom_type = options.text("extension")?.map(CustomType::OfExtension);
    table.add_column(options.value, column);

    if options.flag("primary")? {
        table.add_to_primary_key(name);
    }
    read_indexes(table, name, options)?;
    read_foreign_key(table, name, options)
}

/// A column with `increments`, for which the database makes the values.
fn generated_key_column(name: &str, kind: ColumnType) -> Column {
    match kind {
        ColumnType::Uuid => Column {
            nullable: false,
            default: Some(DefaultValue::Uuid),
            ..Column::new(name, ColumnType::Uuid)
        },
        ColumnType::BigInt => increments(name, ColumnType::BigInt),
        _ => increments(name, ColumnType::Integer),
    }
}

fn read_type(options: OptionMap<'_>) -> Result<ColumnType> {
    let Some(written_type) = options.get("type") else {
        if options.flag("increments")? {
            return Ok(ColumnType::Integer);
        }
        return Err(options.value.error(
            "this column has no `type`\n\
             hint: if it is not meant as a column, add `ignore: true`",
        ));
    };
    let type_name = written_type.text()?;

    // Any other word will do as a type, if `value` has its SQL.
    if !TYPES.contains(&type_name) {
        return match options.text("value")? {
            Some(sql) => Ok(ColumnType::Specific(sql)),
            None => Err(written_type.unknown("type", type_name, TYPES)),
        };
    }

    options.refuse_for_type(type_name, TYPE_OPTIONS)?;
    options.refuse(
        &["value", "extension"],
        format_args!("for the type {type_name}"),
    )?;

    Ok(match type_name {
        "integer" => ColumnType::Integer,
        "bigInteger" => ColumnType::BigInt,
        "boolean" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "time" => ColumnType::Time(None),
        "uuid" => ColumnType::Uuid,
        "string" => string_type(options.number("size")?),
        "text" => text_type(options)?,
        "binary" => ColumnType::Binary(options.number("length")?),
        "float" => ColumnType::Float(Some(digits(options)?)),
        "decimal" => ColumnType::Decimal(Some(digits(options)?)),
        "dateTime" => ColumnType::DateTime(None),
        "timestamp" if options.flag("standard")? => ColumnType::LocalDateTime(None),
        "timestamp" => ColumnType::Timestamp(None),
        "json" if options.flag("jsonb")? => ColumnType::Jsonb,
        "json" => ColumnType::Json,
        // Of `TYPES`, only `enum` is left.
        _ => ColumnType::Enum(options.required("values")?.texts()?),
    })
}

fn read_indexes<'a>(table: &mut DraftTable<'a>, name: &str, options: OptionMap<'a>) -> Result<()> {
    if options.flag("unique")? {
        table.add_index(options.value, DraftIndex::unique(name));
    }

    if let Some(others) = options.get("compositeUnique") {
        table.add_index(others, read_composite_unique(name, others)?);
    }

    if !options.flag("index")? {
        return options.refuse(&["indexName", "indexType"], "without `index: true`");
    }

    let index = DraftIndex {
        name: options.text("indexName")?,
        method: options.text("indexType")?,
        ..DraftIndex::plain(name)
    };
    table.add_index(options.value, index);

    Ok(())
}

/// A unique index on a column and the `others`, among which it may be listed again.
fn read_composite_unique(column: &str, others: FileValue<'_>) -> Result<DraftIndex> {
    let mut index = DraftIndex::unique(column);

    for other in others.texts()? {
        if !index.columns.contains(&other) {
            index.columns.push(other);
        }
    }

    if index.columns.len() == 1 {
        return Err(others.error("`compositeUnique` must name another column"));
    }

    Ok(index)
}

fn read_foreign_key<'a>(
    table: &mut DraftTable<'a>,
    name: &str,
    options: OptionMap<'a>,
) -> Result<()> {
    let Some(references) = options.get("references") else {
        return options.refuse(&["inTable", "onDelete", "onUpdate"], "without `references`");
    };

    let mut key = if let Some(target) = options.text("inTable")? {
        foreign_key(name, &target, references.text()?)
    } else if let Some((target, column)) = references.text()?.rsplit_once('.') {
        foreign_key(name, target, column)
    } else {
        return Err(references.error("write `table.column` here, or add `inTable`"));
    };

    key.on_delete = options.action("onDelete")?;
    key.on_update = options.action("onUpdate")?;
    table.add_foreign_key(references, key);

    Ok(())
}
