//! Turns db-kit's references, which are written `$Other`, into foreign keys.

use std::collections::HashMap;

use crate::Result;
use crate::schema_file::draft::{DraftIndex, DraftSchema, DraftTable, foreign_key};
use crate::schema_file::options::FileValue;
use crate::text::did_you_mean;

/// A column that refers to a collection, which may not have been read yet.
pub(super) struct CollectionReference<'a> {
    /// The index in the draft of the table that has the column.
    pub(super) table: usize,
    pub(super) column: String,
    /// The `$Other`.
    pub(super) target: FileValue<'a>,
}

pub(super) fn link_references<'a>(
    draft: &mut DraftSchema<'a>,
    references: Vec<CollectionReference<'a>>,
) -> Result<()> {
    for reference in references {
        link(draft, reference)?;
    }

    // A key may itself be a reference, so this may take several rounds. A cycle stays at the type
    // that it began with.
    while copy_key_types(draft) {}

    Ok(())
}

fn link<'a>(draft: &mut DraftSchema<'a>, reference: CollectionReference<'a>) -> Result<()> {
    let place = reference.target;
    let column = &reference.column;

    let target = &draft.tables[find_collection(draft, place)?].table;
    let [target_key] = target.key() else {
        return Err(place.error("a collection that is referred to needs a key of one field"));
    };
    let mut key = foreign_key(column, &target.name, target_key);

    // db-kit's name lacks the column, so a second reference to one collection needs another.
    let table = &mut draft.tables[reference.table];
    key.name = format!("{}_fk_{}", table.name(), key.table);
    let earlier_keys = &table.table.foreign_keys;
    if earlier_keys.iter().any(|other| other.name == key.name) {
        key.name = format!("{}_{column}", key.name);
    }

    table.add_index(place, plain_index(table, column));
    table.add_foreign_key(place, key);

    Ok(())
}

/// An index with db-kit's name for it, and the table's name too. Postgres and SQLite need the name
/// of an index to be unique among all tables.
pub(super) fn plain_index(table: &DraftTable<'_>, column: &str) -> DraftIndex {
    DraftIndex::plain(column).named(format!("k_{}_{column}", table.name()))
}

/// Gives each reference the type of the key that it refers to. Returns whether any has changed.
fn copy_key_types(draft: &mut DraftSchema<'_>) -> bool {
    let mut key_types = HashMap::new();
    for DraftTable { table, .. } in &draft.tables {
        if let Some(name) = table.key().first()
            && let Some(key) = table.column(name)
        {
            key_types.insert(table.name.clone(), key.kind.clone());
        }
    }

    let mut has_changed = false;
    for DraftTable { table, .. } in &mut draft.tables {
        for key in &table.foreign_keys {
            let Some(kind) = key_types.get(&key.table) else {
                continue;
            };

            for column in &mut table.columns {
                if column.name == key.columns[0] && column.kind != *kind {
                    column.kind = kind.clone();
                    has_changed = true;
                }
            }
        }
    }

    has_changed
}

/// The index in the draft of the collection that `$Name` stands for.
pub(super) fn find_collection(draft: &DraftSchema<'_>, target: FileValue<'_>) -> Result<usize> {
    let Some(wanted) = target.text()?.strip_prefix('$') else {
        return Err(target.error("write a collection's name after a `$` here"));
    };

    let names = draft
        .tables
        .iter()
        .map(|table| table.notes.model_name.as_deref().unwrap_or_default());
    if let Some(index) = names.clone().position(|name| name == wanted) {
        return Ok(index);
    }

    let suggestion = did_you_mean(wanted, names);
    Err(target.error(format_args!(
        "there is no collection `{wanted}`{suggestion}"
    )))
}
