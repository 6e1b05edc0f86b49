//! The syntax trees of `insert`, `update` and `delete`.

use super::{Expr, JoinKind, Select, TableRef, Text, Values};

#[derive(Debug, Clone)]
pub(crate) struct InsertStatement {
    pub(crate) table: TableRef,
    pub(crate) source: InsertSource,
    pub(crate) conflict: Option<Conflict>,
    pub(crate) returning: Vec<Expr>,
}

#[derive(Debug, Clone)]
pub(crate) enum InsertSource {
    Rows(Vec<Values>),
    Query {
        columns: Vec<Text>,
        select: Box<Select>,
    },
}

/// An `on conflict` clause.
#[derive(Debug, Clone)]
pub(crate) struct Conflict {
    /// The columns of a unique key. An empty list is any unique key.
    pub(crate) target: Vec<Text>,
    pub(crate) resolution: Resolution,
}

/// What becomes of the existing row when a new one conflicts with it.
#[derive(Debug, Clone)]
pub(crate) enum Resolution {
    /// It stays as it is.
    Ignore,
    /// Every inserted column takes its new value.
    MergeAll,
    /// It is updated with these assignments.
    Merge(Values),
}

impl InsertStatement {
    pub(crate) fn ignores_conflicts(&self) -> bool {
        self.conflict
            .as_ref()
            .is_some_and(|conflict| matches!(conflict.resolution, Resolution::Ignore))
    }
}

/// An update or a delete of the rows that a `select` finds.
#[derive(Debug, Clone)]
pub(crate) struct UpdateOrDelete {
    pub(crate) rows: Select,
    /// What an update sets. A delete has `None`.
    pub(crate) assignments: Option<Values>,
    /// The table's primary key, where the statement needs it and it has been looked up.
    pub(crate) primary_key: Vec<Text>,
    pub(crate) returning: Vec<Expr>,
}

impl UpdateOrDelete {
    pub(crate) fn new(rows: Select, assignments: Option<Values>) -> Self {
        Self {
            rows,
            assignments,
            primary_key: Vec::new(),
            returning: Vec::new(),
        }
    }

    pub(crate) fn is_delete(&self) -> bool {
        self.assignments.is_none()
    }

    /// Whether it has a clause that only a `select` can have on Postgres and SQLite: a limit, an
    /// offset, `skip locked`, `nowait` or an outer join. A subquery must then choose the rows.
    pub(crate) fn needs_subquery(&self) -> bool {
        let has_outer_join = self
            .rows
            .joins
            .iter()
            .any(|join| !matches!(join.kind, JoinKind::Inner | JoinKind::Cross));

        has_outer_join || self.rows.has_limit_or_offset() || self.rows.avoids_waiting_for_locks()
    }
}
