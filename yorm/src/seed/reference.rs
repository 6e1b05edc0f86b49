//! Turns references to other rows into the keys of those rows.
//!
//! Functions here that return `Ok(None)` have found the row, but its key is not known yet.

use std::collections::HashMap;

use super::convert::{Notation, convert};
use super::names::{column_names, find_column, find_name};
use super::rows::{
    LoadMode, LookupReference, PositionReference, SeedCell, SeedRow, TableRows, find_seeded,
};
use crate::schema::{Schema, Table};
use crate::sql::ident;
use crate::text::{did_you_mean, singular};
use crate::{Db, Result, Value};

/// A suggestion compares the wanted value with each of these, so a large table is cut short.
const MAX_SUGGESTION_CANDIDATES: usize = 10_000;

/// Replaces every reference in `tables` with a value.
pub(super) async fn resolve_references<'a>(
    db: &Db,
    schema: &'a Schema,
    tables: &mut [TableRows<'a>],
    mode: LoadMode,
) -> Result<()> {
    // A row's key may itself be a reference, so this may take several rounds.
    loop {
        let mut round = ReferenceRound::new(db, schema, mode);
        for index in 0..tables.len() {
            round.resolve_table(tables, index).await?;
        }

        let Some((table, row)) = round.first_unresolved else {
            return Ok(());
        };
        if !round.has_progressed {
            return Err(tables[table].rows[row].error(
                "the key of the row that this refers to is not known\n\
                 hint: give that row its key",
            ));
        }
    }
}

/// One pass over all rows.
struct ReferenceRound<'d, 'a> {
    db: &'d Db,
    schema: &'a Schema,
    mode: LoadMode,
    /// The searches of the current table, by the referring column and the column to look in.
    searches: HashMap<(usize, Option<&'a str>), RowSearch<'a>>,
    /// Built when first needed. They last one round, because the next one knows more keys.
    indexes: HashMap<RowSearchId<'a>, KeysByValue>,
    has_progressed: bool,
    /// The indexes of the table and the row with the first reference that has to wait.
    first_unresolved: Option<(usize, usize)>,
}

impl<'d, 'a> ReferenceRound<'d, 'a> {
    fn new(db: &'d Db, schema: &'a Schema, mode: LoadMode) -> Self {
        Self {
            db,
            schema,
            mode,
            searches: HashMap::new(),
            indexes: HashMap::new(),
            has_progressed: false,
            first_unresolved: None,
        }
    }

    async fn resolve_table(&mut self, tables: &mut [TableRows<'a>], index: usize) -> Result<()> {
        let table = tables[index].table;
        self.searches.clear();

        for row_index in 0..tables[index].rows.len() {
            for position in 0..table.columns.len() {
                let row = &tables[index].rows[row_index];
                let key = match row.cells[position] {
                    SeedCell::Absent | SeedCell::Value(_) => continue,
                    SeedCell::Position(reference) => {
                        key_by_position(tables, table, position, reference)
                            .map_err(|cause| row.error(cause))?
                    }
                    SeedCell::Lookup(reference) => {
                        self.key_by_lookup(tables, row, position, reference).await?
                    }
                };

                if let Some(key) = key {
                    tables[index].rows[row_index].cells[position] = SeedCell::Value(key);
                    self.has_progressed = true;
                } else if self.first_unresolved.is_none() {
                    self.first_unresolved = Some((index, row_index));
                }
            }
        }

        Ok(())
    }

    async fn key_by_lookup(
        &mut self,
        tables: &[TableRows<'a>],
        row: &SeedRow<'a>,
        position: usize,
        reference: LookupReference<'a>,
    ) -> Result<Option<Value>> {
        let search = self
            .search(position, reference)
            .map_err(|cause| row.error(cause))?;

        if !self.indexes.contains_key(&search.id()) {
            let index = self.build_index(tables, search).await?;
            self.indexes.insert(search.id(), index);
        }

        search
            .find(&self.indexes[&search.id()], reference)
            .map_err(|cause| row.error(cause))
    }

    fn search(
        &mut self,
        position: usize,
        reference: LookupReference<'a>,
    ) -> Result<RowSearch<'a>, String> {
        if let Some(known) = self.searches.get(&(position, reference.by)) {
            return Ok(*known);
        }

        let search = RowSearch::new(self.schema, reference)?;
        self.searches.insert((position, reference.by), search);

        Ok(search)
    }

    /// Indexes the rows that the table will have: those of the files, and those that stay in it.
    async fn build_index(
        &self,
        tables: &[TableRows<'a>],
        search: RowSearch<'a>,
    ) -> Result<KeysByValue> {
        let table = search.table;
        let seeded = find_seeded(tables, &table.name);
        let mut index = KeysByValue::new();

        if let Some(seeded) = seeded {
            for row in &seeded.rows {
                if let Some(value) = row.value(search.looked_in) {
                    let key = row.value(search.referred).cloned();
                    index.entry(value.to_string()).or_default().push(key);
                }
            }
        }

        let keeps_its_rows = self.mode == LoadMode::Append || seeded.is_none();
        if keeps_its_rows {
            let query = self.db.table(&table.name).select([
                ident(&table.columns[search.looked_in].name),
                ident(&table.columns[search.referred].name),
            ]);
            for (value, key) in query.all_as::<(Value, Value)>().await? {
                index.entry(value.to_string()).or_default().push(Some(key));
            }
        }

        Ok(index)
    }
}

/// For each value of one column, as text, the keys of the rows that have it. A key that is not
/// known yet is `None`.
type KeysByValue = HashMap<String, Vec<Option<Value>>>;

/// Where a lookup such as `author.name: Ada` looks.
#[derive(Clone, Copy)]
struct RowSearch<'a> {
    table: &'a Table,
    /// The position of the column that must have the wanted value.
    looked_in: usize,
    /// The position of the column that the foreign key refers to.
    referred: usize,
}

/// A [`RowSearch`] in a form that can be hashed.
#[derive(PartialEq, Eq, Hash)]
struct RowSearchId<'a> {
    table: &'a str,
    looked_in: usize,
    referred: usize,
}

impl<'a> RowSearch<'a> {
    fn new(schema: &'a Schema, reference: LookupReference<'_>) -> Result<Self, String> {
        let key = reference.key;
        let Some(table) = schema.table(&key.table) else {
            return Err(format!("there is no table {}", key.table));
        };

        let looked_in = match reference.by {
            Some(by) => find_column(table, by).ok_or_else(|| {
                let suggestion = did_you_mean(by, column_names(table));
                format!("the table {} has no column `{by}`{suggestion}", table.name)
            })?,
            None => naming_column(table).ok_or_else(|| {
                format!(
                    "it is not clear which column of {} to look in\n\
                     hint: name it after a dot, as in `{}.email`",
                    table.name,
                    key.columns[0].trim_end_matches("_id")
                )
            })?,
        };

        Ok(Self {
            table,
            looked_in,
            referred: find_column(table, &key.references[0]).unwrap_or(0),
        })
    }

    fn id(&self) -> RowSearchId<'a> {
        RowSearchId {
            table: &self.table.name,
            looked_in: self.looked_in,
            referred: self.referred,
        }
    }

    /// The key of the one row that has the wanted value.
    fn find(
        &self,
        index: &KeysByValue,
        reference: LookupReference<'_>,
    ) -> Result<Option<Value>, String> {
        let table = &self.table.name;
        let column = &self.table.columns[self.looked_in];
        let wanted = convert(reference.wanted, &column.kind, Notation::Typed)?.to_string();

        match index.get(&wanted).map(Vec::as_slice) {
            Some([only]) => Ok(only.clone()),
            Some(several) => Err(format!(
                "{} rows of {table} have the {} `{wanted}`\n\
                 hint: refer to it by another column, or by its position",
                several.len(),
                column.name
            )),
            None => {
                let known = index.keys().map(String::as_str);
                let suggestion = did_you_mean(&wanted, known.take(MAX_SUGGESTION_CANDIDATES));
                Err(format!(
                    "no row of {table} has the {} `{wanted}`{suggestion}",
                    column.name
                ))
            }
        }
    }
}

/// The column that a person would know a row by: the table's only unique text column, or else
/// `name` or `title`.
fn naming_column(table: &Table) -> Option<usize> {
    let unique_indexes = table.indexes.iter().filter(|index| index.unique);
    let unique_keys = unique_indexes
        .map(|index| index.columns.as_slice())
        .chain([table.key()]);

    let mut unique_texts = Vec::new();
    for columns in unique_keys {
        if let [name] = columns
            && let Some(position) = find_column(table, name)
            && table.columns[position].kind.is_text()
        {
            unique_texts.push(position);
        }
    }
    unique_texts.dedup();

    match unique_texts[..] {
        [only] => Some(only),
        _ => find_column(table, "name").or_else(|| find_column(table, "title")),
    }
}

/// The key of `<Table[n]>`, which stands in the column at `position` of `referring`.
fn key_by_position(
    tables: &[TableRows<'_>],
    referring: &Table,
    position: usize,
    reference: PositionReference<'_>,
) -> Result<Option<Value>, String> {
    let target = find_by_name_or_singular(tables, reference.table)?;

    let index = reference.number.checked_sub(1);
    let Some(row) = index.and_then(|index| target.rows.get(index)) else {
        return Err(format!(
            "there is no <{}[{}]>: its rows are counted from 1 to {}",
            reference.table,
            reference.number,
            target.rows.len()
        ));
    };

    let referred = referred_column(referring, &referring.columns[position].name, target.table)?;
    let Some(referred) = find_column(target.table, referred) else {
        return Err(format!(
            "the table {} has no key of one column",
            target.table.name
        ));
    };

    Ok(row.value(referred).cloned())
}

fn find_by_name_or_singular<'t, 'a>(
    tables: &'t [TableRows<'a>],
    name: &str,
) -> Result<&'t TableRows<'a>, String> {
    let names = tables.iter().map(|seeded| seeded.table.name.as_str());
    if let Some(index) = find_name(name, names.clone()) {
        return Ok(&tables[index]);
    }

    let singulars: Vec<_> = names.clone().map(singular).collect();
    if let Some(index) = find_name(name, singulars.iter().map(String::as_str)) {
        return Ok(&tables[index]);
    }

    let suggestion = did_you_mean(name, names);
    Err(format!("no data file fills a table `{name}`{suggestion}"))
}

/// The column of `target` whose values belong in `column` of `referring`. A foreign key decides.
/// Without one it is the target's primary key, or else `id`.
fn referred_column<'a>(
    referring: &'a Table,
    column: &str,
    target: &'a Table,
) -> Result<&'a str, String> {
    let mut other_target = None;

    for key in &referring.foreign_keys {
        let Some(index) = key.columns.iter().position(|name| name == column) else {
            continue;
        };
        if key.table == target.name {
            return Ok(&key.references[index]);
        }
        other_target.get_or_insert(&key.table);
    }

    if let Some(other) = other_target {
        return Err(format!(
            "`{column}` refers to {other}, and not to {}",
            target.name
        ));
    }

    match target.key() {
        [only] => Ok(only),
        _ => Ok("id"),
    }
}
