//! Turns references to other rows into the keys of those rows.
//!
//! Functions here that return `Ok(None)` have found the row, but its key is not known yet.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::convert::{Notation, convert_scalar};
use super::key_index::KeyIndex;
use super::names::{column_names, find_column, find_name};
use super::packed::PackedCells;
use super::rows::{
    ColumnCursor, LoadMode, LookupField, LookupReference, PositionReference, SeedCell, SeedColumn,
    TableRows, find_seeded,
};
use crate::schema::{DefaultValue, Schema, Table};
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
            for position in 0..tables[index].columns.len() {
                if tables[index].columns[position].has_references {
                    let resolved = round.resolve_column(tables, index, position).await?;
                    tables[index].columns[position] = resolved;
                }
            }
        }

        let Some((table, row)) = round.first_unresolved else {
            return Ok(());
        };
        if !round.has_progressed {
            return Err(tables[table].error(
                row,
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
    /// Built when first needed. They last one round, because the next one knows more keys.
    indexes: HashMap<RowSearchId<'a>, KeyIndex>,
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
            indexes: HashMap::new(),
            has_progressed: false,
            first_unresolved: None,
        }
    }

    /// The column at `position` of the table at `index`, with all keys that are known by now.
    async fn resolve_column(
        &mut self,
        tables: &[TableRows<'a>],
        index: usize,
        position: usize,
    ) -> Result<SeedColumn> {
        let seeded = &tables[index];
        let mut cells = seeded.columns[position].cells.cursor_at(0);
        let mut resolved = SeedColumn::default();
        let mut searches = vec![None; seeded.lookups.len()];
        let mut keys_by_table = HashMap::new();

        for row in 0..seeded.count {
            let cell = cells.read();
            let found = match cell {
                SeedCell::Absent | SeedCell::Value(_) => {
                    resolved.set(row, &cell);
                    continue;
                }
                SeedCell::Position(reference) => {
                    let keys = match keys_by_table.entry(reference.table) {
                        Entry::Occupied(known) => known.into_mut(),
                        Entry::Vacant(new) => new.insert(
                            KeysInOrder::new(tables, seeded.table, position, reference.table)
                                .map_err(|cause| seeded.error(row, cause))?,
                        ),
                    };
                    keys.find(reference)
                }
                SeedCell::Lookup(reference) => {
                    let field = &seeded.lookups[reference.field];
                    let search = match searches[reference.field] {
                        Some(known) => known,
                        None => {
                            let search = RowSearch::new(self.schema, tables, field)
                                .map_err(|cause| seeded.error(row, cause))?;
                            self.build_index(tables, search).await?;
                            *searches[reference.field].insert(search)
                        }
                    };
                    search.find(&self.indexes[&search.id()], reference, field.notation)
                }
            };

            if let Some(key) = found.map_err(|cause| seeded.error(row, cause))? {
                resolved.set(row, &SeedCell::Value(key));
                self.has_progressed = true;
            } else {
                resolved.set(row, &cell);
                self.first_unresolved.get_or_insert((index, row));
            }
        }

        Ok(resolved)
    }

    /// Indexes the rows that the table will have: those of the files, and those that stay in it.
    async fn build_index(&mut self, tables: &[TableRows<'a>], search: RowSearch<'a>) -> Result<()> {
        if self.indexes.contains_key(&search.id()) {
            return Ok(());
        }

        let table = search.table;
        let seeded = find_seeded(tables, &table.name);
        let mut index = KeyIndex::default();

        if let Some(seeded) = seeded {
            let mut keys = seeded.cursor(search.referred);
            let mut values = search.values_in(seeded);

            for _ in 0..seeded.count {
                let key = keys.read().into_value();
                if let Some(value) = values.read().into_value() {
                    index.add(&value, key);
                }
            }
        }

        let keeps_its_rows = self.mode == LoadMode::Append || seeded.is_none();
        if keeps_its_rows && let Some(looked_in) = search.looked_in {
            let query = self.db.table(&table.name).select([
                ident(&table.columns[looked_in].name),
                ident(&table.columns[search.referred].name),
            ]);
            for (value, key) in query.all_as::<(Value, Value)>().await? {
                index.add(&value, Some(key));
            }
        }

        index.sort();
        self.indexes.insert(search.id(), index);
        Ok(())
    }
}

/// Where a lookup such as `author.name: Ada` looks.
#[derive(Clone, Copy)]
struct RowSearch<'a> {
    table: &'a Table,
    /// The position of the column that must have the wanted value. `None` stands for the labels.
    looked_in: Option<usize>,
    /// The position of the column that the foreign key refers to.
    referred: usize,
}

/// A [`RowSearch`] in a form that can be hashed.
#[derive(PartialEq, Eq, Hash)]
struct RowSearchId<'a> {
    table: &'a str,
    looked_in: Option<usize>,
    referred: usize,
}

impl<'a> RowSearch<'a> {
    fn new(
        schema: &'a Schema,
        tables: &[TableRows<'_>],
        field: &LookupField<'_>,
    ) -> Result<Self, String> {
        let key = field.key;
        let Some(table) = schema.table(&key.table) else {
            return Err(format!("there is no table {}", key.table));
        };
        let seeded = find_seeded(tables, &table.name);
        let has_labels = seeded.is_some_and(|seeded| !seeded.labels.is_empty());

        let looked_in = match &field.by {
            Some(by) => Some(find_column(table, by).ok_or_else(|| {
                let suggestion = did_you_mean(by, column_names(table));
                format!("the table {} has no column `{by}`{suggestion}", table.name)
            })?),
            None if has_labels && field.notation == Notation::Rails => None,
            None => Some(naming_column(table).ok_or_else(|| {
                format!(
                    "it is not clear which column of {} to look in\n\
                     hint: name it after a dot, as in `{}.email`",
                    table.name,
                    key.columns[0].trim_end_matches("_id")
                )
            })?),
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

    /// The values to look among. A row that leaves the column out is found by its default.
    fn values_in<'p>(&self, seeded: &'p TableRows<'_>) -> ColumnCursor<'p> {
        let Some(position) = self.looked_in else {
            return ColumnCursor {
                cells: seeded.labels.cursor_at(0),
                fallback: None,
            };
        };

        let column = &self.table.columns[position];
        let mut cursor = seeded.cursor(position);
        if let Some(DefaultValue::Literal(text)) = &column.default {
            cursor.fallback = convert_scalar(text, false, &column.kind, Notation::Csv).ok();
        }
        cursor
    }

    /// The key of the one row that has the wanted value.
    fn find(
        &self,
        index: &KeyIndex,
        reference: LookupReference<'_>,
        notation: Notation,
    ) -> Result<Option<Value>, String> {
        let table = &self.table.name;
        let (column, wanted) = match self.looked_in {
            Some(position) => {
                let column = &self.table.columns[position];
                let value = convert_scalar(
                    reference.wanted,
                    reference.is_number,
                    &column.kind,
                    notation,
                )?;
                (column.name.as_str(), value.to_string())
            }
            None => ("label", reference.wanted.to_owned()),
        };

        let mut keys = index.keys_of(&wanted);
        let Some(first) = keys.next() else {
            let known = index.values(MAX_SUGGESTION_CANDIDATES);
            let suggestion = did_you_mean(&wanted, known.iter().map(String::as_str));
            return Err(format!(
                "no row of {table} has the {column} `{wanted}`{suggestion}"
            ));
        };

        match keys.count() {
            0 => Ok(first),
            others => Err(format!(
                "{} rows of {table} have the {column} `{wanted}`\n\
                 hint: refer to it by another column, or by its position",
                others + 1
            )),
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

/// The keys that `<Table[n]>` stands for.
struct KeysInOrder {
    keys: PackedCells,
    offsets: Vec<usize>,
}

impl KeysInOrder {
    /// For references to the table `name` in the column at `position` of `referring`.
    fn new(
        tables: &[TableRows<'_>],
        referring: &Table,
        position: usize,
        name: &str,
    ) -> Result<Self, String> {
        let target = find_by_name_or_singular(tables, name)?;
        let referred = referred_column(referring, &referring.columns[position].name, target.table)?;
        let Some(referred) = find_column(target.table, referred) else {
            return Err(format!(
                "the table {} has no key of one column",
                target.table.name
            ));
        };

        let mut cursor = target.cursor(referred);
        let mut keys = PackedCells::default();
        let mut offsets = Vec::with_capacity(target.count);
        for _ in 0..target.count {
            offsets.push(keys.end());
            keys.push(&cursor.read());
        }

        Ok(Self { keys, offsets })
    }

    fn find(&self, reference: PositionReference<'_>) -> Result<Option<Value>, String> {
        let index = reference.number.checked_sub(1);
        let Some(&offset) = index.and_then(|index| self.offsets.get(index)) else {
            return Err(format!(
                "there is no <{}[{}]>: its rows are counted from 1 to {}",
                reference.table,
                reference.number,
                self.offsets.len()
            ));
        };

        Ok(self.keys.cursor_at(offset).read().into_value())
    }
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
