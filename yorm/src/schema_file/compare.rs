//! Finds the alterations that turn one table into another.
//!
//! What no format can describe is never taken for unwanted, and so stays as it is.

mod columns;
mod types;

use super::engine::capabilities;
use crate::schema::{Action, Alteration, ForeignKey, Index, Table};
use crate::{Engine, Result};
pub(super) use types::same_type;

/// One alteration, with what it does in words.
pub(super) struct Difference {
    pub(super) alteration: Alteration,
    pub(super) description: String,
    /// How it could lose data.
    pub(super) loss: Option<String>,
}

impl Difference {
    fn lossless(alteration: Alteration, description: String) -> Self {
        Self {
            alteration,
            description,
            loss: None,
        }
    }

    pub(super) fn add_foreign_key(table: &str, key: ForeignKey) -> Self {
        let columns = key.columns.join(", ");
        let description = format!("add a foreign key {table} ({columns}) to {}", key.table);

        Self::lossless(Alteration::AddForeignKey(key), description)
    }
}

/// The differences of one table. Foreign keys are kept apart because they tie tables together: a
/// plan drops them before it changes any table, and adds them after it has changed all.
pub(super) struct Differences {
    pub(super) dropped_keys: Vec<Difference>,
    /// Columns, indexes, the primary key and the comment.
    pub(super) within_table: Vec<Difference>,
    pub(super) added_keys: Vec<Difference>,
}

/// A table as it is, and as it is to be.
#[derive(Clone, Copy)]
pub(super) struct TableComparison<'a> {
    pub(super) engine: Engine,
    pub(super) old: &'a Table,
    pub(super) new: &'a Table,
}

impl TableComparison<'_> {
    /// `target_changes` says whether a foreign key must be made again because of a change in the
    /// table that it refers to.
    pub(super) fn differences(
        &self,
        target_changes: impl Fn(&ForeignKey) -> bool,
    ) -> Result<Differences> {
        let mut within_table = self.dropped_indexes();
        within_table.extend(self.column_differences()?);
        within_table.extend(self.added_indexes());
        within_table.extend(self.comment_difference());

        Ok(Differences {
            dropped_keys: self.dropped_keys(&target_changes),
            within_table,
            added_keys: self.added_keys(&target_changes),
        })
    }

    /// Whether the primary key changes.
    pub(super) fn is_rekeyed(&self) -> bool {
        self.old.key() != self.new.key()
    }

    /// Whether a column stays, and gets another type.
    pub(super) fn is_retyped(&self, column: &str) -> bool {
        match (self.old.column(column), self.new.column(column)) {
            (Some(old), Some(new)) => !same_type(self.engine, old, new).unwrap_or(false),
            _ => false,
        }
    }

    fn dropped_keys(&self, target_changes: impl Fn(&ForeignKey) -> bool) -> Vec<Difference> {
        let mut dropped = Vec::new();

        for key in &self.old.foreign_keys {
            if !self.key_stays(key, self.new) || target_changes(key) {
                let columns = key.columns.join(", ");
                dropped.push(Difference::lossless(
                    Alteration::DropForeignKey(key.clone()),
                    format!("drop the foreign key {} ({columns})", self.new.name),
                ));
            }
        }

        dropped
    }

    fn added_keys(&self, target_changes: impl Fn(&ForeignKey) -> bool) -> Vec<Difference> {
        let mut added = Vec::new();

        for key in &self.new.foreign_keys {
            if !self.key_stays(key, self.old) || target_changes(key) {
                added.push(Difference::add_foreign_key(&self.new.name, key.clone()));
            }
        }

        added
    }

    /// Whether the other side of the comparison has this key too, on columns that keep their types.
    fn key_stays(&self, key: &ForeignKey, other_side: &Table) -> bool {
        let is_on_both_sides = other_side
            .foreign_keys
            .iter()
            .any(|other| same_foreign_key(self.engine, key, other));

        is_on_both_sides && !key.columns.iter().any(|column| self.is_retyped(column))
    }

    fn dropped_indexes(&self) -> Vec<Difference> {
        let mut dropped = Vec::new();

        for index in &self.old.indexes {
            if file_can_describe(index, self.old) && !has_index(self.engine, self.new, index) {
                dropped.push(Difference::lossless(
                    Alteration::DropIndex(index.clone()),
                    format!("drop the index {} on {}", index.name, self.new.name),
                ));
            }
        }

        dropped
    }

    fn added_indexes(&self) -> Vec<Difference> {
        let table = &self.new.name;
        let mut added = Vec::new();

        for index in &self.new.indexes {
            if !has_index(self.engine, self.old, index) {
                let columns = index.columns.join(", ");
                added.push(Difference::lossless(
                    Alteration::AddIndex(index.clone()),
                    format!("add the index {} on {table} ({columns})", index.name),
                ));
            }
        }

        added
    }

    /// A file that gives a table no comment leaves it the one that it has.
    fn comment_difference(&self) -> Option<Difference> {
        if has_comment(
            self.engine,
            self.old.comment.as_deref(),
            self.new.comment.as_deref(),
        ) {
            return None;
        }

        Some(Difference::lossless(
            Alteration::Comment(self.new.comment.clone()),
            format!("comment on {}", self.new.name),
        ))
    }
}

/// No format has partial indexes, indexes on expressions, or options such as an operator class.
fn file_can_describe(index: &Index, table: &Table) -> bool {
    let has_expression = index
        .columns
        .iter()
        .any(|name| table.column(name).is_none());

    index.predicate.is_none() && !has_expression && !index.has_options
}

/// Whether the table has an index that does the same, under any name.
pub(super) fn has_index(engine: Engine, table: &Table, wanted: &Index) -> bool {
    table.indexes.iter().any(|index| {
        index.columns == wanted.columns
            && index.unique == wanted.unique
            && effective_method(engine, index) == effective_method(engine, wanted)
            && index.predicate.is_some() == wanted.predicate.is_some()
    })
}

fn effective_method(engine: Engine, index: &Index) -> Option<&str> {
    let method = index.method.as_deref();

    method.filter(|method| *method != "hash" || !capabilities(engine).hash_index_may_be_btree)
}

/// Whether `stored` is what the engine has kept of the comment that a file gives, if it gives one.
fn has_comment(engine: Engine, stored: Option<&str>, given: Option<&str>) -> bool {
    let capabilities = capabilities(engine);
    let Some(given) = given.filter(|_| capabilities.has_comments) else {
        return true;
    };

    let narrow = given.replace(|character: char| character.len_utf8() == 4, "?");
    stored == Some(given) || (capabilities.comments_are_narrow && stored == Some(narrow.as_str()))
}

/// Whether two keys do the same, under any names.
pub(super) fn same_foreign_key(engine: Engine, a: &ForeignKey, b: &ForeignKey) -> bool {
    a.columns == b.columns
        && a.table == b.table
        && a.references == b.references
        && effective_action(engine, a.on_delete) == effective_action(engine, b.on_delete)
        && effective_action(engine, a.on_update) == effective_action(engine, b.on_update)
}

fn effective_action(engine: Engine, action: Action) -> Action {
    if action == Action::Restrict && capabilities(engine).restrict_is_no_action {
        Action::NoAction
    } else {
        action
    }
}
