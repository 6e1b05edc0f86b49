//! Emulates `returning`, and the skipping of conflicts, on an insert.
//!
//! All of this runs inside a transaction, where a statement that fails undoes only itself.

use std::slice;

use super::primary_key::{KeyColumn, load_primary_key};
use crate::connection::QueryOutcome;
use crate::sql::{Expr, Flavor, InsertStatement, Select, Values, all_of};
use crate::{Db, Engine, Error, ErrorKind, Result, Row, Value};

/// Whether `returning` takes a `select` after the insert. MariaDB has the clause itself.
pub(super) fn must_read_back(insert: &InsertStatement, flavor: Flavor) -> bool {
    !insert.returning.is_empty() && !flavor.is_mariadb
}

/// Tries all rows in one statement, and if any conflicts, inserts them one at a time.
pub(super) async fn insert_skipping_conflicts(
    db: &Db,
    flavor: Flavor,
    insert: &InsertStatement,
    rows: &[Values],
) -> Result<QueryOutcome> {
    if rows.len() > 1
        && let Some(mut outcome) = try_insert(db, flavor, insert, rows).await?
    {
        outcome.affected = rows.len() as u64;
        return Ok(outcome);
    }

    let mut total = QueryOutcome::default();
    for row in rows {
        if let Some(mut outcome) = try_insert(db, flavor, insert, slice::from_ref(row)).await? {
            total.affected += 1;
            total.rows.append(&mut outcome.rows);
        }
    }

    Ok(total)
}

/// Inserts the rows one at a time, and selects each again by its key.
pub(super) async fn insert_and_read_back(
    db: &Db,
    flavor: Flavor,
    insert: &InsertStatement,
    rows: &[Values],
) -> Result<QueryOutcome> {
    let key = identifying_columns(db, insert).await?;
    let plain_insert = InsertStatement {
        returning: Vec::new(),
        ..insert.clone()
    };

    let mut total = QueryOutcome::default();
    for row in rows {
        let inserted = try_insert(db, flavor, &plain_insert, slice::from_ref(row)).await?;
        let Some(outcome) = inserted else {
            continue;
        };

        let filter = key_filter(&key, row, outcome.first_id)?;
        total.rows.push(read_back(db, insert, filter).await?);
        total.affected += 1;
    }

    Ok(total)
}

/// Sends one insert. It returns `None` if that failed on a conflict which is to be ignored.
async fn try_insert(
    db: &Db,
    flavor: Flavor,
    insert: &InsertStatement,
    rows: &[Values],
) -> Result<Option<QueryOutcome>> {
    let sql = insert.to_sql(flavor, rows)?;

    match db.run(&sql).await {
        Ok(outcome) => Ok(Some(outcome)),
        Err(error) if error.kind() == ErrorKind::Unique && insert.ignores_conflicts() => Ok(None),
        Err(error) => Err(error),
    }
}

/// The columns by which a row is found again. A merged row keeps the primary key that it had, so
/// an upsert goes by the columns of its conflict.
async fn identifying_columns(db: &Db, insert: &InsertStatement) -> Result<Vec<KeyColumn>> {
    match &insert.conflict {
        Some(conflict) if !insert.ignores_conflicts() => {
            let columns = conflict.target.iter().map(|name| KeyColumn {
                name: name.clone(),
                is_auto_increment: false,
            });
            Ok(columns.collect())
        }
        _ => load_primary_key(db, &insert.table).await,
    }
}

/// The condition that finds the row which was just inserted.
fn key_filter(key: &[KeyColumn], row: &Values, generated_id: Option<u64>) -> Result<Expr> {
    let mut conditions = Vec::new();

    for column in key {
        let value = match generated_id {
            Some(id) if column.is_auto_increment => Value::from(id),
            _ => given_value(row, &column.name)?,
        };

        conditions.push(Expr::column(column.name.clone()).eq(value));
    }

    Ok(all_of(conditions))
}

fn given_value(row: &Values, column: &str) -> Result<Value> {
    match row.get(column).and_then(Expr::as_value) {
        Some(value) => Ok(value.clone()),
        None => Err(Error::unsupported(
            Engine::MySql,
            format!("`returning` a row whose `{column}` the server computes"),
        )
        .hint("give it a value")),
    }
}

async fn read_back(db: &Db, insert: &InsertStatement, filter: Expr) -> Result<Row> {
    let select = Select {
        columns: insert.returning.clone(),
        filter: Some(filter),
        ..Select::from(insert.table.clone())
    };

    let mut rows = db.fetch(&select).await?.rows;
    if rows.len() != 1 {
        return Err(Error::unsupported(
            Engine::MySql,
            "`returning` a merged row that the columns of `on_conflict` do not find alone",
        ));
    }

    Ok(rows.remove(0))
}
