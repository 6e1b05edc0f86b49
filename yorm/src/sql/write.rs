//! The trees of the statements that write.

use super::{Expr, JoinKind, LockWait, Select, Table, Text, Values};

#[derive(Debug, Clone)]
pub(crate) struct Insert {
    pub(crate) table: Table,
    pub(crate) source: InsertSource,
    pub(crate) conflict: Option<Conflict>,
    pub(crate) returning: Vec<Expr>,
}

#[derive(Debug, Clone)]
pub(crate) enum InsertSource {
    Rows(Vec<Values>),
    Query(Vec<Text>, Box<Select>),
}

#[derive(Debug, Clone)]
pub(crate) struct Conflict {
    pub(crate) target: Vec<Text>,
    pub(crate) resolution: Resolution,
}

#[derive(Debug, Clone)]
pub(crate) enum Resolution {
    Ignore,
    /// Every inserted column takes its new value.
    MergeAll,
    Merge(Values),
}

/// An update, or without assignments a delete, of the rows that a select finds.
#[derive(Debug, Clone)]
pub(crate) struct Change {
    pub(crate) rows: Select,
    pub(crate) assignments: Option<Values>,
    /// The table's primary key, where that is known and needed.
    pub(crate) key: Vec<Text>,
    pub(crate) returning: Vec<Expr>,
}

impl Change {
    pub(crate) fn new(rows: Select, assignments: Option<Values>) -> Self {
        Self {
            rows,
            assignments,
            key: Vec::new(),
            returning: Vec::new(),
        }
    }

    /// Whether it changes only some of the rows that its filter and its joins find.
    pub(crate) fn is_narrowed(&self) -> bool {
        self.rows.is_sliced()
            || self
                .rows
                .lock
                .is_some_and(|lock| lock.wait != LockWait::Wait)
    }

    pub(crate) fn has_outer_join(&self) -> bool {
        self.rows
            .joins
            .iter()
            .any(|join| !matches!(join.kind, JoinKind::Inner | JoinKind::Cross))
    }
}
