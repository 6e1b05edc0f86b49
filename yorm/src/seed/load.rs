//! Empties and fills tables, in the order of their foreign keys. It runs inside a transaction.

use std::collections::HashSet;
use std::sync::Arc;

use super::rows::{Cell, Row, Rows, column_names, gather, position_of};
use super::{DataFile, reference};
use crate::error::Place;
use crate::schema::{ForeignKey, Schema, Table};
use crate::sql::{Sql, all_of, ident};
use crate::{Db, Engine, Error, ErrorKind, Result, Value, Values};

pub(super) type Progress = Arc<dyn Fn(u64, u64) + Send + Sync>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Replace,
    Append,
}

/// A reference to a row that comes later. It is NULL at first, and set at the end.
struct Postponed<'a> {
    table: &'a Table,
    key: Values,
    values: Values,
}

pub(super) async fn load(
    db: &Db,
    files: &[&DataFile],
    mode: Mode,
    progress: Option<&Progress>,
) -> Result<Vec<(String, u64)>> {
    let schema = db.schema().inspect().await?;
    let mut all = in_order(gather(&schema, files)?);
    for rows in &mut all {
        let counted = rows
            .table
            .columns
            .iter()
            .find(|column| column.auto_increment);
        let floor = match (mode, counted) {
            (Mode::Replace, _) => None,
            (Mode::Append, Some(column)) => {
                db.table(&rows.table.name).max(ident(&column.name)).await?
            }
            (Mode::Append, None) => db.table(&rows.table.name).count().await?.try_into().ok(),
        };
        rows.assign_keys(floor.unwrap_or(0));
    }
    reference::resolve(db, &schema, &mut all, mode == Mode::Append).await?;
    all.iter().try_for_each(Rows::check_required)?;
    // This lets through the cycles of required keys, where the schema allows it at all.
    match db.engine() {
        Engine::Postgres => db.control("set constraints all deferred").await.map(drop)?,
        Engine::Sqlite => db
            .control("pragma defer_foreign_keys = on")
            .await
            .map(drop)?,
        Engine::MySql => {}
    }
    if mode == Mode::Replace {
        empty(db, &schema, &all).await?;
    }
    let postponed: Vec<_> = (0..all.len())
        .flat_map(|index| postpone(&mut all[index..]))
        .collect();
    let (mut done, total) = (0, all.iter().map(|rows| rows.rows.len() as u64).sum());
    for rows in &all {
        let is_absent = |cell: &Cell<'_>| matches!(cell, Cell::Absent);
        let alike = rows.rows.chunk_by(|a, b| {
            a.file() == b.file()
                && a.cells
                    .iter()
                    .map(is_absent)
                    .eq(b.cells.iter().map(is_absent))
        });
        for chunk in alike.flat_map(|alike| alike.chunks(10_000)) {
            insert(db, rows.table, chunk).await?;
            done += chunk.len() as u64;
            progress.iter().for_each(|progress| progress(done, total));
        }
    }
    for Postponed { table, key, values } in postponed {
        let values = table.stamps().fold(values, |values, stamp| {
            values.set(stamp.to_owned(), ident(stamp))
        });
        db.table(&table.name).filter(key).update(values).await?;
    }
    db.sync_sequences_in_transaction().await?;
    Ok(all
        .iter()
        .map(|rows| (rows.table.name.clone(), rows.rows.len() as u64))
        .collect())
}

fn is_optional(table: &Table, key: &ForeignKey) -> bool {
    key.columns
        .iter()
        .all(|name| table.column(name).is_some_and(|column| column.nullable))
}

/// Tables come after those that they refer to. A cycle is broken where its keys may be NULL.
fn in_order(mut left: Vec<Rows<'_>>) -> Vec<Rows<'_>> {
    let mut ordered = Vec::new();
    while !left.is_empty() {
        let is_ready = |rows: &Rows<'_>, lenient: bool| {
            let waits = |key: &ForeignKey| {
                key.table != rows.table.name
                    && left.iter().any(|other| other.table.name == key.table)
            };
            rows.table
                .foreign_keys
                .iter()
                .all(|key| !waits(key) || (lenient && is_optional(rows.table, key)))
        };
        let next = [false, true]
            .into_iter()
            .find_map(|lenient| left.iter().position(|rows| is_ready(rows, lenient)));
        ordered.push(left.remove(next.unwrap_or(0)));
    }
    ordered
}

/// The keys of the first table that point at itself or at a later one, and may be NULL.
fn backward<'a>(rest: &[Rows<'a>]) -> Vec<&'a ForeignKey> {
    let table = rest[0].table;
    table
        .foreign_keys
        .iter()
        .filter(|key| {
            is_optional(table, key) && rest.iter().any(|later| later.table.name == key.table)
        })
        .collect()
}

async fn empty(db: &Db, schema: &Schema, all: &[Rows<'_>]) -> Result<()> {
    let is_filled = |name: &String| all.iter().any(|rows| rows.table.name == *name);
    let outsiders = schema
        .tables
        .iter()
        .filter(|table| !is_filled(&table.name) && !table.is_bookkeeping);
    let mut keys: Vec<_> = outsiders
        .flat_map(|table| {
            table
                .foreign_keys
                .iter()
                .map(|key| (table.name.clone(), key.table.clone(), key.columns.clone()))
        })
        .collect();
    if db.engine() == Engine::MySql {
        let sql = "select concat(table_schema, '.', table_name), referenced_table_name, json_array(column_name) \
            from information_schema.key_column_usage where referenced_table_schema = database() and table_schema <> database()";
        keys.extend(db.control(sql).await?.decode()?);
    }
    for (table, target, columns) in keys {
        if is_filled(&target)
            && db
                .table(&table)
                .filter(all_of(
                    columns
                        .into_iter()
                        .map(|column| ident(column).is_not_null()),
                ))
                .exists()
                .await?
        {
            return Err(Error::invalid(format!(
                "{target} cannot be emptied for its seed, because rows of {table} refer to it"
            ))
            .hint(format_args!(
                "seed {table} too, even with no rows, or empty it first"
            )));
        }
    }
    for (index, rows) in all.iter().enumerate() {
        for key in backward(&all[index..]) {
            db.table(&rows.table.name)
                .update(
                    key.columns
                        .iter()
                        .map(|column| (column.clone(), Value::Null))
                        .collect(),
                )
                .await?;
        }
    }
    for rows in all.iter().rev() {
        db.table(&rows.table.name).delete().await?;
    }
    Ok(())
}

fn postpone<'a>(rest: &mut [Rows<'a>]) -> Vec<Postponed<'a>> {
    let (table, mut postponed) = (rest[0].table, Vec::new());
    let places = |names: &[String]| {
        names
            .iter()
            .filter_map(|name| position_of(name, column_names(table)))
            .collect::<Vec<_>>()
    };
    let values = |row: &Row<'_>, places: &[usize]| {
        places
            .iter()
            .map(|place| {
                Some((
                    table.columns[*place].name.clone(),
                    row.value(*place).filter(|value| !value.is_null())?.clone(),
                ))
            })
            .collect::<Option<Values>>()
    };
    let text = |row: &Row<'_>, places: &[usize]| {
        places
            .iter()
            .map(|place| row.value(*place).map(ToString::to_string))
            .collect::<Vec<_>>()
    };
    for key in backward(rest)
        .into_iter()
        .filter(|_| !table.key().is_empty())
    {
        let (own, identity, referred, mut earlier) = (
            places(&key.columns),
            places(table.key()),
            places(&key.references),
            HashSet::new(),
        );
        for row in &mut rest[0].rows {
            if key.table == table.name {
                earlier.insert(text(row, &referred));
            }
            if !earlier.contains(&text(row, &own))
                && let (Some(values), Some(key)) = (values(row, &own), values(row, &identity))
            {
                own.iter()
                    .for_each(|place| row.cells[*place] = Cell::Value(Value::Null));
                postponed.push(Postponed { table, key, values });
            }
        }
    }
    postponed
}

/// The rows are from one file, and have the same columns.
async fn insert(db: &Db, table: &Table, rows: &[Row<'_>]) -> Result<()> {
    let engine = db.engine();
    let places: Vec<_> = (0..table.columns.len())
        .filter(|place| rows[0].value(*place).is_some())
        .collect();
    if places.is_empty() {
        return db
            .table(&table.name)
            .insert(rows.iter().map(|_| Values::new()))
            .await
            .map(drop)
            .map_err(|error| rows[0].error(error.without_statement()));
    }
    let columns: Vec<_> = places
        .iter()
        .map(|place| engine.quote(&table.columns[*place].name))
        .collect();
    let target = format!(
        "{} ({})",
        crate::schema::qualified(engine, &table.name),
        columns.join(", ")
    );
    if engine == Engine::Postgres {
        let data = copy_text(rows, &places);
        return db
            .with_session(async |session| {
                session
                    .copy_in(&format!("copy {target} from stdin"), data.as_bytes())
                    .await
            })
            .await
            .map(drop)
            .map_err(
                |error| match error.as_database().and_then(|report| report.place) {
                    Some(Place::CopyRow(number)) if (1..=rows.len()).contains(&number) => {
                        rows[number - 1].error(error)
                    }
                    _ => Error::file(rows[0].file(), None, error),
                },
            );
    }
    let is_zero = |row: &&Row<'_>| {
        places.iter().any(|place| {
            table.columns[*place].auto_increment && row.value(*place) == Some(&Value::Int(0))
        })
    };
    if let Some(row) = rows
        .iter()
        .find(is_zero)
        .filter(|_| engine == Engine::MySql)
    {
        return Err(row.error("MySQL would give this row another id in place of 0"));
    }
    let marks = format!("({})", vec!["?"; places.len()].join(", "));
    let send = async |rows: &[Row<'_>]| {
        let bindings = rows
            .iter()
            .flat_map(|row| places.iter().filter_map(|place| row.value(*place).cloned()))
            .collect();
        db.run(&Sql {
            text: format!(
                "insert into {target} values {}",
                vec![marks.as_str(); rows.len()].join(", ")
            ),
            bindings,
        })
        .await
    };
    for chunk in rows.chunks((2000 / places.len()).max(1)) {
        if let Err(first) = send(chunk).await {
            // The failed statement undid only itself, so the row to blame can be looked for.
            for row in chunk {
                match send(std::slice::from_ref(row)).await {
                    Ok(_) => {}
                    // Unless it undid the whole transaction.
                    Err(error) if error.kind() == ErrorKind::Transaction => {
                        return Err(Error::file(row.file(), None, first.without_statement()));
                    }
                    Err(error) => return Err(row.error(error.without_statement())),
                }
            }
        }
    }
    Ok(())
}

fn copy_text(rows: &[Row<'_>], places: &[usize]) -> String {
    let mut data = String::new();
    for row in rows {
        for value in places.iter().filter_map(|place| row.value(*place)) {
            let text = match value {
                Value::Null => None,
                Value::Bytes(_) => Some(format!("\\x{value}")),
                Value::Timestamp(_) => Some(format!("{value}+00")),
                Value::Array(items) => Some(crate::value::array_literal(items)),
                _ => Some(value.to_string()),
            };
            match text {
                None => data += "\\N",
                Some(text) if text.contains(['\\', '\t', '\n', '\r']) => {
                    data += &text
                        .replace('\\', r"\\")
                        .replace('\t', r"\t")
                        .replace('\n', r"\n")
                        .replace('\r', r"\r")
                }
                Some(text) => data += &text,
            }
            data.push('\t');
        }
        data.pop();
        data.push('\n');
    }
    data
}
