//! Writes SQLite's `create table`, and the parts of it that alterations need too.

use super::ENGINE;
use super::types::{default_sql, type_sql};
use crate::schema::{Column, Index, Table, ddl};
use crate::{Error, Result};

pub(super) fn create_table(table: &Table) -> Result<Vec<String>> {
    let mut items = Vec::new();

    for column in &table.columns {
        // SQLite would let a column of the primary key be NULL.
        let mut column = column.clone();
        if table.key().contains(&column.name) {
            column.nullable = false;
        }
        items.push(column_definition(&column)?);
    }
    items.extend(key_constraint(table));
    for key in &table.foreign_keys {
        items.push(ddl::foreign_key(ENGINE, key));
    }
    for check in &table.checks {
        items.push(ddl::check(ENGINE, check));
    }

    let quoted_table = ddl::qualified(ENGINE, &table.name);
    let mut statements = vec![ddl::create_table(&quoted_table, &items)];
    for index in &table.indexes {
        statements.push(create_index(&table.name, index)?);
    }
    Ok(statements)
}

/// The constraint for the table's primary key, if it needs one.
///
/// Only the primary key can be auto-increment. So such a column says that it is the key in its own
/// definition, and any other key that the table was given becomes a unique constraint.
fn key_constraint(table: &Table) -> Option<String> {
    let key = table.key();
    if key.is_empty() {
        return None;
    }

    match table.columns.iter().find(|column| column.auto_increment) {
        None => Some(ddl::primary_key(ENGINE, key)),
        Some(column) if key == [column.name.as_str()] => None,
        Some(_) => Some(format!("unique ({})", ddl::column_list(ENGINE, key))),
    }
}

pub(super) fn column_definition(column: &Column) -> Result<String> {
    let mut sql = ddl::column_definition(ENGINE, column, &type_sql(column), default_sql)?;

    if column.auto_increment {
        sql += " primary key autoincrement";
    }
    if let Some(values) = column.kind.values() {
        sql += &format!(" {}", ddl::enum_check(ENGINE, column, values)?);
    }

    Ok(sql)
}

pub(super) fn create_index(table: &str, index: &Index) -> Result<String> {
    if let Some(method) = &index.method {
        let what = format!("an index of the kind `{method}`");
        return Err(Error::unsupported(ENGINE, what));
    }

    Ok(ddl::create_index(ENGINE, table, index))
}
