//! Reads a Postgres database's tables, sequences and foreign keys from its catalogs.

use yorm::__private::Session;
use yorm::{FromRow, Row};

use super::FIRST_USER_OID;
use super::connect::ReplicationRole;
use crate::Result;

/// Bits of `pg_trigger.tgtype`.
const TRIGGER_ON_INSERT: i32 = 1 << 2;
const TRIGGER_ON_DELETE: i32 = 1 << 3;

const FOREIGN_KEYS: &str = r"
    select distinct
        coalesce(pg_partition_root(conrelid), conrelid)::regclass::oid,
        coalesce(pg_partition_root(confrelid), confrelid)::regclass::oid
    from pg_constraint
    where contype = 'f'";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PostgresRelationKind {
    Table,
    MaterializedView,
    Sequence,
}

/// One row of `relations.sql`.
pub(super) struct PostgresRelation {
    pub(super) oid: u32,
    /// Quoted, and with its schema if the search path does not find it.
    pub(super) name: String,
    pub(super) kind: PostgresRelationKind,
    /// False only for a catalog that this role may not read.
    pub(super) is_readable: bool,
    /// The oid of the table that this is a partition of, or else its own.
    pub(super) root: u32,
    pub(super) bytes: i64,
    /// Whether its rows are stored in the usual way.
    pub(super) is_heap: bool,
    pub(super) is_writable: bool,
    /// The `tgtype` bits of all triggers that would fire during a reset.
    trigger_events: i32,
    has_delete_rule: bool,
    /// For a sequence, the root of the table whose column it fills.
    owning_table: Option<u32>,
}

impl FromRow for PostgresRelation {
    fn from_row(row: Row) -> Result<Self> {
        let kind = match row.get::<char>("kind")? {
            'S' => PostgresRelationKind::Sequence,
            'm' => PostgresRelationKind::MaterializedView,
            _ => PostgresRelationKind::Table,
        };
        Ok(Self {
            oid: row.get("oid")?,
            name: row.get("name")?,
            kind,
            is_readable: row.get("is_readable")?,
            root: row.get("root")?,
            bytes: row.get("bytes")?,
            is_heap: row.get("is_heap")?,
            is_writable: row.get("is_writable")?,
            trigger_events: row.get("trigger_events")?,
            has_delete_rule: row.get("has_delete_rule")?,
            owning_table: row.get("owning_table")?,
        })
    }
}

impl PostgresRelation {
    /// Lists the relations, with the triggers and rules that fire under `replication_role`.
    pub(super) async fn read_all(
        session: &mut Session,
        replication_role: ReplicationRole,
    ) -> Result<Vec<Self>> {
        // A trigger or a rule is enabled Always, on a Replica, or on the Origin.
        let firing_states = match replication_role {
            ReplicationRole::Replica => "AR",
            ReplicationRole::Origin => "AO",
        };
        session
            .all(include_str!("relations.sql"), &[firing_states.into()])
            .await
    }

    pub(super) fn is_catalog(&self) -> bool {
        self.oid < FIRST_USER_OID
    }

    /// Whether it is a table that is known to be empty from its size, and that this role may empty.
    pub(super) fn is_without_pages(&self) -> bool {
        self.is_heap && self.is_writable && self.bytes == 0
    }

    /// Whether it is one of these tables, or a partition or a sequence of one.
    pub(super) fn belongs_to_any(&self, tables: &[u32]) -> bool {
        tables.contains(&self.owning_table.unwrap_or(self.root))
    }

    /// Whether deleting its rows would run a trigger or a rule of the user's.
    pub(super) fn delete_has_side_effects(&self) -> bool {
        self.has_delete_rule || self.trigger_events & TRIGGER_ON_DELETE != 0
    }

    /// Whether loading rows with `COPY` would run a trigger of the user's.
    pub(super) fn copy_has_side_effects(&self) -> bool {
        self.trigger_events & TRIGGER_ON_INSERT != 0
    }
}

/// One table has a foreign key to another. Both are given by their [`PostgresRelation::root`].
#[derive(PartialEq, Eq)]
pub(super) struct ForeignKeyLink {
    pub(super) from: u32,
    pub(super) to: u32,
}

impl FromRow for ForeignKeyLink {
    fn from_row(row: Row) -> Result<Self> {
        let (from, to) = FromRow::from_row(row)?;
        Ok(Self { from, to })
    }
}

impl ForeignKeyLink {
    pub(super) async fn read_all(session: &mut Session) -> Result<Vec<Self>> {
        session.all(FOREIGN_KEYS, &[]).await
    }
}
