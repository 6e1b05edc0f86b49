//! Writes a schema as a file, in KSDF, which of the four formats can hold the most.

use serde_json::{Value as Json, json};

use super::SchemaFile;
use crate::Engine;
use crate::schema::{
    Action, Column, ColumnType, DefaultValue, Table, TextSize, generated_name, type_sql,
};

/// A schema as the text of a file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dump {
    /// KSDF, which is valid as JSON and as YAML.
    pub text: String,
    /// What the format cannot hold, and the text therefore lacks.
    pub omitted: Vec<String>,
}

type Options = Vec<(&'static str, Json)>;

impl SchemaFile {
    /// Writes it as a file. Types that the format has no name for are written as this engine has them.
    pub fn dump(&self, engine: Engine) -> Dump {
        let schema = &self.schema;
        let mut omitted: Vec<_> = schema
            .views
            .iter()
            .map(|view| format!("the view {}", view.name))
            .collect();
        omitted.extend(
            schema
                .others
                .iter()
                .map(|(kind, name, _)| format!("the {kind} {name}")),
        );
        let line = |(name, options): (&String, Options)| {
            format!(
                "    {}: {{ {} }}",
                json!(name),
                options
                    .iter()
                    .map(|(key, value)| format!("\"{key}\": {value}"))
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        };
        let mut block = |table: &Table| {
            format!(
                "  {}: {{\n{}\n  }}",
                json!(table.name),
                columns(engine, table, &mut omitted)
                    .into_iter()
                    .map(line)
                    .collect::<Vec<_>>()
                    .join(",\n")
            )
        };
        let text = format!(
            "{{\n{}\n}}\n",
            schema
                .tables
                .iter()
                .map(&mut block)
                .collect::<Vec<_>>()
                .join(",\n")
        );
        Dump { text, omitted }
    }
}

fn kind(engine: Engine, column: &Column) -> Options {
    use ColumnType::*;
    let (word, extra): (_, Options) = match &column.kind {
        Integer => ("integer", vec![]),
        BigInt => ("bigInteger", vec![]),
        Boolean => ("boolean", vec![]),
        Date => ("date", vec![]),
        Time(None) => ("time", vec![]),
        Uuid => ("uuid", vec![]),
        String(255) => ("string", vec![]),
        String(size) => ("string", vec![("size", json!(size))]),
        Text(TextSize::Regular) => ("text", vec![]),
        Text(size) => (
            "text",
            vec![(
                "textType",
                json!(if *size == TextSize::Medium {
                    "mediumtext"
                } else {
                    "longtext"
                }),
            )],
        ),
        Binary(length) => (
            "binary",
            length
                .iter()
                .map(|length| ("length", json!(length)))
                .collect(),
        ),
        Float(None) if engine == Engine::Postgres => ("float", vec![]),
        Float(Some((total, fraction))) => (
            "float",
            vec![("precision", json!(total)), ("scale", json!(fraction))],
        ),
        Decimal(Some((total, fraction))) => (
            "decimal",
            vec![("precision", json!(total)), ("scale", json!(fraction))],
        ),
        DateTime(None) => ("dateTime", vec![]),
        Timestamp(None) => ("timestamp", vec![]),
        LocalDateTime(None) => ("timestamp", vec![("standard", json!(true))]),
        Json => ("json", vec![]),
        Jsonb => ("json", vec![("jsonb", json!(true))]),
        Enum(values) | NativeEnum(_, values) => ("enum", vec![("values", json!(values))]),
        _ => (
            "specific",
            vec![("value", json!(type_sql(engine, column).unwrap_or_default()))],
        ),
    };
    [vec![("type", json!(word))], extra].concat()
}

fn columns<'a>(
    engine: Engine,
    table: &'a Table,
    omitted: &mut Vec<String>,
) -> Vec<(&'a String, Options)> {
    let name = &table.name;
    let mut omit = |what: String| omitted.push(what);
    let mut all: Vec<(&String, Options)> = Vec::new();
    for column in &table.columns {
        let place = format!("{name}.{}", column.name);
        if column.name.starts_with('_') {
            omit(format!(
                "the column {place}, whose name would make it an extension"
            ));
            continue;
        }
        let (is_key, mut options) = (table.key().contains(&column.name), kind(engine, column));
        let is_counted = column.auto_increment
            && table.key() == [column.name.as_str()]
            && matches!(column.kind, ColumnType::Integer | ColumnType::BigInt);
        let increments = is_counted
            || (is_key
                && column.kind == ColumnType::Uuid
                && column.default == Some(DefaultValue::Uuid));
        let flags = [
            ("primary", is_key),
            ("increments", increments),
            ("nullable", column.nullable && !is_key),
            (
                "unsigned",
                column.unsigned && !is_counted && options[0].1 != "specific",
            ),
        ];
        options.extend(
            flags
                .into_iter()
                .filter(|(_, is)| *is)
                .map(|(key, _)| (key, json!(true))),
        );
        options.extend(
            column
                .comment
                .iter()
                .map(|comment| ("comment", json!(comment))),
        );
        match &column.default {
            Some(DefaultValue::Literal(text)) => options.push(("defaultTo", json!(text))),
            Some(_) if !increments => {
                omit(format!("the default of {place}, which is an expression"))
            }
            _ => {}
        }
        let losses = [
            (column.generated.is_some(), "is generated"),
            (column.collation.is_some(), "has a collation"),
            (column.auto_increment && !is_counted, "is counted up"),
            (
                is_counted && engine == Engine::MySql && !column.unsigned,
                "is signed, as `increments` is not on MySQL",
            ),
            (
                matches!(column.kind, ColumnType::NativeEnum(..)),
                "is a native enum",
            ),
        ];
        losses
            .iter()
            .filter(|(is, _)| *is)
            .for_each(|(_, what)| omit(format!("that {place} {what}")));
        all.push((&column.name, options));
    }
    // Each column can have each option once.
    let mut give = |column: &String, more: Options| {
        let free = all.iter_mut().find(|(name, options)| {
            *name == column && options.iter().all(|(key, _)| *key != more[0].0)
        });
        free.map(|(_, options)| options.extend(more)).is_some()
    };
    for index in &table.indexes {
        let is_given = match (&index.columns[..], index.unique, &index.predicate) {
            ([column], true, None) => give(column, vec![("unique", json!(true))]),
            ([first, rest @ ..], true, None)
                if rest.iter().all(|column| table.column(column).is_some()) =>
            {
                give(first, vec![("compositeUnique", json!(rest))])
            }
            ([column], false, None) => {
                let named = Some(("indexName", json!(index.name)))
                    .filter(|_| index.name != generated_name(name, &index.columns, "index"));
                give(
                    column,
                    [("index", json!(true))]
                        .into_iter()
                        .chain(named)
                        .chain(
                            index
                                .method
                                .iter()
                                .map(|method| ("indexType", json!(method))),
                        )
                        .collect(),
                )
            }
            _ => false,
        };
        (!is_given).then(|| {
            omit(format!(
                "the index {} on {name} ({})",
                index.name,
                index.columns.join(", ")
            ))
        });
    }
    for key in &table.foreign_keys {
        let actions = [("onDelete", key.on_delete), ("onUpdate", key.on_update)]
            .into_iter()
            .filter(|(_, action)| *action != Action::NoAction);
        let options = [
            ("references", json!(key.references[0])),
            ("inTable", json!(key.table)),
        ]
        .into_iter()
        .chain(actions.map(|(key, action)| (key, json!(action.sql().to_uppercase()))));
        (key.columns.len() > 1 || !give(&key.columns[0], options.collect())).then(|| {
            omit(format!(
                "the foreign key {name} ({})",
                key.columns.join(", ")
            ))
        });
        key.deferred.then(|| {
            omit(format!(
                "that the foreign key {name} ({}) is deferred",
                key.columns.join(", ")
            ))
        });
    }
    let declared = table
        .columns
        .iter()
        .map(|column| &column.name)
        .filter(|column| table.key().contains(column));
    (!declared.eq(table.key())).then(|| {
        omit(format!(
            "the order of the columns in the primary key of {name}"
        ))
    });
    table
        .checks
        .iter()
        .for_each(|check| omit(format!("the check on {name}: {}", check.condition)));
    table
        .comment
        .iter()
        .for_each(|_| omit(format!("the comment on {name}")));
    all
}
