//! Does in several statements what MySQL has no clause for: `returning`, and passing over conflicts.

use crate::connection::Outcome;
use crate::sql::{
    Change, Expr, Flavor, Insert, InsertSource, Lock, Node, Resolution, Select, Source, Table,
    Text, Values, all_of, tuple,
};
use crate::{Db, Engine, Error, ErrorKind, Result, Row, Value};

pub(super) fn several_statements() -> Error {
    Error::unsupported(
        Engine::MySql,
        "showing this as one statement, since `returning` and `ignore` take several",
    )
}

fn ignores(insert: &Insert) -> bool {
    insert
        .conflict
        .as_ref()
        .is_some_and(|conflict| matches!(conflict.resolution, Resolution::Ignore))
}

/// MariaDB has `returning` on an insert.
pub(super) fn is_emulated(insert: &Insert, flavor: Flavor) -> bool {
    ignores(insert) || (!insert.returning.is_empty() && !flavor.is_mariadb)
}

fn values(row: &Row) -> Result<Vec<Value>> {
    (0..row.columns().len())
        .map(|index| row.get(index))
        .collect()
}

/// Reads the rows of an insert's query, where they must be counted or handled one by one.
pub(super) async fn read_source(db: &Db, flavor: Flavor, insert: &mut Insert) -> Result<()> {
    if let InsertSource::Query(columns, select) = &insert.source
        && (insert.conflict.is_some() || is_emulated(insert, flavor))
    {
        let named = |row: &Row| match values(row)? {
            values if values.len() == columns.len() => {
                Ok(columns.iter().cloned().zip(values).collect())
            }
            values => Err(Error::invalid(format!(
                "the query gives {} columns for the {} of the insert",
                values.len(),
                columns.len()
            ))),
        };
        insert.source = InsertSource::Rows(
            Box::pin(db.fetch(select))
                .await?
                .rows
                .iter()
                .map(named)
                .collect::<Result<_>>()?,
        );
    }
    Ok(())
}

/// The columns of a table's primary key, each with whether the server counts it up.
async fn primary_key(db: &Db, table: &Table) -> Result<Vec<(Text, bool)>> {
    let Source::Named(name) = &table.source else {
        return Ok(Vec::new());
    };
    let sql = "select column_name, extra like '%auto_increment%' from information_schema.columns \
               where table_schema = coalesce(?, database()) and table_name = ? and column_key = 'PRI'";
    let bindings = [
        name.path.last().map(|schema| &**schema).into(),
        (*name.last).into(),
    ];
    let key: Vec<(String, bool)> = db
        .with_session(async |session| session.all(sql, &bindings).await)
        .await?;
    if key.is_empty() {
        // If the table is missing, this says so.
        db.fetch(&Select {
            limit: Some(0),
            ..Select::from(table.clone())
        })
        .await?;
        return Err(Error::unsupported(
            Engine::MySql,
            format!("`returning` from {name}, which has no primary key"),
        ));
    }
    Ok(key
        .into_iter()
        .map(|(column, is_counted)| (column.into(), is_counted))
        .collect())
}

/// Runs inside a transaction, where a failed statement undoes only itself.
pub(super) async fn insert(
    db: &Db,
    flavor: Flavor,
    insert: &Insert,
    rows: &[Values],
) -> Result<Outcome> {
    let reads_back = !insert.returning.is_empty() && !flavor.is_mariadb;
    let plain = Insert {
        returning: if reads_back {
            Vec::new()
        } else {
            insert.returning.clone()
        },
        ..insert.clone()
    };
    let send = async |rows: &[Values]| match db.run(&plain.to_sql(flavor, rows)?).await {
        Err(error) if error.kind() == ErrorKind::Unique && ignores(insert) => Ok(None),
        sent => sent.map(|outcome| {
            Some(Outcome {
                affected: rows.len() as u64,
                ..outcome
            })
        }),
    };
    if !reads_back
        && rows.len() > 1
        && let Some(outcome) = send(rows).await?
    {
        return Ok(outcome);
    }
    let key = match insert.conflict.as_ref().filter(|_| !ignores(insert)) {
        _ if !reads_back => Vec::new(),
        Some(conflict) => conflict
            .target
            .iter()
            .map(|column| (column.clone(), false))
            .collect(),
        None => primary_key(db, &insert.table).await?,
    };
    let mut total = Outcome::default();
    for row in rows {
        let Some(mut outcome) = send(std::slice::from_ref(row)).await? else {
            continue;
        };
        if reads_back {
            let part = |(column, is_counted): &(Text, bool)| {
                let value = outcome
                    .first_id
                    .filter(|_| *is_counted)
                    .map(Value::from)
                    .or_else(|| row.get(column)?.as_value().cloned());
                let unknown = || {
                    Error::unsupported(
                        Engine::MySql,
                        format!("`returning` a row whose `{column}` the server computes"),
                    )
                    .hint("give it a value")
                };
                Ok(Expr::column(column.clone()).eq(value.ok_or_else(unknown)?))
            };
            let filter = Some(all_of(key.iter().map(part).collect::<Result<Vec<_>>>()?));
            outcome = db
                .fetch(&Select {
                    columns: insert.returning.clone(),
                    filter,
                    ..Select::from(insert.table.clone())
                })
                .await?;
            if outcome.rows.len() != 1 {
                return Err(Error::unsupported(
                    Engine::MySql,
                    "`returning` a merged row that the columns of `on_conflict` do not find alone",
                ));
            }
        }
        total.affected += 1;
        total.rows.append(&mut outcome.rows);
    }
    Ok(total)
}

/// Locks the rows, changes them by their keys, and reads them before a delete or after an update.
pub(super) async fn change_returning(db: &Db, change: Change) -> Result<Outcome> {
    let Change {
        rows,
        assignments,
        returning,
        ..
    } = change;
    let table = rows
        .from
        .clone()
        .filter(|_| !rows.is_grouped())
        .ok_or_else(|| Error::invalid("only the rows of a table can be changed"))?;
    db.transaction(async {
        let names = primary_key(db, &table).await?;
        if let Some((column, _)) = names.iter().find(|(column, _)| {
            assignments
                .as_ref()
                .is_some_and(|values| values.get(column).is_some())
        }) {
            return Err(Error::unsupported(
                Engine::MySql,
                format!("`returning` from an update of the key `{column}`"),
            ));
        }
        let key: Vec<_> = names
            .into_iter()
            .map(|(column, _)| Expr(Node::Column(table.qualifier().child(column))))
            .collect();
        let lock = Some(rows.lock.unwrap_or(Lock::default()));
        let found = db
            .fetch(&Select {
                columns: key.clone(),
                lock,
                ..rows.clone()
            })
            .await?
            .rows;
        let keys = found.iter().map(|row| {
            Ok(tuple(
                values(row)?.into_iter().map(Expr::from).collect::<Vec<_>>(),
            ))
        });
        let those = tuple(key).is_in(keys.collect::<Result<Vec<_>>>()?);
        // With a lock, it sees the rows as they are now and not as the transaction's snapshot has them.
        let read = Select {
            columns: returning,
            filter: Some(those.clone()),
            lock: Some(Lock::default()),
            ..Select::from(table.clone())
        };
        let mut rows = Select {
            limit: None,
            offset: None,
            lock: None,
            ..rows
        };
        rows.and_where(those);
        let before = if assignments.is_none() {
            Some(db.fetch(&read).await?)
        } else {
            None
        };
        db.run(&Change::new(rows, assignments).to_sql(db.flavor().await?)?)
            .await?;
        match before {
            Some(before) => Ok(before),
            None => db.fetch(&read).await,
        }
    })
    .await
}
