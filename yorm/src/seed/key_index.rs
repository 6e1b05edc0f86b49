//! Finds the keys of rows by one of their values, in little more memory than those take.

use std::hash::{DefaultHasher, Hasher};

use super::packed::PackedCells;
use super::rows::SeedCell;
use crate::Value;

/// Rows are added, then sorted, and then looked for. A key that is not known yet is `None`.
#[derive(Default)]
pub(super) struct KeyIndex {
    /// For each row, its value as text and then its key.
    cells: PackedCells,
    /// For each row, the hash of that text and its offset in `cells`.
    entries: Vec<(u64, usize)>,
}

impl KeyIndex {
    pub(super) fn add(&mut self, value: &Value, key: Option<Value>) {
        if value.is_null() {
            return;
        }

        let text = value.to_string();
        self.entries.push((hash(&text), self.cells.end()));
        self.cells.push(&SeedCell::Value(Value::Text(text)));
        self.cells
            .push(&key.map_or(SeedCell::Absent, SeedCell::Value));
    }

    pub(super) fn sort(&mut self) {
        self.entries.shrink_to_fit();
        self.entries.sort_unstable();
    }

    /// The keys of the rows that have a value.
    pub(super) fn keys_of(&self, wanted: &str) -> impl Iterator<Item = Option<Value>> {
        let wanted_hash = hash(wanted);
        let start = self.entries.partition_point(|entry| entry.0 < wanted_hash);

        self.entries[start..]
            .iter()
            .take_while(move |entry| entry.0 == wanted_hash)
            .filter_map(move |&(_, offset)| {
                let mut cursor = self.cells.cursor_at(offset);
                match cursor.read() {
                    SeedCell::Value(Value::Text(text)) if text == wanted => {
                        Some(cursor.read().into_value())
                    }
                    _ => None,
                }
            })
    }

    /// Up to `limit` of the values.
    pub(super) fn values(&self, limit: usize) -> Vec<String> {
        let entries = self.entries.iter().take(limit);

        entries
            .filter_map(|&(_, offset)| self.cells.cursor_at(offset).read().into_value())
            .map(|value| value.to_string())
            .collect()
    }
}

fn hash(text: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(text.as_bytes());
    hasher.finish()
}
