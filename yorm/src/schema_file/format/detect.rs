//! Tells a document's format from its shape.

use super::Format;
use crate::text::document::{DocumentNode, NodeValue};

pub(super) fn by_shape(root: &DocumentNode) -> Option<Format> {
    if has_list(root, "tables") {
        return Some(Format::JsonToKnex);
    }

    // A key that begins with `_` is one of KSDF's extensions, which may have any shape.
    let entries = root.entries().unwrap_or_default().iter();
    let tables: Vec<_> = entries
        .filter(|entry| !entry.key.starts_with('_'))
        .map(|entry| &entry.value)
        .collect();

    // A KSDF table may have a column named `type`, but that is a map and not a word.
    if tables.iter().any(|table| has_word(table, "type")) {
        return Some(Format::DbKit);
    }

    // It may have one named `properties` too, and then fits both. Any table that can only be KSDF
    // decides.
    let has_ksdf_only_table = tables
        .iter()
        .any(|table| fits_ksdf(table) && !fits_knex_yaml(table));
    if has_ksdf_only_table {
        return Some(Format::Ksdf);
    }

    if tables.iter().any(|table| fits_knex_yaml(table)) {
        return Some(Format::KnexYaml);
    }

    None
}

fn fits_ksdf(table: &DocumentNode) -> bool {
    let mut columns = table.entries().unwrap_or_default().iter();

    columns
        .any(|column| has_word(&column.value, "type") || column.value.get("increments").is_some())
}

/// It has rows under `data`, or else `properties` with no other map beside it.
fn fits_knex_yaml(table: &DocumentNode) -> bool {
    let mut parts = table.entries().unwrap_or_default().iter();
    let has_other_map =
        parts.any(|part| part.key != "properties" && part.value.entries().is_some());

    has_list(table, "data") || (table.get("properties").is_some() && !has_other_map)
}

fn has_list(map: &DocumentNode, key: &str) -> bool {
    map.get(key)
        .is_some_and(|value| matches!(value.data, NodeValue::List(_)))
}

fn has_word(map: &DocumentNode, key: &str) -> bool {
    map.get(key).is_some_and(|value| value.scalar().is_some())
}
