//! Cuts a schema down to what a KSDF file can hold, and an empty database can then be given.

use std::collections::HashSet;

use crate::Engine;
use crate::schema::{
    Column, ColumnType, CustomType, ForeignKey, Index, Schema, Table, TextSize, generated_name,
};
use crate::schema_file::engine::capabilities;
use crate::schema_file::validate::LONGEST_NAME;

/// Returns the tables without what cannot be written, and adds that to `omitted`.
///
/// Each step may take away what a later one rests on: an index goes with its column, and a foreign
/// key with the unique index that it refers to.
pub(super) fn writable_part(engine: Engine, whole: &Schema, omitted: &mut Vec<String>) -> Schema {
    let mut schema = Schema::default();
    let mut table_names = HashSet::new();

    for table in &whole.tables {
        let mut table = table.clone();
        let has_stray_dot = table.name.contains('.') && !capabilities(engine).has_schemas;
        if has_stray_dot || !claim_name(&mut table_names, &table.name) {
            omitted.push(format!("the table {}, because of its name", table.name));
            continue;
        }

        cut_columns(&mut table, omitted);
        if table.columns.is_empty() {
            omitted.push(format!(
                "the table {}, which is left with no column",
                table.name
            ));
            continue;
        }

        fit_strings_in_row(engine, &mut table, omitted);
        cut_primary_key(engine, &mut table, omitted);
        cut_indexes(&mut table, omitted);
        schema.tables.push(table);
    }

    rename_clashing_indexes(&mut schema, table_names, omitted);
    for position in 0..schema.tables.len() {
        let keys = writable_foreign_keys(&schema, &schema.tables[position], omitted);
        schema.tables[position].foreign_keys = keys;
    }

    schema
}

/// Whether two indexes would be written as the same option of the same column.
pub(in crate::schema_file) fn same_option(a: &Index, b: &Index) -> bool {
    a.columns.first() == b.columns.first()
        && a.unique == b.unique
        && (a.columns.len() > 1) == (b.columns.len() > 1)
}

/// Takes a name, unless a file would be refused for it or would take it for an extension.
fn claim_name(taken: &mut HashSet<String>, name: &str) -> bool {
    let is_allowed = (1..=LONGEST_NAME).contains(&name.len()) && !name.starts_with('_');

    is_allowed && taken.insert(name.to_lowercase())
}

fn cut_columns(table: &mut Table, omitted: &mut Vec<String>) {
    let mut names = HashSet::new();

    for mut column in std::mem::take(&mut table.columns) {
        let path = format!("{}.{}", table.name, column.name);
        if !claim_name(&mut names, &column.name) {
            omitted.push(format!("the column {path}, because of its name"));
            continue;
        }

        if let Some(kind) = substitute_type(&column) {
            omitted.push(format!("the exact type of {path}"));
            column.kind = kind;
        }
        table.columns.push(column);
    }
}

/// A type that holds the column's values, if its own cannot be written.
fn substitute_type(column: &Column) -> Option<ColumnType> {
    if let Some(CustomType::StoredAs(sql)) = &column.custom_type {
        return Some(ColumnType::Specific(sql.clone()));
    }

    // SQLite treats a column without a type as it treats a blob.
    if matches!(&column.kind, ColumnType::Specific(sql) if sql.is_empty()) {
        return Some(ColumnType::Binary(None));
    }

    let values = column.kind.values()?;
    if values.is_empty() {
        return Some(ColumnType::Text(TextSize::Regular));
    }

    let mut seen = HashSet::new();
    let distinct: Vec<_> = values
        .iter()
        .filter(|value| seen.insert(*value))
        .cloned()
        .collect();
    (distinct.len() < values.len()).then_some(ColumnType::Enum(distinct))
}

/// A file has no character sets, and strings that fit a row in Latin-1 may not in UTF-8. The
/// longest then become text, which is kept outside the row.
fn fit_strings_in_row(engine: Engine, table: &mut Table, omitted: &mut Vec<String>) {
    let Some(limit) = capabilities(engine).max_string_length_per_row else {
        return;
    };

    while table.columns.iter().map(string_length).sum::<u64>() > limit {
        let mut in_keys = table.key().to_vec();
        in_keys.extend(table.indexes.iter().flat_map(|index| index.columns.clone()));
        in_keys.extend(
            table
                .foreign_keys
                .iter()
                .flat_map(|key| key.columns.clone()),
        );

        let longest = table
            .columns
            .iter_mut()
            .filter(|column| string_length(column) > 0 && !in_keys.contains(&column.name))
            .max_by_key(|column| string_length(column));
        let Some(column) = longest else {
            return;
        };

        omitted.push(format!("the exact type of {}.{}", table.name, column.name));
        column.kind = ColumnType::Text(TextSize::Medium);
    }
}

fn string_length(column: &Column) -> u64 {
    match column.kind {
        ColumnType::String(length) => length.into(),
        _ => 0,
    }
}

fn cut_primary_key(engine: Engine, table: &mut Table, omitted: &mut Vec<String>) {
    let is_writable = table.key().iter().all(|name| {
        table.column(name).is_some_and(|column| {
            !(capabilities(engine).long_keys_need_prefix && is_long(&column.kind))
        })
    });

    if !is_writable {
        omitted.push(format!("the primary key of {}", table.name));
        table.primary_key = None;
    }
}

fn is_long(kind: &ColumnType) -> bool {
    match kind {
        ColumnType::Text(_) | ColumnType::Binary(None) => true,
        ColumnType::Specific(sql) => sql.ends_with("text") || sql.ends_with("blob"),
        _ => false,
    }
}

fn cut_indexes(table: &mut Table, omitted: &mut Vec<String>) {
    for index in std::mem::take(&mut table.indexes) {
        // A column can have each option only once.
        let is_option_free = !table.indexes.iter().any(|other| same_option(other, &index));

        if is_option_free && has_option_for(table, &index) {
            table.indexes.push(index);
        } else {
            let columns = index.columns.join(", ");
            omitted.push(format!(
                "the index {} on {} ({columns})",
                index.name, table.name
            ));
        }
    }
}

fn has_option_for(table: &Table, index: &Index) -> bool {
    let mut seen = HashSet::new();
    let has_plain_columns = index.columns.iter().all(|name| {
        let Some(column) = table.column(name) else {
            return false;
        };

        // Only a B-tree is sure to take the type that stands in for the column's own.
        let is_substituted = matches!(column.custom_type, Some(CustomType::StoredAs(_)));
        seen.insert(name) && !(is_substituted && index.method.is_some())
    });
    let has_right_length = index.columns.len() == 1 || (index.unique && index.columns.len() > 1);

    has_plain_columns && has_right_length && index.predicate.is_none() && !index.has_options
}

/// In a file no two indexes have the same name, though in a database two tables may each have one.
fn rename_clashing_indexes(
    schema: &mut Schema,
    mut taken: HashSet<String>,
    omitted: &mut Vec<String>,
) {
    for table in &mut schema.tables {
        for index in &mut table.indexes {
            if !index.unique && !taken.insert(index.name.to_lowercase()) {
                omitted.push(format!(
                    "the name of the index {} on {}",
                    index.name, table.name
                ));
                index.name = generated_name(&table.name, &index.columns, "index");
            }
        }
    }
}

fn writable_foreign_keys(
    schema: &Schema,
    table: &Table,
    omitted: &mut Vec<String>,
) -> Vec<ForeignKey> {
    let mut keys: Vec<ForeignKey> = Vec::new();

    for key in &table.foreign_keys {
        let has_one_column = matches!(&key.columns[..], [name] if table.column(name).is_some());
        let is_option_free = !keys.iter().any(|other| other.columns == key.columns);
        let has_target = schema
            .table(&key.table)
            .is_some_and(|target| is_unique(target, &key.references));

        if has_one_column && is_option_free && has_target {
            keys.push(key.clone());
        } else {
            let columns = key.columns.join(", ");
            omitted.push(format!("the foreign key {} ({columns})", table.name));
        }
    }

    keys
}

fn is_unique(table: &Table, columns: &[String]) -> bool {
    let mut indexes = table.indexes.iter();

    table.key() == columns || indexes.any(|index| index.unique && index.columns == columns)
}
