//! Works out what a test changed in a Postgres database, and changes it back.
//!
//! A changed table is emptied, and loaded again with the rows that the migrations gave it. A
//! changed sequence is set back. Nothing else is repaired.

use std::fs;

use yorm::__private::{EngineExt, ErrorExt, Session};

use super::ENGINE;
use super::catalog::ForeignKeyLink;
use super::checklist::{CheckedObject, CheckedTable, Checklist, MAX_REFILL_BYTES, StateQuery};
use crate::{Error, Result, failure};

const PAGE_BYTES: i64 = 8192;

/// What must be done to one database after one test.
#[derive(Default)]
pub(super) struct Repair<'a> {
    /// These are emptied together, and refilled in this order.
    tables: Vec<&'a CheckedTable>,
    /// One call of `setval` for each changed sequence.
    setval_calls: Vec<String>,
    /// Whether the write counters have moved, so that the deep checks must run.
    pub(super) counters_moved: bool,
}

impl<'a> Repair<'a> {
    /// Adds each of the query's objects whose state is not the clean one. Returns false if one of
    /// them cannot be repaired.
    #[must_use]
    pub(super) fn add_changes(&mut self, query: &'a StateQuery, clean: &str, found: &str) -> bool {
        if clean == found {
            return true;
        }

        let states = clean.split(',').zip(found.split(','));
        for (index, (clean, found)) in states.enumerate() {
            if clean == found {
                continue;
            }
            match query.objects.get(index) {
                Some(CheckedObject::WriteCounters) => self.counters_moved = true,
                Some(CheckedObject::Table(table)) => self.tables.push(table),
                Some(CheckedObject::Sequence { name }) => {
                    let Some((value, is_called)) = clean.split_once(':') else {
                        return false;
                    };
                    let name = ENGINE.literal(name);
                    let call = format!("setval({name}, '{value}', {is_called})");
                    self.setval_calls.push(call);
                }
                Some(CheckedObject::Unrepairable) | None => return false,
            }
        }
        true
    }

    /// Where foreign keys are checked, a table cannot be emptied while rows refer to it. So this
    /// adds the tables whose initial rows may, and has each refilled after those that it refers to.
    pub(super) fn follow_foreign_keys(&mut self, checklist: &'a Checklist) {
        if checklist.references.is_empty() || !self.refills_rows() {
            return;
        }

        while let Some(table) = self.next_dependent_table(checklist) {
            self.tables.push(table);
        }
        self.sort_referenced_tables_first(&checklist.references);
    }

    /// A table that is not yet in the repair, and whose rows may refer to one that is.
    fn next_dependent_table(&self, checklist: &'a Checklist) -> Option<&'a CheckedTable> {
        checklist.tables().find(|candidate| {
            let is_included = self.tables.iter().any(|table| table.name == candidate.name);
            !is_included && self.is_needed_by(candidate, &checklist.references)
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
    pub(super) fn refills_rows(&self) -> bool {
        self.tables.iter().any(|table| table.initial_rows.is_some())
    }

    /// Makes the repair. After a failure the database is in no known state, and must be dropped.
    pub(super) async fn execute(&self, session: &mut Session) -> Result<()> {
        if self.tables.is_empty() && self.setval_calls.is_empty() {
            return Ok(());
        }

        let grown_tables = self.empty_tables_and_set_sequences(session).await?;
        if !grown_tables.is_empty() {
            self.shrink(session, &grown_tables).await?;
        }
        self.refill_tables(session).await
    }

    /// Returns the names of the tables that have grown past one page, joined by commas.
    ///
    /// This is one statement, so that foreign keys are checked only when all of the rows are gone.
    async fn empty_tables_and_set_sequences(&self, session: &mut Session) -> Result<String> {
        let mut deletions = Vec::with_capacity(self.tables.len());
        for (index, table) in self.tables.iter().enumerate() {
            deletions.push(format!("d{index} as (delete from only {})", table.name));
        }
        let with_deletions = if deletions.is_empty() {
            String::new()
        } else {
            format!("with {} ", deletions.join(", "))
        };

        // The second column is there only to make the calls, however many there are.
        let sql = format!(
            "{with_deletions}select {}, array[{}]::int8[] is null",
            self.grown_tables_sql(),
            self.setval_calls.join(", ")
        );
        let (grown_tables, _): (String, bool) = session.one(&sql, &[]).await?;
        Ok(grown_tables)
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
        let names: Vec<_> = self
            .tables
            .iter()
            .map(|table| ENGINE.literal(&table.name))
            .collect();
        let names = names.join(", ");

        // After nearly every test the driver hashes this text, to find its prepared statement.
        // Escaping the line breaks keeps the indentation out of it.
        format!(
            "array_to_string(array(\
                select t \
                from unnest(array[{names}]::regclass[]) t \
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
