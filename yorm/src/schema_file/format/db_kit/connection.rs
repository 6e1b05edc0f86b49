//! Reads a db-kit connection, which becomes a pivot table and a relation of its parent's model.

use super::merge::MergedEntry;
use super::reference::{CollectionReference, find_collection};
use crate::Result;
use crate::schema::{Column, ColumnType, DefaultValue};
use crate::schema_file::draft::{DraftSchema, DraftTable};
use crate::schema_file::notes::{WrittenRelation, WrittenRelationKind};

/// Adds the connection's table to `draft`, and returns its references to the two collections.
pub(super) fn read_connection<'a>(
    draft: &mut DraftSchema<'a>,
    entry: &MergedEntry<'a>,
) -> Result<Vec<CollectionReference<'a>>> {
    entry.check_options(&["type", "parent", "child", "accessor", "tableName", "order"])?;
    let mut table = DraftTable::new(entry.text_or("tableName", entry.name)?, entry.place());

    let mut references = Vec::new();
    for side in ["parent", "child"] {
        let target = entry.required(side)?;

        table.add_column(target, Column::new(side, ColumnType::Integer));
        table.add_to_primary_key(side);
        references.push(CollectionReference {
            table: draft.tables.len(),
            column: side.to_owned(),
            target,
        });
    }

    if let Some(order) = entry.get("order") {
        let column = Column {
            nullable: false,
            default: Some(DefaultValue::Literal("0".to_owned())),
            ..Column::new(order.text()?, ColumnType::Integer)
        };
        table.add_column(order, column);
    }

    add_accessor(draft, entry, table.name())?;
    draft.tables.push(table);

    Ok(references)
}

/// Gives the parent's model a relation to the children.
fn add_accessor(draft: &mut DraftSchema<'_>, entry: &MergedEntry<'_>, pivot: &str) -> Result<()> {
    let parent = find_collection(draft, entry.required("parent")?)?;
    let child = find_collection(draft, entry.required("child")?)?;

    let relation = WrittenRelation {
        name: entry.required("accessor")?.text()?.to_owned(),
        kind: WrittenRelationKind::BelongsToMany,
        tables: vec![draft.tables[child].name().to_owned()],
        options: vec![
            ("pivot", pivot.to_owned()),
            ("foreign_key", "parent".to_owned()),
            ("other_key", "child".to_owned()),
        ],
    };
    draft.tables[parent].notes.relations.push(relation);

    Ok(())
}
