//! Reads a db-kit collection, which becomes a table with a model.

use super::field::read_field;
use super::merge::{MergedEntry, merge};
use super::reference::{CollectionReference, plain_index};
use crate::Result;
use crate::schema::{Column, ColumnType, DefaultValue};
use crate::schema_file::draft::{DraftSchema, DraftTable, foreign_key};
use crate::schema_file::notes::TimestampColumns;

const COLLECTION_OPTIONS: &[&str] = &[
    "tableName",
    "timestamps",
    "createdAt",
    "updatedAt",
    "isTree",
];

const PARENT_COLUMN: &str = "parentId";

/// Adds the collection's table to `draft`, and returns its references to other collections.
pub(super) fn read_collection<'a>(
    draft: &mut DraftSchema<'a>,
    entry: &MergedEntry<'a>,
) -> Result<Vec<CollectionReference<'a>>> {
    entry.check_options(&["type", "fields", "options", "primaryKey"])?;
    let options = read_options(entry)?;

    let mut table = DraftTable::new(options.text_or("tableName", entry.name)?, entry.place());
    table.notes.model_name = Some(entry.name.to_owned());

    let mut references = Vec::new();
    for field in merge(entry.all("fields"))? {
        if let Some(target) = read_field(&mut table, &field)? {
            references.push(CollectionReference {
                table: draft.tables.len(),
                column: field.name.to_owned(),
                target,
            });
        }
    }

    if table.table.primary_key.is_none() {
        add_primary_key(&mut table, entry.text_or("primaryKey", "id")?);
    }
    if options.flag("isTree")? {
        add_parent_column(&mut table)?;
    }
    read_timestamps(&mut table, &options)?;

    draft.tables.push(table);
    Ok(references)
}

/// Merges the `options` of all the entry's parts. There may be none.
fn read_options<'a>(entry: &MergedEntry<'a>) -> Result<MergedEntry<'a>> {
    let mut parts = Vec::new();
    for options in entry.all("options") {
        parts.push(options.options(COLLECTION_OPTIONS)?);
    }

    Ok(MergedEntry {
        name: entry.name,
        parts,
    })
}

/// Makes a column the primary key, and adds it if there is no such field.
fn add_primary_key(table: &mut DraftTable<'_>, name: &str) {
    if table.table.column(name).is_none() {
        let id = Column {
            nullable: false,
            auto_increment: true,
            ..Column::new(name, ColumnType::Integer)
        };
        table.add_column(table.place, id);
    }

    table.add_to_primary_key(name);
}

fn add_parent_column(table: &mut DraftTable<'_>) -> Result<()> {
    let place = table.place;

    let key = match table.table.key() {
        [name] => table.table.column(name).cloned(),
        _ => None,
    };
    let Some(key) = key else {
        return Err(place.error("a tree needs a key of one field"));
    };

    if table.table.column(PARENT_COLUMN).is_none() {
        table.add_column(place, Column::new(PARENT_COLUMN, key.kind));
    }
    table.add_index(place, plain_index(table, PARENT_COLUMN));
    table.add_foreign_key(place, foreign_key(PARENT_COLUMN, table.name(), &key.name));
    table.notes.parent_column = Some(PARENT_COLUMN.to_owned());

    Ok(())
}

fn read_timestamps<'a>(table: &mut DraftTable<'a>, options: &MergedEntry<'a>) -> Result<()> {
    if !options.flag("timestamps")? {
        for part in &options.parts {
            part.refuse(&["createdAt", "updatedAt"], "without `timestamps: true`")?;
        }
        return Ok(());
    }

    let timestamps = TimestampColumns {
        created_at: options.text_or("createdAt", "createdAt")?.to_owned(),
        updated_at: options.text_or("updatedAt", "updatedAt")?.to_owned(),
    };

    let created_at = Column::new(&timestamps.created_at, ColumnType::Timestamp(None));
    let updated_at = Column {
        nullable: false,
        default: Some(DefaultValue::Now),
        on_update: Some(DefaultValue::Now),
        ..Column::new(&timestamps.updated_at, ColumnType::Timestamp(None))
    };

    table.add_column(table.place, created_at);
    table.add_column(table.place, updated_at);
    table.notes.timestamps = Some(timestamps);

    Ok(())
}
