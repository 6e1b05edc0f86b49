//! Writes Postgres's `create table`, and the parts of it that `alter table` needs too.

use super::ENGINE;
use super::enum_types::create_type;
use super::types::{default_sql, serial_type, type_sql};
use crate::Result;
use crate::schema::{Column, ColumnType, Index, Table, ddl};

pub(super) fn create_table(table: &Table) -> Result<Vec<String>> {
    let quoted_table = ddl::qualified(ENGINE, &table.name);
    let items = columns_and_constraints(table)?;

    let mut statements = Vec::new();
    for column in &table.columns {
        statements.extend(create_type(column)?);
    }

    statements.push(ddl::create_table(&quoted_table, &items));

    for index in &table.indexes {
        if !can_be_constraint(index) {
            statements.push(ddl::create_index(ENGINE, &table.name, index));
        }
    }

    if let Some(comment) = &table.comment {
        statements.push(comment_on_table(&quoted_table, Some(comment)));
    }
    for column in &table.columns {
        if column.comment.is_some() {
            statements.push(comment_on_column(&quoted_table, column));
        }
    }

    Ok(statements)
}

fn columns_and_constraints(table: &Table) -> Result<Vec<String>> {
    let mut items = Vec::new();

    for column in &table.columns {
        items.push(column_definition(column)?);
    }
    if let Some(key) = &table.primary_key {
        let body = ddl::primary_key(ENGINE, &key.columns);
        items.push(ddl::named_constraint(ENGINE, key.name.as_deref(), &body));
    }
    for check in &table.checks {
        items.push(ddl::check(ENGINE, check));
    }
    for key in &table.foreign_keys {
        items.push(ddl::foreign_key(ENGINE, key));
    }
    for index in &table.indexes {
        if can_be_constraint(index) {
            items.push(unique_constraint(index));
        }
    }

    Ok(items)
}

pub(super) fn column_definition(column: &Column) -> Result<String> {
    let type_sql = if column.auto_increment {
        serial_type(&column.kind).to_owned()
    } else {
        type_sql(column)
    };

    let mut sql = ddl::column_definition(ENGINE, column, &type_sql, default_sql)?;
    if let ColumnType::Enum(values) = &column.kind {
        sql += &format!(" {}", ddl::enum_check(ENGINE, column, values)?);
    }
    Ok(sql)
}

/// Whether an index is made as a unique constraint, which can have no condition and no method.
pub(super) fn can_be_constraint(index: &Index) -> bool {
    index.unique && index.predicate.is_none() && index.method.is_none()
}

pub(super) fn unique_constraint(index: &Index) -> String {
    let body = format!("unique ({})", ddl::column_list(ENGINE, &index.columns));
    ddl::named_constraint(ENGINE, Some(&index.name), &body)
}

pub(super) fn comment_on_table(quoted_table: &str, comment: Option<&str>) -> String {
    let comment = literal_or_null(comment);
    format!("comment on table {quoted_table} is {comment}")
}

pub(super) fn comment_on_column(quoted_table: &str, column: &Column) -> String {
    let name = ENGINE.quote(&column.name);
    let comment = literal_or_null(column.comment.as_deref());
    format!("comment on column {quoted_table}.{name} is {comment}")
}

fn literal_or_null(text: Option<&str>) -> String {
    match text {
        Some(text) => ENGINE.literal(text),
        None => "null".to_owned(),
    }
}
