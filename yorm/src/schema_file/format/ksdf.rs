//! knex-schemer's KSDF: `{table: {column: {type, …}}}`.

use super::{Draft, DraftTable, counted, digits, refuse_misfits, text_size};
use crate::Result;
use crate::schema::{Column, ColumnType, DefaultValue, ForeignKey};
use crate::schema_file::file::Relation;
use crate::schema_file::options::{Options, Place, literal};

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
const OF_A_COLUMN: &[&str] = &[
    "type",
    "value",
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
const OF_A_TYPE: &[(&[&str], &[&str])] = &[
    (&["size"], &["string"]),
    (&["textType"], &["text"]),
    (&["length"], &["binary"]),
    (&["precision", "scale"], &["float", "decimal"]),
    (&["standard"], &["timestamp"]),
    (&["jsonb"], &["json"]),
    (&["values"], &["enum"]),
];
const RELATIONS: &[(&str, &str)] = &[
    ("hasOne", "HasOne"),
    ("hasMany", "HasMany"),
    ("belongsTo", "BelongsTo"),
    ("belongsToMany", "BelongsToMany"),
    ("morphOne", "MorphOne"),
    ("morphMany", "MorphMany"),
    ("morphTo", "MorphTo"),
];

fn is_extension(key: &str) -> bool {
    key.starts_with('_')
}

pub(super) fn read<'a>(root: Place<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let of_a_type = OF_A_TYPE
        .iter()
        .flat_map(|(keys, _)| keys.iter().copied())
        .collect::<Vec<_>>();
    for (name, place) in root.entries()? {
        let mut keep = |path: &[&str], place: Place<'_>| {
            drop(draft.extensions.insert(
                path.iter().map(ToString::to_string).collect(),
                place.node.to_json(),
            ))
        };
        if is_extension(name) {
            keep(&[name], place);
            continue;
        }
        let mut table = DraftTable::new(name, place);
        for (key, entry) in place.entries()? {
            let loose = Options(entry);
            let relation = RELATIONS
                .iter()
                .find_map(|(word, kind)| Some((loose.get(word)?, *kind)));
            if is_extension(key)
                || relation.is_some()
                || loose.flag("ignore")?
                || ["extendProto", "extendClass", "virtuals"]
                    .iter()
                    .any(|word| loose.get(word).is_some())
            {
                keep(&[name, key], entry);
                table.notes.relations.extend(
                    relation
                        .map(|(target, kind)| read_relation(key, kind, target, loose))
                        .transpose()?,
                );
                continue;
            }
            let known = [OF_A_COLUMN, &of_a_type].concat();
            for (option, value) in entry
                .entries()?
                .filter(|(option, _)| !known.contains(option))
            {
                // A list or a map is an extension under any name. A plain value may be a misspelt option.
                if !is_extension(option) && value.node.scalar().is_some() {
                    return Err(value
                        .unknown("option", option, known)
                        .hint("begin the name of an extension with `_`"));
                }
                keep(&[name, key, option], value);
            }
            let options = Options(entry);
            read_column(&mut table, key, options)?;
        }
        // A counted column is the key, unless others say that they are.
        if let Some(column) = table
            .table
            .columns
            .iter()
            .find(|column| column.auto_increment || column.default == Some(DefaultValue::Uuid))
            .filter(|_| table.table.primary_key.is_none())
        {
            table.key_part(&column.name.clone());
        }
        if !Options(place).flag("_temporary")? && !table.table.columns.is_empty() {
            draft.tables.push(table);
        }
    }
    Ok(())
}

/// The other options of such an entry are for a model layer, and are kept as an extension.
fn read_relation(
    name: &str,
    kind: &'static str,
    target: Place<'_>,
    entry: Options<'_>,
) -> Result<Relation> {
    let names = [
        ("foreignKey", "foreign_key"),
        ("otherKey", "other_key"),
        ("junction", "pivot"),
        ("morphName", "morph"),
    ];
    let options = names
        .into_iter()
        .filter_map(|(given, ours)| Some(entry.text(given).transpose()?.map(|value| (ours, value))))
        .collect::<Result<_>>()?;
    Ok(Relation {
        name: name.to_owned(),
        kind,
        tables: target.texts()?,
        options,
    })
}

fn read_type(options: Options<'_>) -> Result<ColumnType> {
    if options.get("type").is_none() && options.flag("increments")? {
        return Ok(ColumnType::Integer);
    }
    let place = options.get("type").ok_or_else(|| {
        options.0.error(
            "this column has no `type`\nhint: if it is not meant as a column, add `ignore: true`",
        )
    })?;
    let word = place.text()?;
    if !TYPES.contains(&word) {
        return options
            .text("value")?
            .map(ColumnType::Specific)
            .ok_or_else(|| place.unknown("type", word, TYPES.to_vec()));
    }
    refuse_misfits(options, word, OF_A_TYPE)?;
    options.refuse(&["value"], format_args!("for the type {word}"))?;
    Ok(match word {
        "integer" => ColumnType::Integer,
        "bigInteger" => ColumnType::BigInt,
        "boolean" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "time" => ColumnType::Time(None),
        "uuid" => ColumnType::Uuid,
        "string" => ColumnType::String(options.number("size")?.unwrap_or(255)),
        "text" => text_size(options)?,
        "binary" => ColumnType::Binary(options.number("length")?),
        "float" => ColumnType::Float(digits(options)?),
        "decimal" => ColumnType::Decimal(digits(options)?),
        "dateTime" => ColumnType::DateTime(None),
        "timestamp" if options.flag("standard")? => ColumnType::LocalDateTime(None),
        "timestamp" => ColumnType::Timestamp(None),
        "json" if options.flag("jsonb")? => ColumnType::Jsonb,
        "json" => ColumnType::Json,
        _ => ColumnType::Enum(options.required("values")?.texts()?),
    })
}

fn read_column<'a>(table: &mut DraftTable<'a>, name: &str, options: Options<'a>) -> Result<()> {
    let (place, kind, own) = (options.0, read_type(options)?, || vec![name.to_owned()]);
    let column = match (options.flag("increments")?, kind) {
        (true, ColumnType::Uuid) => Column {
            nullable: false,
            default: Some(DefaultValue::Uuid),
            ..Column::new(name, ColumnType::Uuid)
        },
        (true, ColumnType::BigInt) => counted(name, ColumnType::BigInt, true),
        (true, _) => counted(name, ColumnType::Integer, true),
        (false, kind) => Column {
            nullable: options.flag("nullable")?,
            unsigned: options.flag("unsigned")?,
            default: options.get("defaultTo").map(literal),
            ..Column::new(name, kind)
        },
    };
    let after = if options.flag("first")? {
        Some(String::new())
    } else {
        options.text("after")?
    };
    table.column(
        place,
        Column {
            comment: options.comment("comment")?,
            after,
            ..column
        },
    );
    if options.flag("primary")? {
        table.key_part(name);
    }
    if options.flag("unique")? {
        table.index(place, None, own(), true, None);
    }
    if let Some(others) = options.get("compositeUnique") {
        let mut columns = own();
        others
            .texts()?
            .into_iter()
            .for_each(|other| columns.extend((!columns.contains(&other)).then_some(other)));
        if columns.len() < 2 {
            return Err(others.error("`compositeUnique` must name another column"));
        }
        table.index(others, None, columns, true, None);
    }
    match options.flag("index")? {
        true => table.index(
            place,
            options.text("indexName")?,
            own(),
            false,
            options.text("indexType")?,
        ),
        false => options.refuse(&["indexName", "indexType"], "without `index: true`")?,
    }
    let Some(references) = options.get("references") else {
        return options.refuse(&["inTable", "onDelete", "onUpdate"], "without `references`");
    };
    let (target, column) = match (options.text("inTable")?, references.text()?) {
        (Some(target), column) => (target, column),
        (None, both) => both
            .rsplit_once('.')
            .map(|(target, column)| (target.to_owned(), column))
            .ok_or_else(|| references.error("write `table.column` here, or add `inTable`"))?,
    };
    let (on_delete, on_update) = (options.action("onDelete")?, options.action("onUpdate")?);
    table.foreign_key(
        references,
        name,
        ForeignKey {
            table: target,
            references: vec![column.to_owned()],
            on_delete,
            on_update,
            ..ForeignKey::default()
        },
    );
    Ok(())
}
