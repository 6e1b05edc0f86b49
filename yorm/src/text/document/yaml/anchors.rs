//! Remembers YAML's anchors (`&name`), and copies them for aliases (`*name`) within limits.

use std::collections::HashMap;

use crate::text::document::error::{DocumentError, MAX_DEPTH, ParseResult};
use crate::text::document::tree::{DocumentNode, MapEntry, NodeValue};

const MEBIBYTE: usize = 1024 * 1024;

/// How much anchors and aliases may copy in all. A few lines could otherwise fill the memory.
const MAX_COPIED_BYTES: usize = 256 * MEBIBYTE;

/// How deep the tree may be once aliases are replaced by what they stand for.
const MAX_EXPANDED_DEPTH: usize = 2 * MAX_DEPTH;

/// The id that the parser gives for a node without an anchor.
const NO_ANCHOR: usize = 0;

#[derive(Default)]
pub(super) struct Anchors {
    nodes_by_id: HashMap<usize, DocumentNode>,
    copied_bytes: usize,
}

impl Anchors {
    /// Keeps a copy of a node, if it has an anchor.
    pub(super) fn remember(&mut self, id: usize, node: &DocumentNode) -> ParseResult<()> {
        if id == NO_ANCHOR {
            return Ok(());
        }

        self.count_copy(node.line, NodeSize::of(node).bytes)?;
        self.nodes_by_id.insert(id, node.clone());
        Ok(())
    }

    /// The node that an alias stands for. The line and the depth are the alias's own.
    pub(super) fn resolve(
        &mut self,
        id: usize,
        line: usize,
        depth: usize,
    ) -> ParseResult<DocumentNode> {
        // The parser refuses an unknown name, so a missing node is one that has not ended yet.
        let Some(node) = self.nodes_by_id.get(&id) else {
            let message = "this alias is inside its own anchor";
            return Err(DocumentError::new(line, message));
        };

        let size = NodeSize::of(node);
        self.count_copy(line, size.bytes)?;
        if depth + size.depth > MAX_EXPANDED_DEPTH {
            return Err(DocumentError::too_deep(line));
        }

        Ok(self.nodes_by_id[&id].clone())
    }

    fn count_copy(&mut self, line: usize, bytes: usize) -> ParseResult<()> {
        self.copied_bytes += bytes;

        if self.copied_bytes > MAX_COPIED_BYTES {
            let limit = MAX_COPIED_BYTES / MEBIBYTE;
            let message = format!("the aliases expand to more than the limit of {limit} MiB");
            return Err(DocumentError::new(line, message));
        }
        Ok(())
    }
}

/// Roughly how much memory a node takes, and how deep it goes.
struct NodeSize {
    bytes: usize,
    depth: usize,
}

impl NodeSize {
    fn of(node: &DocumentNode) -> Self {
        let text = node.scalar().unwrap_or_default();
        let mut size = Self {
            bytes: size_of::<MapEntry>() + text.len(),
            depth: 0,
        };

        match &node.data {
            NodeValue::List(items) => {
                for item in items {
                    size.add_child(Self::of(item));
                }
            }
            NodeValue::Map(entries) => {
                for entry in entries {
                    size.add_child(Self::of_entry(entry));
                }
            }
            _ => {}
        }
        size
    }

    /// The key counts as one more child of its value.
    fn of_entry(entry: &MapEntry) -> Self {
        let mut size = Self::of(&entry.value);
        size.add_child(Self {
            bytes: entry.key.len(),
            depth: 0,
        });
        size
    }

    fn add_child(&mut self, child: Self) {
        self.bytes += child.bytes;
        self.depth = self.depth.max(child.depth + 1);
    }
}
