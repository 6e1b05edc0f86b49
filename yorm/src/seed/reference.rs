//! Turns references to other rows into their keys.

use std::collections::hash_map::{Entry, HashMap};

use super::convert::convert;
use super::rows::{Cell, Rows, column_names, position_of};
use crate::schema::{ForeignKey, Schema, Table};
use crate::sql::ident;
use crate::text::did_you_mean;
use crate::{Db, Result, Value};

/// For each value of one column, the keys of the rows that have it. One may not be known yet.
type Directory = HashMap<String, Vec<Option<Value>>>;

/// A table, the column that is looked in, and the column that is referred to.
type Subject<'a> = (&'a str, usize, usize);

/// `keeps_rows` says that the tables being filled are not emptied first.
pub(super) async fn resolve<'a>(
    db: &Db,
    schema: &'a Schema,
    all: &mut [Rows<'a>],
    keeps_rows: bool,
) -> Result<()> {
    // A key may itself be a reference, so it may take several rounds.
    loop {
        let mut directories: HashMap<Subject<'a>, Directory> = HashMap::new();
        let (mut has_progressed, mut stuck) = (false, None);
        for index in 0..all.len() {
            let mut subjects = HashMap::new();
            let width = all[index].table.columns.len();
            for (number, place) in
                (0..all[index].rows.len() * width).map(|cell| (cell / width, cell % width))
            {
                let row = &all[index].rows[number];
                let found = match row.cells[place] {
                    Cell::Position(table, position) => {
                        by_position(all, all[index].table, place, table, position)
                    }
                    Cell::Lookup { key, by, wanted } => {
                        let (target, subject) = match subjects.get(&(place, by)) {
                            Some(known) => *known,
                            None => *subjects.entry((place, by)).or_insert(
                                subject(schema, key, by).map_err(|cause| row.error(cause))?,
                            ),
                        };
                        if let Entry::Vacant(vacancy) = directories.entry(subject) {
                            vacancy.insert(directory(db, all, target, subject, keeps_rows).await?);
                        }
                        let column = &target.columns[subject.1];
                        convert(wanted, &column.kind, None).and_then(|wanted| {
                            by_value(
                                &directories[&subject],
                                target,
                                &column.name,
                                &wanted.to_string(),
                            )
                        })
                    }
                    _ => continue,
                };
                match found.map_err(|cause| row.error(cause))? {
                    Some(value) => {
                        (all[index].rows[number].cells[place], has_progressed) =
                            (Cell::Value(value), true)
                    }
                    None => stuck = stuck.or(Some((index, number))),
                }
            }
        }
        match stuck {
            None => return Ok(()),
            Some((index, number)) if !has_progressed => {
                return Err(all[index].rows[number].error(
                    "the key of the row that this refers to is not known\nhint: give that row its key",
                ));
            }
            Some(_) => {}
        }
    }
}

fn by_position(
    all: &[Rows<'_>],
    own: &Table,
    place: usize,
    name: &str,
    position: usize,
) -> Result<Option<Value>, String> {
    let names = || all.iter().map(|rows| rows.table.name.as_str());
    let singulars: Vec<_> = names().map(crate::text::singular).collect();
    let found = position_of(name, names())
        .or_else(|| position_of(name, singulars.iter().map(String::as_str)));
    let target = &all[found.ok_or_else(|| {
        format!(
            "no data file fills a table `{name}`{}",
            did_you_mean(name, names())
        )
    })?];
    let row = position
        .checked_sub(1)
        .and_then(|index| target.rows.get(index));
    let row = row.ok_or_else(|| {
        format!(
            "there is no <{name}[{position}]>: its rows are counted from 1 to {}",
            target.rows.len()
        )
    })?;
    let own_column = &own.columns[place].name;
    let keys = || {
        own.foreign_keys.iter().filter_map(|key| {
            Some((
                key,
                &key.references[key.columns.iter().position(|column| column == own_column)?],
            ))
        })
    };
    let column = match (
        keys().find(|(key, _)| key.table == target.table.name),
        keys().next(),
        target.table.key(),
    ) {
        (Some((_, column)), ..) | (None, None, [column]) => column.as_str(),
        (None, Some((key, _)), _) => {
            return Err(format!(
                "`{own_column}` refers to {}, and not to {}",
                key.table, target.table.name
            ));
        }
        (None, None, _) => "id",
    };
    let column = position_of(column, column_names(target.table))
        .ok_or_else(|| format!("the table {} has no key of one column", target.table.name))?;
    Ok(row.value(column).cloned())
}

fn subject<'a>(
    schema: &'a Schema,
    key: &ForeignKey,
    by: Option<&str>,
) -> Result<(&'a Table, Subject<'a>), String> {
    let table = schema
        .table(&key.table)
        .ok_or_else(|| format!("there is no table {}", key.table))?;
    let find = |name: &str| position_of(name, column_names(table));
    let keys = table
        .indexes
        .iter()
        .filter(|index| index.unique)
        .map(|index| &index.columns[..])
        .chain([table.key()]);
    let mut unique: Vec<_> = keys
        .filter(|columns| columns.len() == 1)
        .filter_map(|columns| find(&columns[0]))
        .filter(|place| table.columns[*place].kind.is_text())
        .collect();
    unique.dedup();
    let looked_in = match (by, &unique[..]) {
        (Some(by), _) => find(by).ok_or_else(|| {
            format!("the table {} has no column `{by}`{}", table.name, did_you_mean(by, column_names(table)))
        })?,
        (None, [only]) => *only,
        (None, _) => find("name").or_else(|| find("title")).ok_or_else(|| {
            format!(
                "it is not clear which column of {} to look in\nhint: name it after a dot, as in `{}.email`",
                table.name,
                key.columns[0].trim_end_matches("_id")
            )
        })?,
    };
    Ok((
        table,
        (
            &table.name,
            looked_in,
            find(&key.references[0]).unwrap_or(0),
        ),
    ))
}

async fn directory(
    db: &Db,
    all: &[Rows<'_>],
    table: &Table,
    (_, looked_in, key): Subject<'_>,
    keeps_rows: bool,
) -> Result<Directory> {
    let mut directory = Directory::new();
    let filled = all.iter().find(|rows| rows.table.name == table.name);
    for row in filled.iter().flat_map(|rows| &rows.rows) {
        row.value(looked_in).into_iter().for_each(|value| {
            directory
                .entry(value.to_string())
                .or_default()
                .push(row.value(key).cloned())
        });
    }
    if keeps_rows || filled.is_none() {
        let query = db
            .table(&table.name)
            .select([looked_in, key].map(|place| ident(&table.columns[place].name)));
        for (value, key) in query.all_as::<(Value, Value)>().await? {
            directory
                .entry(value.to_string())
                .or_default()
                .push(Some(key));
        }
    }
    Ok(directory)
}

fn by_value(
    directory: &Directory,
    table: &Table,
    column: &str,
    wanted: &str,
) -> Result<Option<Value>, String> {
    match directory.get(wanted).map(Vec::as_slice) {
        Some([only]) => Ok(only.clone()),
        Some(several) => Err(format!(
            "{} rows of {} have the {column} `{wanted}`\nhint: refer to it by another column, or by its position",
            several.len(),
            table.name
        )),
        None => Err(format!(
            "no row of {} has the {column} `{wanted}`{}",
            table.name,
            did_you_mean(wanted, directory.keys().map(String::as_str).take(10_000))
        )),
    }
}
