//! Reads db-kit: collections, and the connections between them.
//!
//! A field may refer to a collection that comes later, as `$Other`. So collections are read first,
//! then connections, and references become foreign keys last.

mod collection;
mod connection;
mod field;
mod merge;
mod reference;

use crate::Result;
use crate::schema_file::draft::DraftSchema;
use crate::schema_file::options::FileValue;
use collection::read_collection;
use connection::read_connection;
use merge::{MergedEntry, merge};
use reference::link_references;

#[derive(Clone, Copy)]
enum DbKitEntryKind {
    Collection,
    Connection,
}

const ENTRY_KINDS: &[(&str, DbKitEntryKind)] = &[
    ("collection", DbKitEntryKind::Collection),
    ("connection", DbKitEntryKind::Connection),
];

pub(super) fn read<'a>(roots: &[FileValue<'a>], draft: &mut DraftSchema<'a>) -> Result<()> {
    let mut references = Vec::new();
    let mut connections = Vec::new();

    for entry in merge(roots.iter().copied())? {
        match entry_kind(&entry)? {
            Some(DbKitEntryKind::Collection) => references.extend(read_collection(draft, &entry)?),
            Some(DbKitEntryKind::Connection) => connections.push(entry),
            None => draft.warnings.push(entry.place().warning(format_args!(
                "`{}` is no collection and no connection, and is passed over",
                entry.name
            ))),
        }
    }

    for entry in connections {
        references.extend(read_connection(draft, &entry)?);
    }

    link_references(draft, references)
}

/// Returns `None` for an entry that is the application's own. One that has the parts of a
/// collection or a connection, but not its type, is taken for a mistake.
fn entry_kind(entry: &MergedEntry<'_>) -> Result<Option<DbKitEntryKind>> {
    let Some(written_type) = entry.get("type") else {
        if entry.has("fields") {
            let message = "this has `fields`, but no `type: collection`";
            return Err(entry.place().error(message));
        }
        return Ok(None);
    };

    let has_known_parts = entry.has("fields") || entry.has("parent") || entry.has("child");

    match written_type.one_of("type", ENTRY_KINDS) {
        Ok(kind) => Ok(Some(kind)),
        Err(error) if has_known_parts => Err(error),
        Err(_) => Ok(None),
    }
}
