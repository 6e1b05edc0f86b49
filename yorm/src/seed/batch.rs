//! Cuts a table's rows into batches that one statement can take, and inserts them.

use std::path::Path;

use super::rows::{SeedRow, TableRows};
use crate::schema::{Table, qualified};
use crate::sql::Sql;
use crate::{Db, Engine, Error, ErrorKind, Result, Values};

/// Progress is reported after each batch.
const MAX_ROWS_PER_BATCH: usize = 10_000;

/// Well under what any engine allows in one statement.
const MAX_BINDINGS: usize = 2000;

/// One row or more, which come from one file and have values for the same columns.
pub(super) struct RowBatch<'a> {
    pub(super) table: &'a Table,
    pub(super) rows: &'a [SeedRow<'a>],
}

/// Cuts rows into batches, and keeps their order.
pub(super) fn batches<'a>(seeded: &'a TableRows<'a>) -> Vec<RowBatch<'a>> {
    seeded
        .rows
        .chunk_by(|a, b| a.file() == b.file() && a.has_same_columns(b))
        .flat_map(|alike| alike.chunks(MAX_ROWS_PER_BATCH))
        .map(|rows| RowBatch {
            table: seeded.table,
            rows,
        })
        .collect()
}

impl RowBatch<'_> {
    pub(super) fn file(&self) -> &Path {
        self.rows[0].file()
    }

    /// How many values each row has.
    pub(super) fn width(&self) -> usize {
        self.rows[0].values().count()
    }

    /// `table (column, …)`, with the columns that the rows have values for.
    pub(super) fn target_sql(&self, engine: Engine) -> String {
        let mut columns = Vec::new();
        for (position, column) in self.table.columns.iter().enumerate() {
            if self.rows[0].value(position).is_some() {
                columns.push(engine.quote(&column.name));
            }
        }

        let table = qualified(engine, &self.table.name);
        format!("{table} ({})", columns.join(", "))
    }

    /// Inserts rows that have no values, so that every column gets its default.
    pub(super) async fn insert_defaults(&self, db: &Db) -> Result<()> {
        let empty_rows = vec![Values::new(); self.rows.len()];

        match db.table(&self.table.name).insert(empty_rows).await {
            Ok(_) => Ok(()),
            Err(error) => Err(self.rows[0].error(error.without_statement())),
        }
    }

    /// Inserts the rows with as few `insert` statements as their bindings allow.
    pub(super) async fn insert_with_bindings(&self, db: &Db) -> Result<()> {
        let width = self.width();
        let template = InsertTemplate {
            target: self.target_sql(db.engine()),
            placeholders: format!("({})", vec!["?"; width].join(", ")),
        };
        let rows_per_statement = (MAX_BINDINGS / width).max(1);

        for rows in self.rows.chunks(rows_per_statement) {
            if let Err(error) = db.run(&template.fill(rows)).await {
                retry_one_by_one(db, &template, rows, error).await?;
            }
        }

        Ok(())
    }
}

/// An `insert` statement for any number of rows.
struct InsertTemplate {
    target: String,
    /// `(?, ?, …)`, for one row.
    placeholders: String,
}

impl InsertTemplate {
    fn fill(&self, rows: &[SeedRow<'_>]) -> Sql {
        let placeholders = vec![self.placeholders.as_str(); rows.len()].join(", ");

        Sql {
            text: format!("insert into {} values {placeholders}", self.target),
            bindings: rows.iter().flat_map(SeedRow::values).cloned().collect(),
        }
    }
}

/// Looks for the row that made a statement fail. The statement undid only itself, so its rows can
/// be sent again.
async fn retry_one_by_one(
    db: &Db,
    template: &InsertTemplate,
    rows: &[SeedRow<'_>],
    first_error: Error,
) -> Result<()> {
    for row in rows {
        let Err(error) = db.run(&template.fill(std::slice::from_ref(row))).await else {
            continue;
        };

        // Some failures roll back the whole transaction. Then nothing more can be tried in it, and
        // only the file is known.
        if error.kind() == ErrorKind::Transaction {
            let cause = first_error.without_statement();
            return Err(Error::file(row.file(), None, cause));
        }

        return Err(row.error(error.without_statement()));
    }

    Ok(())
}
