//! Cuts a table's rows into batches that one statement can take, and inserts them.

use std::path::Path;

use super::rows::{ColumnCursor, RowOrigin, SeedRow, TableRows};
use crate::schema::{DefaultValue, Table, qualified};
use crate::sql::Sql;
use crate::{Db, Engine, Error, ErrorKind, Result, Values};

/// Progress is reported after each batch.
const MAX_ROWS_PER_BATCH: usize = 10_000;

/// Long rows are unpacked fewer at a time, to bound the memory and the size of a statement.
const MAX_BYTES_PER_BATCH: usize = 4 * 1024 * 1024;

/// Rows that would take more statements than this are grouped by the columns that they give.
const MAX_BATCHES_IN_ORDER: usize = 100;

/// Well under what any engine allows in one statement.
const MAX_BINDINGS: usize = 2000;

/// One row or more, which come from one file and have values for the same columns.
pub(super) struct RowBatch<'a> {
    pub(super) table: &'a Table,
    pub(super) rows: &'a [SeedRow<'a>],
}

/// Unpacks the next rows of a table. There are none once all have been unpacked.
pub(super) fn unpack<'a>(
    origins: &mut impl Iterator<Item = RowOrigin<'a>>,
    columns: &mut [ColumnCursor<'_>],
) -> Vec<SeedRow<'a>> {
    let bytes_at_start = bytes_left(columns);
    let mut rows = Vec::new();

    for origin in origins.take(MAX_ROWS_PER_BATCH) {
        let cells = columns.iter_mut().map(|column| column.read().into_value());
        rows.push(SeedRow {
            origin,
            cells: cells.collect(),
        });

        if bytes_at_start - bytes_left(columns) > MAX_BYTES_PER_BATCH {
            break;
        }
    }

    rows
}

fn bytes_left(columns: &[ColumnCursor<'_>]) -> usize {
    columns.iter().map(|column| column.cells.bytes_left()).sum()
}

/// Cursors for [`unpack`]. A column that no row gives is left out of the insert.
pub(super) fn cursors<'p>(seeded: &'p TableRows<'_>) -> Vec<ColumnCursor<'p>> {
    let mut cursors = Vec::new();

    for (position, column) in seeded.columns.iter().enumerate() {
        let mut cursor = seeded.cursor(position);
        if column.cells.is_empty() {
            cursor.fallback = None;
        }
        cursors.push(cursor);
    }

    cursors
}

/// Cuts rows into batches. They keep their order, unless that is slow and no row depends on it.
pub(super) fn batches<'a>(table: &'a Table, rows: &'a mut [SeedRow<'_>]) -> Vec<RowBatch<'a>> {
    let is_scattered = rows.chunk_by(are_alike).count() > MAX_BATCHES_IN_ORDER;
    if is_scattered && !depends_on_order(table, rows) {
        rows.sort_by(|a, b| a.shape().cmp(b.shape()));
    }

    let mut batches = Vec::new();
    for rows in rows.chunk_by(are_alike) {
        batches.push(RowBatch { table, rows });
    }
    batches
}

fn are_alike(a: &SeedRow<'_>, b: &SeedRow<'_>) -> bool {
    std::ptr::eq(a.origin.source, b.origin.source) && a.shape().eq(b.shape())
}

/// Whether a row may refer to an earlier one, or be numbered by the database as it arrives.
fn depends_on_order(table: &Table, rows: &[SeedRow<'_>]) -> bool {
    if table.foreign_keys.iter().any(|key| key.table == table.name) {
        return true;
    }

    table.columns.iter().enumerate().any(|(position, column)| {
        let may_be_counted = table.key().contains(&column.name)
            || matches!(column.default, Some(DefaultValue::Sql(_)));

        may_be_counted && rows.iter().any(|row| row.value(position).is_none())
    })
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
