//! The four formats, and what their readers share.

mod db_kit;
mod json_to_knex;
mod knex_yaml;
mod ksdf;

use std::collections::BTreeMap;

use super::Format;
use super::file::Notes;
use super::options::{Options, Place};
use crate::Result;
use crate::schema::{
    Column, ColumnType, ForeignKey, Index, PrimaryKey, Table, TextSize, generated_name,
};
use crate::text::document::{Data, Node};

/// A schema that is being read, with the place of everything in it.
#[derive(Default)]
pub(super) struct Draft<'a> {
    pub(super) tables: Vec<DraftTable<'a>>,
    pub(super) extensions: BTreeMap<Vec<String>, serde_json::Value>,
    pub(super) warnings: Vec<String>,
}

pub(super) struct DraftTable<'a> {
    pub(super) table: Table,
    pub(super) notes: Notes,
    pub(super) place: Place<'a>,
    /// Where each column, index and foreign key is, in their order.
    pub(super) columns: Vec<Place<'a>>,
    pub(super) indexes: Vec<Place<'a>>,
    pub(super) foreign_keys: Vec<Place<'a>>,
}

pub(super) fn detect(root: &Node) -> Option<Format> {
    let values = || {
        root.entries()
            .unwrap_or_default()
            .iter()
            .filter(|entry| !entry.key.starts_with('_'))
            .map(|entry| &entry.value)
    };
    let is_list = |node: Option<&Node>| node.is_some_and(|node| matches!(node.data, Data::List(_)));
    // A KSDF table may have a column named `type` or `properties`, but its options are no maps.
    let is_column = |node: &Node| {
        node.get("type").is_some_and(|kind| kind.scalar().is_some())
            || node.get("increments").is_some()
    };
    let is_ksdf = |table: &Node| {
        table
            .entries()
            .unwrap_or_default()
            .iter()
            .any(|column| is_column(&column.value))
    };
    let is_knex_yaml = |table: &Node| {
        let parts = table.entries().unwrap_or_default();
        is_list(table.get("data"))
            || (table.get("properties").is_some()
                && parts
                    .iter()
                    .all(|part| part.key == "properties" || part.value.entries().is_none()))
    };
    if is_list(root.get("tables")) {
        Some(Format::JsonToKnex)
    } else if values().any(|entry| entry.get("type").and_then(Node::scalar).is_some()) {
        Some(Format::DbKit)
    } else if values().any(is_knex_yaml)
        && !values().any(|table| is_ksdf(table) && !is_knex_yaml(table))
    {
        Some(Format::KnexYaml)
    } else {
        values().any(is_ksdf).then_some(Format::Ksdf)
    }
}

pub(super) fn read<'a>(format: Format, roots: &[Place<'a>], draft: &mut Draft<'a>) -> Result<()> {
    match format {
        Format::JsonToKnex => roots
            .iter()
            .try_for_each(|root| json_to_knex::read(*root, draft)),
        Format::Ksdf => roots.iter().try_for_each(|root| ksdf::read(*root, draft)),
        Format::KnexYaml => knex_yaml::read(roots, draft),
        Format::DbKit => db_kit::read(roots, draft),
    }
}

impl<'a> DraftTable<'a> {
    fn new(name: impl Into<String>, place: Place<'a>) -> Self {
        Self {
            table: Table {
                name: name.into(),
                ..Table::default()
            },
            notes: Notes::default(),
            place,
            columns: Vec::new(),
            indexes: Vec::new(),
            foreign_keys: Vec::new(),
        }
    }

    fn column(&mut self, place: Place<'a>, column: Column) {
        self.columns.push(place);
        self.table.columns.push(column);
    }

    fn key_part(&mut self, column: &str) {
        self.table
            .primary_key
            .get_or_insert_with(PrimaryKey::default)
            .columns
            .push(column.to_owned());
    }

    /// Without a name, it gets Knex's.
    fn index(
        &mut self,
        place: Place<'a>,
        name: Option<String>,
        columns: Vec<String>,
        unique: bool,
        method: Option<String>,
    ) {
        let name = name.unwrap_or_else(|| {
            generated_name(
                &self.table.name,
                &columns,
                if unique { "unique" } else { "index" },
            )
        });
        let index = Index {
            name,
            columns,
            unique,
            method: method
                .map(|method| method.to_lowercase())
                .filter(|method| method != "btree"),
            ..Index::default()
        };
        if !self.table.indexes.contains(&index) {
            self.indexes.push(place);
            self.table.indexes.push(index);
        }
    }

    fn foreign_key(&mut self, place: Place<'a>, column: &str, mut key: ForeignKey) {
        key.columns = vec![column.to_owned()];
        if key.name.is_empty() {
            key.name = generated_name(&self.table.name, &key.columns, "foreign");
        }
        self.foreign_keys.push(place);
        self.table.foreign_keys.push(key);
    }
}

fn counted(name: &str, kind: ColumnType, unsigned: bool) -> Column {
    Column {
        nullable: false,
        auto_increment: true,
        unsigned,
        ..Column::new(name, kind)
    }
}

fn text_size(options: Options<'_>) -> Result<ColumnType> {
    let sizes = [
        ("text", TextSize::Regular),
        ("mediumtext", TextSize::Medium),
        ("longtext", TextSize::Long),
    ];
    Ok(ColumnType::Text(
        options
            .get("textType")
            .map_or(Ok(TextSize::Regular), |size| {
                size.one_of("text type", &sizes)
            })?,
    ))
}

/// Either may be left out, and is then Knex's 8 or 2.
fn digits(options: Options<'_>) -> Result<Option<(u32, u32)>> {
    Ok(Some((
        options.number("precision")?.unwrap_or(8),
        options.number("scale")?.unwrap_or(2),
    )))
}

/// Refuses the options of other types. Each row is some options and the types that take them.
fn refuse_misfits(options: Options<'_>, kind: &str, owners: &[(&[&str], &[&str])]) -> Result<()> {
    owners
        .iter()
        .filter(|(_, kinds)| !kinds.contains(&kind))
        .try_for_each(|(keys, _)| options.refuse(keys, format_args!("for the type {kind}")))
}
