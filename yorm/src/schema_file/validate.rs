//! Checks that the parts of a schema file fit together, whatever its format, and settles what
//! follows from them.

use std::collections::HashSet;

use crc::{CRC_32_ISO_HDLC, Crc};

use super::default_value::parse_default;
use super::draft::{DraftSchema, DraftTable};
use super::options::FileValue;
use crate::schema::{Column, DefaultValue, ForeignKey, Table, generated_name};
use crate::seed::Notation;
use crate::text::did_you_mean;
use crate::{Result, Value};

/// In bytes. Postgres would cut a longer name short, and MySQL refuses one of 65.
pub(super) const LONGEST_NAME: usize = 63;

/// The length of `_` and eight hexadecimal digits.
const CHECKSUM_SUFFIX_LENGTH: usize = 9;

pub(super) fn validate(draft: &mut DraftSchema<'_>) -> Result<()> {
    let mut table_names = NameChecker::new("table");
    let mut index_names = NameChecker::new("index");

    number_generated_names(draft);

    for table in &mut draft.tables {
        table_names.check(table.name(), table.place)?;
        check_columns(table)?;
        shorten_names(table);
        check_indexes(table, &mut index_names)?;
    }

    for index in 0..draft.tables.len() {
        check_foreign_keys(draft, index)?;
    }
    match_integer_types(draft);

    Ok(())
}

/// Checks names that must differ from each other, in more than case.
struct NameChecker {
    /// What they are the names of.
    what: &'static str,
    taken: HashSet<String>,
}

impl NameChecker {
    fn new(what: &'static str) -> Self {
        Self {
            what,
            taken: HashSet::new(),
        }
    }

    fn check(&mut self, name: &str, place: FileValue<'_>) -> Result<()> {
        let what = self.what;

        if name.is_empty() {
            return Err(place.error(format_args!("this {what} has no name")));
        }
        if name.len() > LONGEST_NAME {
            return Err(place.error(format_args!(
                "this name is longer than the limit of {LONGEST_NAME} bytes"
            )));
        }
        if !self.taken.insert(name.to_lowercase()) {
            return Err(place.error(format_args!("there is another {what} named `{name}`")));
        }

        Ok(())
    }
}

fn check_columns(draft: &mut DraftTable<'_>) -> Result<()> {
    if draft.table.columns.is_empty() {
        return Err(draft.place.error("this table has no columns"));
    }

    let primary_key = draft.table.key().to_vec();
    let mut names = NameChecker::new("column");

    for (column, place) in draft.table.columns.iter_mut().zip(&draft.column_places) {
        names.check(&column.name, *place)?;

        if primary_key.contains(&column.name) {
            column.nullable = false;
        }
        if column.auto_increment && primary_key != [column.name.as_str()] {
            let message = "an auto-increment column must be the table's whole primary key";
            return Err(place.error(message));
        }
        if let Some(values) = column.kind.values()
            && (values.is_empty() || has_duplicates(values))
        {
            return Err(place.error("an enum needs at least one value, and none twice"));
        }

        normalize_default(column, *place)?;
    }

    Ok(())
}

fn has_duplicates(values: &[String]) -> bool {
    let distinct: HashSet<_> = values.iter().collect();

    distinct.len() < values.len()
}

/// Checks that a constant default fits its column, and respells it as the engines read it: `yes`
/// becomes `true`, for one.
fn normalize_default(column: &mut Column, place: FileValue<'_>) -> Result<()> {
    let Some(DefaultValue::Literal(text)) = &mut column.default else {
        return Ok(());
    };

    let value = parse_default(text, &column.kind, Notation::Typed).map_err(|cause| {
        place.error(format_args!("the default does not fit the column: {cause}"))
    })?;

    let stays_as_written = match value {
        Value::Bytes(_) => true,
        Value::Json(_) => serde_json::from_str::<serde_json::Value>(text).is_ok(),
        _ => false,
    };
    if !stays_as_written {
        *text = value.to_string();
    }

    Ok(())
}

/// Tells apart generated names that are the same, as those for `a_b.c` and `a.b_c` are.
fn number_generated_names(draft: &mut DraftSchema<'_>) {
    let mut taken = HashSet::new();
    let mut generated = Vec::new();

    for drafted in &mut draft.tables {
        let table = &mut drafted.table;

        for index in &mut table.indexes {
            let suffix = if index.unique { "unique" } else { "index" };
            if index.name == generated_name(&table.name, &index.columns, suffix) {
                generated.push(&mut index.name);
            } else {
                taken.insert(index.name.to_lowercase());
            }
        }
        for key in &mut table.foreign_keys {
            if key.name == generated_name(&table.name, &key.columns, "foreign") {
                generated.push(&mut key.name);
            }
        }
    }

    for name in generated {
        let plain = name.clone();
        let mut number = 1;
        while !taken.insert(name.clone()) {
            number += 1;
            *name = format!("{plain}_{number}");
        }
    }
}

/// The names of indexes and keys are put together from other names, and so may be too long.
fn shorten_names(draft: &mut DraftTable<'_>) {
    for index in &mut draft.table.indexes {
        shorten(&mut index.name);
    }
    for key in &mut draft.table.foreign_keys {
        shorten(&mut key.name);
    }
}

/// Keeps the start of a long name, and adds a checksum so that it stays unique.
fn shorten(name: &mut String) {
    if name.len() <= LONGEST_NAME {
        return;
    }

    let checksum = Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(name.as_bytes());
    let end = name.floor_char_boundary(LONGEST_NAME - CHECKSUM_SUFFIX_LENGTH);

    *name = format!("{}_{checksum:08x}", &name[..end]);
}

fn check_indexes(draft: &DraftTable<'_>, names: &mut NameChecker) -> Result<()> {
    for (index, place) in draft.table.indexes.iter().zip(&draft.index_places) {
        names.check(&index.name, *place)?;
    }
    for (index, place) in draft.table.indexes.iter().zip(&draft.index_places) {
        check_columns_exist(&draft.table, &index.columns, *place)?;
    }

    Ok(())
}

fn check_columns_exist(table: &Table, columns: &[String], place: FileValue<'_>) -> Result<()> {
    if columns.is_empty() {
        return Err(place.error("this names no column"));
    }

    for name in columns {
        if table.column(name).is_none() {
            let known = table.columns.iter().map(|column| column.name.as_str());
            let suggestion = did_you_mean(name, known);
            return Err(place.error(format_args!(
                "the table {} has no column `{name}`{suggestion}",
                table.name
            )));
        }
    }

    Ok(())
}

/// Checks the foreign keys of the table at `index`.
fn check_foreign_keys(draft: &mut DraftSchema<'_>, index: usize) -> Result<()> {
    let keys = draft.tables[index].table.foreign_keys.clone();
    let places = draft.tables[index].foreign_key_places.clone();

    for (key, place) in keys.iter().zip(places) {
        check_columns_exist(&draft.tables[index].table, &key.columns, place)?;

        // A key to a table outside the file is checked when a plan is made.
        let Some(target) = draft.table(&key.table) else {
            let suggestion = did_you_mean(&key.table, draft.tables.iter().map(DraftTable::name));
            draft.warnings.push(place.warning(format_args!(
                "the table `{}` is not in this file, so the database must have it{suggestion}",
                key.table
            )));
            continue;
        };
        check_target(target, key, place)?;
    }

    Ok(())
}

fn check_target(target: &Table, key: &ForeignKey, place: FileValue<'_>) -> Result<()> {
    check_columns_exist(target, &key.references, place)?;

    let is_primary_key = target.key() == key.references;
    let is_unique = target
        .indexes
        .iter()
        .any(|index| index.unique && index.columns == key.references);

    if !is_primary_key && !is_unique {
        return Err(place.error(format_args!(
            "{}.{} is neither a key nor unique, so nothing can refer to it",
            key.table, key.references[0]
        )));
    }

    Ok(())
}

/// Gives an integer that refers to another the same size and sign, which MySQL requires.
fn match_integer_types(draft: &mut DraftSchema<'_>) {
    // The other may refer to a third, so this goes on until nothing changes. Columns that refer to
    // each other might never settle, hence the limit.
    for _ in 0..draft.tables.len() {
        let mut has_changed = false;

        for index in 0..draft.tables.len() {
            for key in draft.tables[index].table.foreign_keys.clone() {
                let target = draft.table(&key.table);
                let referred = target.and_then(|table| table.column(&key.references[0]));

                if let Some(referred) = referred.cloned() {
                    let table = &mut draft.tables[index].table;
                    has_changed |= match_integer_type(table, &key.columns[0], referred);
                }
            }
        }

        if !has_changed {
            return;
        }
    }
}

/// Returns whether the column has changed.
fn match_integer_type(table: &mut Table, name: &str, referred: Column) -> bool {
    let Some(column) = table.columns.iter_mut().find(|column| column.name == name) else {
        return false;
    };

    let are_integers = column.kind.is_integer() && referred.kind.is_integer();
    let differs = column.kind != referred.kind || column.unsigned != referred.unsigned;
    if !are_integers || !differs {
        return false;
    }

    column.kind = referred.kind;
    column.unsigned = referred.unsigned;
    true
}
