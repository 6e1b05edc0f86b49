//! Changes to a schema, before they are SQL.

use super::{Check, Column, ForeignKey, Index, PrimaryKey, Table};

#[derive(Debug, Clone)]
pub(crate) enum Operation {
    CreateTable(Table),
    /// `current` is the table before the change. It is read from the database if it is missing.
    AlterTable {
        name: String,
        alterations: Vec<Alteration>,
        current: Option<Table>,
    },
    Sql(String),
}

#[derive(Debug, Clone)]
pub(crate) enum Alteration {
    AddColumn(Column),
    /// Gives a column this type, nullability, default and comment.
    AlterColumn(Column),
    SetNullable(String, bool),
    DropColumn(String),
    RenameColumn(String, String),
    AddPrimaryKey(PrimaryKey),
    DropPrimaryKey,
    AddIndex(Index),
    /// Found by its name, or else by its columns.
    DropIndex(Index),
    AddForeignKey(ForeignKey),
    /// Found by its name, or else by its columns.
    DropForeignKey(ForeignKey),
    AddCheck(Check),
    DropCheck(String),
    Comment(Option<String>),
}

/// Knex's name for an index or a key: `<table>_<columns>_<suffix>`.
pub(crate) fn generated_name(table: &str, columns: &[String], suffix: &str) -> String {
    format!(
        "{}_{}_{suffix}",
        table.replace(['.', '-'], "_"),
        columns.join("_")
    )
    .to_lowercase()
}

impl Table {
    /// Makes it what it will be after an alteration, as far as later ones need to know.
    pub(crate) fn absorb(&mut self, alteration: &Alteration) {
        match alteration.clone() {
            Alteration::AddColumn(column) => self.columns.push(column),
            Alteration::AlterColumn(column) => self
                .columns
                .iter_mut()
                .filter(|known| known.name == column.name)
                .for_each(|known| {
                    *known = Column {
                        is_invisible: known.is_invisible,
                        ..column.clone()
                    }
                }),
            Alteration::SetNullable(name, nullable) => self
                .columns
                .iter_mut()
                .filter(|known| known.name == name)
                .for_each(|known| known.nullable = nullable),
            Alteration::DropColumn(name) => {
                self.columns.retain(|column| column.name != name);
                self.indexes.retain(|index| !index.columns.contains(&name));
                self.foreign_keys.retain(|key| !key.columns.contains(&name));
            }
            Alteration::RenameColumn(from, to) => {
                let listed = self
                    .indexes
                    .iter_mut()
                    .flat_map(|index| &mut index.columns)
                    .chain(
                        self.foreign_keys
                            .iter_mut()
                            .flat_map(|key| &mut key.columns),
                    );
                self.columns
                    .iter_mut()
                    .map(|column| &mut column.name)
                    .chain(listed)
                    .filter(|name| **name == from)
                    .for_each(|name| name.clone_from(&to));
            }
            Alteration::AddPrimaryKey(key) => self.primary_key = Some(key),
            Alteration::DropPrimaryKey => self.primary_key = None,
            Alteration::AddIndex(index) => self.indexes.push(index),
            Alteration::DropIndex(index) => {
                let name = self.find_index(&index).map(|found| found.name.clone());
                self.indexes
                    .retain(|known| Some(&known.name) != name.as_ref());
            }
            Alteration::AddForeignKey(key) => self.foreign_keys.push(key),
            Alteration::DropForeignKey(key) => {
                let found = self.find_foreign_key(&key).cloned();
                self.foreign_keys
                    .retain(|known| Some(known) != found.as_ref());
            }
            Alteration::AddCheck(check) => self.checks.push(check),
            Alteration::DropCheck(name) => self
                .checks
                .retain(|check| check.name.as_ref() != Some(&name)),
            Alteration::Comment(comment) => self.comment = comment,
        }
    }

    pub(super) fn find_index(&self, wanted: &Index) -> Option<&Index> {
        let by_columns = || {
            self.indexes
                .iter()
                .find(|index| index.columns == wanted.columns && index.unique == wanted.unique)
        };
        self.indexes
            .iter()
            .find(|index| index.name == wanted.name)
            .or_else(by_columns)
    }

    pub(super) fn find_foreign_key(&self, wanted: &ForeignKey) -> Option<&ForeignKey> {
        let by_columns = || {
            self.foreign_keys
                .iter()
                .find(|key| key.columns == wanted.columns)
        };
        self.foreign_keys
            .iter()
            .find(|key| key.name == wanted.name && !key.name.is_empty())
            .or_else(by_columns)
    }
}
