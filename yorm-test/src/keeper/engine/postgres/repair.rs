//! Changes back what a test changed in a Postgres database.
//!
//! A changed table is emptied, and loaded again with the rows that the migrations gave it. Nothing
//! else is repaired here; sequences are set back by the checklist's sweep.

use std::fs;

use yorm::__private::{ErrorExt, Session};

use super::catalog::ForeignKeyLink;
use super::checklist::{CheckGroup, CheckedTable, Checklist, MAX_REFILL_BYTES};
use crate::{Error, Result, failure};

const PAGE_BYTES: i64 = 8192;

/// What must be done to one database after one test.
pub(super) struct Repair<'a> {
    checklist: &'a Checklist,
    /// These are emptied together, and refilled in this order.
    tables: Vec<&'a CheckedTable>,
    /// The groups whose write counters have moved, so that they must be read.
    pub(super) counters_moved: Vec<CheckGroup>,
    has_new_files: bool,
}

impl<'a> Repair<'a> {
    pub(super) fn new(checklist: &'a Checklist) -> Self {
        Self {
            checklist,
            tables: Vec::new(),
            counters_moved: Vec::new(),
            has_new_files: false,
        }
    }

    /// Returns false if the oid is not that of a table in the checklist.
    #[must_use]
    pub(super) fn add_table(&mut self, oid: u32) -> bool {
        let Some(table) = self.checklist.tables.get(&oid) else {
            return false;
        };
        if !self.includes(table) {
            self.tables.push(table);
        }
        true
    }

    /// Adds what it takes to repair relations that have a new file. Returns false if one of them
    /// is neither a table nor a sequence of the checklist.
    #[must_use]
    pub(super) fn add_new_files(&mut self, oids: &[u32]) -> bool {
        self.has_new_files = true;

        let checklist = self.checklist;
        oids.iter().all(|oid| match checklist.tables.get(oid) {
            // Its own check tells whether it is empty.
            Some(table) if table.initial_rows.is_none() && table.group == CheckGroup::Always => {
                true
            }
            // No counter shows a `TRUNCATE`, and no state the new order of rows after `CLUSTER`.
            Some(_) => self.add_table(*oid),
            None => checklist.sequences.iter().any(|known| known.oid == *oid),
        })
    }

    fn includes(&self, table: &CheckedTable) -> bool {
        self.tables.iter().any(|other| other.oid == table.oid)
    }

    /// Where foreign keys are checked, a table cannot be emptied while rows refer to it. So this
    /// adds the tables whose initial rows may, and has each refilled after those that it refers to.
    pub(super) fn follow_foreign_keys(&mut self) {
        let references = &self.checklist.references;
        if references.is_empty() || !self.refills_rows() {
            return;
        }

        while let Some(table) = self.next_dependent_table() {
            self.tables.push(table);
        }
        self.sort_referenced_tables_first(references);
    }

    /// A table that is not yet in the repair, and whose rows may refer to one that is.
    fn next_dependent_table(&self) -> Option<&'a CheckedTable> {
        self.checklist.tables.values().find(|candidate| {
            !self.includes(candidate) && self.is_needed_by(candidate, &self.checklist.references)
        })
    }

    /// Whether the initial rows of `other` may refer to any table of the repair.
    fn is_needed_by(&self, other: &CheckedTable, references: &[ForeignKeyLink]) -> bool {
        self.tables.iter().any(|table| {
            // The partitions of one table may refer to each other.
            let is_filled_sibling = other.root == table.root && other.initial_rows.is_some();
            is_filled_sibling || refers_to(other, table, references)
        })
    }

    /// Tables in a cycle are left in any order. Refilling them fails, and the copy is replaced.
    fn sort_referenced_tables_first(&mut self, references: &[ForeignKeyLink]) {
        for sorted in 0..self.tables.len() {
            let unsorted = &mut self.tables[sorted..];
            let independent = unsorted.iter().position(|table| {
                !unsorted
                    .iter()
                    .any(|other| refers_to(table, other, references))
            });
            if let Some(position) = independent {
                unsorted.swap(0, position);
            }
        }
    }

    /// Whether the repair sets off no trigger or rule, and is quicker than a new copy.
    pub(super) fn is_feasible(&self) -> bool {
        let mut refill_bytes = 0;
        for table in &self.tables {
            if !table.is_restorable {
                return false;
            }
            if let Some(rows) = &table.initial_rows {
                refill_bytes += rows.bytes;
            }
        }
        refill_bytes <= MAX_REFILL_BYTES
    }

    /// Whether any table gets its initial rows again.
    fn refills_rows(&self) -> bool {
        self.tables.iter().any(|table| table.initial_rows.is_some())
    }

    /// The groups that give other states after the repair than they did before the test.
    pub(super) fn groups_with_new_states(&self) -> Vec<CheckGroup> {
        let mut groups = Vec::new();
        if self.has_new_files || !self.counters_moved.is_empty() || self.refills_rows() {
            groups.push(CheckGroup::Always);
        }

        let mut tables = self.tables.iter();
        if tables.any(|table| table.group == CheckGroup::LargeTables) {
            groups.push(CheckGroup::LargeTables);
        }
        groups
    }

    /// Makes the repair. After a failure the database is in no known state, and must be dropped.
    pub(super) async fn execute(&self, session: &mut Session) -> Result<()> {
        if self.tables.is_empty() {
            return Ok(());
        }

        let grown_tables = self.empty_tables(session).await?;
        if !grown_tables.is_empty() {
            self.shrink(session, &grown_tables).await?;
        }
        self.refill_tables(session).await
    }

    /// Returns the names of the tables that have grown past one page, joined by commas.
    ///
    /// This is one statement, so that foreign keys are checked only when all of the rows are gone.
    async fn empty_tables(&self, session: &mut Session) -> Result<String> {
        let mut deletions = Vec::with_capacity(self.tables.len());
        for (index, table) in self.tables.iter().enumerate() {
            deletions.push(format!("d{index} as (delete from only {})", table.name));
        }

        let deletions = deletions.join(", ");
        let sql = format!("with {deletions} select {}", self.grown_tables_sql());
        session.one(&sql, &[]).await
    }

    /// Cuts emptied tables down to no pages.
    ///
    /// Otherwise new rows would soon land in the gaps that old ones leave, and a query without
    /// `ORDER BY` would give them in another order than in a new database.
    async fn shrink(&self, session: &mut Session, grown_tables: &str) -> Result<()> {
        session.batch(&format!("vacuum {grown_tables}")).await?;

        let sql = format!("select {}", self.grown_tables_sql());
        let still_grown: String = session.one(&sql, &[]).await?;
        if !still_grown.is_empty() {
            return Err(failure!("an old snapshot holds on to deleted rows"));
        }
        Ok(())
    }

    async fn refill_tables(&self, session: &mut Session) -> Result<()> {
        for table in &self.tables {
            let Some(rows) = &table.initial_rows else {
                continue;
            };
            let data =
                fs::read(&rows.file).map_err(|error| Error::file(&rows.file, None, error))?;
            let sql = format!("copy {} from stdin", table.name);
            session.copy_in(&sql, &data).await?;
        }
        Ok(())
    }

    /// An expression for the names of the repair's tables that have grown past one page.
    fn grown_tables_sql(&self) -> String {
        let oids: Vec<_> = self
            .tables
            .iter()
            .map(|table| table.oid.to_string())
            .collect();
        let oids = oids.join(",");

        // After nearly every test the driver hashes this text, to find its prepared statement.
        // Escaping the line breaks keeps the indentation out of it.
        format!(
            "array_to_string(array(\
                select t \
                from unnest('{{{oids}}}'::regclass[]) t \
                where pg_relation_size(t) > {PAGE_BYTES}\
            ), ', ')"
        )
    }
}

/// Whether the initial rows of one table may refer to those of another, by a foreign key.
fn refers_to(from: &CheckedTable, to: &CheckedTable, references: &[ForeignKeyLink]) -> bool {
    let reference = ForeignKeyLink {
        from: from.root,
        to: to.root,
    };
    from.initial_rows.is_some()
        && to.initial_rows.is_some()
        && from.root != to.root
        && references.contains(&reference)
}
