//! Writes Rust models for a schema.

mod names;
mod relations;

use names::{Names, field_name, type_name};

use super::SchemaFile;
use super::file::Notes;
use crate::schema::{Column, ColumnType, Table};
use crate::text::singular;

const HEAD: &str =
    "// Written by `yorm schema models`.\n\n#[allow(unused_imports)]\nuse yorm::prelude::*;\n";

/// The struct of one table, while it is being written.
struct Struct<'a> {
    table: &'a Table,
    notes: Notes,
    name: String,
    fields: Names,
    lines: Vec<String>,
}

impl Struct<'_> {
    fn field(&mut self, name: &str, kind: &str, options: Vec<String>) {
        self.lines
            .extend((!options.is_empty()).then(|| format!("    #[yorm({})]", options.join(", "))));
        self.lines.push(format!("    pub {name}: {kind},"));
    }
}

impl SchemaFile {
    /// The source of a Rust module with a model for each table that has a primary key, and their relations.
    pub fn models(&self) -> String {
        let (mut types, mut items, mut structs) =
            (Names::of_types(), vec![HEAD.to_owned()], Vec::new());
        for table in &self.schema.tables {
            if table.key().is_empty() {
                items.push(format!(
                    "// The table {:?} has no primary key, and so no model.\n",
                    table.name
                ));
                continue;
            }
            let notes = self.notes.get(&table.name).cloned().unwrap_or_default();
            let name = types.claim(type_name(&notes.model.clone().unwrap_or_else(|| {
                singular(table.name.rsplit('.').next().unwrap_or_default())
            })));
            structs.push(Struct {
                table,
                notes,
                name,
                fields: Names::default(),
                lines: Vec::new(),
            });
        }
        for model in &mut structs {
            for column in &model.table.columns {
                write_column(model, column, &mut types, &mut items);
            }
        }
        items.extend(relations::write(&mut structs, &mut types));
        items.extend(structs.into_iter().map(finish));
        items.join("\n")
    }
}

fn finish(mut model: Struct<'_>) -> String {
    let tree = model
        .notes
        .parent
        .as_ref()
        .map(|column| format!(", tree = {column:?}"))
        .unwrap_or_default();
    let is_soft = model
        .table
        .column("deleted_at")
        .is_some_and(|column| column.nullable && is_instant(column));
    let options = format!(
        "table = {:?}{tree}{}",
        model.table.name,
        if is_soft { ", soft_deletes" } else { "" }
    );
    let state = model.fields.claim("state".to_owned());
    let (table, name, lines) = (&model.table.name, &model.name, model.lines.join("\n"));
    format!(
        "/// A row of {table:?}.\n#[derive(Clone, Model, ModelDebug)]\n#[yorm({options})]\npub struct {name} {{\n{lines}\n    {state}: yorm::State,\n}}\n"
    )
}

fn is_instant(column: &Column) -> bool {
    matches!(
        column.kind,
        ColumnType::DateTime(_) | ColumnType::Timestamp(_) | ColumnType::LocalDateTime(_)
    )
}

fn rust_type(column: &Column) -> &'static str {
    use ColumnType::*;
    // SQLite's integers all have 64 bits, and MySQL's may be unsigned.
    match &column.kind {
        TinyInt | SmallInt | MediumInt | Integer | BigInt => "i64",
        Float(_) | Double(_) => "f64",
        Decimal(_) => "yorm::types::Decimal",
        Boolean => "bool",
        String(_) | Text(_) | Enum(_) | NativeEnum(..) => "String",
        Binary(_) => "Vec<u8>",
        Date => "yorm::types::NaiveDate",
        Time(_) => "yorm::types::NaiveTime",
        DateTime(_) | Timestamp(_) => "DateTime<Utc>",
        LocalDateTime(_) => "yorm::types::NaiveDateTime",
        Json | Jsonb => "yorm::types::JsonValue",
        Uuid => "yorm::types::Uuid",
        Specific(name)
            if name.to_lowercase().contains("char") && !name.ends_with(']') || name == "citext" =>
        {
            "String"
        }
        Specific(_) => "yorm::Value",
    }
}

fn write_column(
    model: &mut Struct<'_>,
    column: &Column,
    types: &mut Names,
    items: &mut Vec<String>,
) {
    let (name, notes) = (model.fields.claim(field_name(&column.name)), &model.notes);
    let is_key = model.table.key().contains(&column.name);
    let usual_stamps = ["created_at", "updated_at"].map(str::to_owned);
    let stamp = notes
        .timestamps
        .as_ref()
        .unwrap_or(&usual_stamps)
        .iter()
        .position(|stamp| *stamp == column.name && is_instant(column));
    let (is_multilang, is_hidden) = (
        notes.multilang.contains(&column.name),
        notes.hidden.contains(&column.name),
    );
    let mut kind = if is_multilang {
        "yorm::model::Multilang"
    } else {
        rust_type(column)
    }
    .to_owned();
    if let Some(values) = column.kind.values() {
        kind = types.claim(model.name.clone() + &type_name(&column.name));
        items.push(write_enum(&kind, values));
    }
    if column.nullable && !is_key && !is_multilang {
        kind = format!("Option<{kind}>");
    }
    let has_default = column.default.is_some() || column.auto_increment;
    let options = [
        (
            name.trim_start_matches("r#") != column.name,
            format!("column = {:?}", column.name),
        ),
        (is_key && !has_default, "key".to_owned()),
        (
            is_key && has_default,
            if column.kind == ColumnType::Uuid {
                "key = \"uuid_v4\""
            } else {
                "key = \"database\""
            }
            .to_owned(),
        ),
        (
            !is_key
                && stamp.is_none()
                && ((has_default && !column.nullable) || (is_multilang && column.nullable)),
            "default".to_owned(),
        ),
        (
            !is_key && stamp.is_some(),
            ["created_at", "updated_at"][stamp.unwrap_or(0)].to_owned(),
        ),
        (
            !is_key && column.generated.is_some(),
            "read_only".to_owned(),
        ),
        (
            !is_key && notes.read_only.contains(&column.name),
            "immutable".to_owned(),
        ),
        (is_hidden, "hidden".to_owned()),
    ];
    let kind = if is_hidden && !is_key {
        format!("Lazy<{kind}>")
    } else {
        kind
    };
    model.field(
        &name,
        &kind,
        options
            .into_iter()
            .filter(|(is, _)| *is)
            .map(|(_, option)| option)
            .collect(),
    );
}

/// The default is only what a new record holds until it is saved.
fn write_enum(name: &str, values: &[String]) -> String {
    let mut variants = Names::of_types();
    let lines: String = values
        .iter()
        .map(|value| {
            format!(
                "    #[yorm(rename = {value:?})]\n    {},\n",
                variants.claim(type_name(value))
            )
        })
        .collect();
    format!(
        "#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, ColumnValue)]\npub enum {name} {{\n    #[default]\n{lines}}}\n"
    )
}
