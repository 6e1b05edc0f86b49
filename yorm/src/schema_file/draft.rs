//! A schema while it is being read, which remembers where in the file everything is.

use std::collections::BTreeMap;

use super::notes::ModelNotes;
use super::options::FileValue;
use crate::schema::{Column, ForeignKey, Index, PrimaryKey, Table, generated_name};

/// What the reader of a format fills in.
#[derive(Default)]
pub(super) struct DraftSchema<'a> {
    pub(super) tables: Vec<DraftTable<'a>>,
    /// KSDF's extensions, by the keys that lead to each.
    pub(super) extensions: BTreeMap<Vec<String>, serde_json::Value>,
    pub(super) warnings: Vec<String>,
}

pub(super) struct DraftTable<'a> {
    pub(super) table: Table,
    pub(super) notes: ModelNotes,
    pub(super) place: FileValue<'a>,
    /// Where each column, index and foreign key is, in the order that `table` has them.
    pub(super) column_places: Vec<FileValue<'a>>,
    pub(super) index_places: Vec<FileValue<'a>>,
    pub(super) foreign_key_places: Vec<FileValue<'a>>,
}

/// An index as a file asks for it.
#[derive(Default)]
pub(super) struct DraftIndex {
    /// Without one, it gets the name that Knex would give it.
    pub(super) name: Option<String>,
    pub(super) columns: Vec<String>,
    pub(super) unique: bool,
    pub(super) method: Option<String>,
}

impl DraftIndex {
    pub(super) fn plain(column: &str) -> Self {
        Self {
            columns: vec![column.to_owned()],
            ..Self::default()
        }
    }

    pub(super) fn unique(column: &str) -> Self {
        Self {
            unique: true,
            ..Self::plain(column)
        }
    }

    pub(super) fn named(mut self, name: String) -> Self {
        self.name = Some(name);
        self
    }
}

impl DraftSchema<'_> {
    pub(super) fn table(&self, name: &str) -> Option<&Table> {
        let mut tables = self.tables.iter().map(|draft| &draft.table);
        tables.find(|table| table.name == name)
    }
}

impl<'a> DraftTable<'a> {
    pub(super) fn new(name: impl Into<String>, place: FileValue<'a>) -> Self {
        Self {
            table: Table {
                name: name.into(),
                ..Table::default()
            },
            notes: ModelNotes::default(),
            place,
            column_places: Vec::new(),
            index_places: Vec::new(),
            foreign_key_places: Vec::new(),
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.table.name
    }

    pub(super) fn add_column(&mut self, place: FileValue<'a>, column: Column) {
        self.column_places.push(place);
        self.table.columns.push(column);
    }

    pub(super) fn add_to_primary_key(&mut self, column: &str) {
        let key = self
            .table
            .primary_key
            .get_or_insert_with(PrimaryKey::default);
        key.columns.push(column.to_owned());
    }

    /// Adds an index, unless the table has the very same one.
    pub(super) fn add_index(&mut self, place: FileValue<'a>, draft: DraftIndex) {
        let suffix = if draft.unique { "unique" } else { "index" };
        let name = draft
            .name
            .unwrap_or_else(|| generated_name(self.name(), &draft.columns, suffix));

        // A B-tree is the default, and a database reports it as no method at all.
        let method = draft
            .method
            .map(|method| method.to_lowercase())
            .filter(|method| method != "btree");

        let index = Index {
            name,
            columns: draft.columns,
            unique: draft.unique,
            method,
            ..Index::default()
        };

        if !self.table.indexes.contains(&index) {
            self.index_places.push(place);
            self.table.indexes.push(index);
        }
    }

    /// Adds a foreign key. Without a name, it gets the one that Knex would give it.
    pub(super) fn add_foreign_key(&mut self, place: FileValue<'a>, mut key: ForeignKey) {
        if key.name.is_empty() {
            key.name = generated_name(self.name(), &key.columns, "foreign");
        }

        self.foreign_key_places.push(place);
        self.table.foreign_keys.push(key);
    }
}

/// A foreign key from `column` to the column `references` of `table`, with no name and no actions.
pub(super) fn foreign_key(column: &str, table: &str, references: &str) -> ForeignKey {
    ForeignKey {
        columns: vec![column.to_owned()],
        table: table.to_owned(),
        references: vec![references.to_owned()],
        ..ForeignKey::default()
    }
}
