//! Creates and changes Postgres's named enum types.

use super::ENGINE;
use crate::Result;
use crate::schema::ddl::{enum_value_list, qualified};
use crate::schema::enums::EnumPlan;
use crate::schema::{Column, ColumnType};

/// The statement that creates a column's enum type, if it has one.
///
/// Several columns may share a type, so it may exist already. If it does and has other values,
/// that is a mistake, and the statement fails.
pub(super) fn create_type(column: &Column) -> Result<Option<String>> {
    let ColumnType::NativeEnum(name, values) = &column.kind else {
        return Ok(None);
    };

    let name = qualified(ENGINE, name);
    let values = enum_value_list(ENGINE, values)?;
    let block = format!(
        "begin \
           create type {name} as enum ({values}); \
         exception when duplicate_object then \
           if enum_range(null::{name})::text[] <> array[{values}] then raise; end if; \
         end"
    );

    let quote = dollar_quote_for(&block);
    Ok(Some(format!("do {quote} {block} {quote}")))
}

/// The first of `$$`, `$x$`, `$xx$` and so on that does not occur in `text`.
fn dollar_quote_for(text: &str) -> String {
    let mut quote = "$$".to_owned();
    while text.contains(&quote) {
        quote.insert(1, 'x');
    }
    quote
}

/// The statements that rename and add values without touching a row. Postgres cannot remove a
/// value in this way. One that is added can be used after the commit.
pub(super) fn alter_type(name: &str, plan: &EnumPlan) -> Option<Vec<String>> {
    if plan.removes_values {
        return None;
    }

    let name = qualified(ENGINE, name);
    let mut statements = Vec::new();

    // Each value goes by way of a temporary name, in case two of them swap.
    for (number, moved) in plan.moves.iter().enumerate() {
        statements.push(rename_value(&name, &moved.from, &temporary_name(number)));
    }
    for (number, moved) in plan.moves.iter().enumerate() {
        statements.push(rename_value(&name, &temporary_name(number), &moved.to));
    }

    // From last to first, so that the value which a new one goes before is always there.
    for (position, value) in plan.values.iter().enumerate().rev() {
        if plan.added.contains(value) {
            statements.push(add_value(&name, value, plan.values.get(position + 1)));
        }
    }

    Some(statements)
}

fn temporary_name(number: usize) -> String {
    format!("yorm_renaming_{number}")
}

fn rename_value(type_name: &str, from: &str, to: &str) -> String {
    let from = ENGINE.literal(from);
    let to = ENGINE.literal(to);
    format!("alter type {type_name} rename value {from} to {to}")
}

fn add_value(type_name: &str, value: &str, before: Option<&String>) -> String {
    let mut sql = format!("alter type {type_name} add value {}", ENGINE.literal(value));
    if let Some(next) = before {
        sql += &format!(" before {}", ENGINE.literal(next));
    }
    sql
}
