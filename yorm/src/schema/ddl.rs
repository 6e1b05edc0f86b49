//! Writes operations as statements.

pub(super) mod mysql;
mod postgres;
mod sqlite;
mod types;

pub(super) use sqlite::definition::{Definition, unquoted};
#[cfg(feature = "schema-files")]
pub(crate) use types::canonical_type;
pub(crate) use types::type_sql;

use super::operation::{Alteration, Operation};
use super::{Action, Check, Column, ColumnType, DefaultValue, ForeignKey, Index, Table};
use crate::sql::{Flavor, now, render_inline, uuid};
use crate::text::did_you_mean;
use crate::{Db, Engine, Error, Result};

/// The statements of each operation. Later operations see what earlier ones did.
pub(crate) async fn compile(db: &Db, operations: &[Operation]) -> Result<Vec<Vec<String>>> {
    let flavor = db.flavor().await?;
    if flavor.engine == Engine::Sqlite {
        return sqlite::compile(db, operations).await;
    }
    let is_postgres = flavor.engine == Engine::Postgres;
    let mut compiled = Vec::new();
    for operation in operations {
        compiled.push(match operation {
            Operation::Sql(sql) => vec![sql.clone()],
            Operation::CreateTable(table) if is_postgres => postgres::create(table)?,
            Operation::CreateTable(table) => mysql::create(table)?,
            Operation::AlterTable {
                name,
                alterations,
                current,
            } => {
                let current = match current {
                    Some(current) => current.clone(),
                    // A dry run has not created it. Otherwise the server says that it is missing.
                    None => db.schema().table(name).await?.unwrap_or(Table {
                        name: name.clone(),
                        ..Table::default()
                    }),
                };
                if is_postgres {
                    postgres::alter(current, alterations)?
                } else {
                    mysql::alter(flavor, current, alterations)?
                }
            }
        });
    }
    Ok(compiled)
}

/// Quotes `table` or `schema.table`.
pub(crate) fn qualified(engine: Engine, name: &str) -> String {
    name.splitn(2, '.')
        .map(|part| engine.quote(part))
        .collect::<Vec<_>>()
        .join(".")
}

fn names(engine: Engine, names: &[String]) -> String {
    names
        .iter()
        .map(|name| engine.quote(name))
        .collect::<Vec<_>>()
        .join(", ")
}

fn labels(engine: Engine, values: &[String]) -> Result<String> {
    if values.is_empty() {
        return Err(Error::invalid("an enum needs at least one value"));
    }
    Ok(values
        .iter()
        .map(|value| engine.literal(value))
        .collect::<Vec<_>>()
        .join(", "))
}

fn default_sql(engine: Engine, column: &Column, default: &DefaultValue) -> Result<String> {
    let portable = |expr| render_inline(Flavor::from(engine), |out| out.expr(&expr).map(drop));
    let enclosed = |sql: String| {
        if engine == Engine::Postgres {
            sql
        } else {
            format!("({sql})")
        }
    };
    Ok(match (default, &column.kind) {
        (DefaultValue::Literal(text), ColumnType::Boolean)
            if matches!(text.as_str(), "true" | "false") =>
        {
            engine.literal(if text == "true" { "1" } else { "0" })
        }
        // Oracle's MySQL takes only an expression for these.
        (
            DefaultValue::Literal(text),
            ColumnType::Text(_) | ColumnType::Json | ColumnType::Jsonb | ColumnType::Binary(None),
        ) if engine == Engine::MySql => enclosed(engine.literal(text)),
        (DefaultValue::Literal(text), _) => engine.literal(text),
        (DefaultValue::Now, ColumnType::Date) => enclosed("current_date".to_owned()),
        // It must have the column's own precision.
        (
            DefaultValue::Now,
            ColumnType::DateTime(digits)
            | ColumnType::Timestamp(digits)
            | ColumnType::LocalDateTime(digits),
        ) if engine == Engine::MySql => {
            format!("current_timestamp({})", digits.unwrap_or(0))
        }
        (DefaultValue::Now, _) => enclosed(portable(now())?),
        (DefaultValue::Uuid, _) => enclosed(portable(uuid())?),
        (DefaultValue::Sql(sql), _) => format!("({sql})"),
    })
}

/// A column's name, type, collation, nullability and default.
fn column_sql(engine: Engine, column: &Column, kind: &str) -> Result<String> {
    let mut sql = format!("{} {kind}", engine.quote(&column.name));
    sql.extend(
        column
            .collation
            .as_ref()
            .map(|collation| format!(" collate {}", engine.quote(collation))),
    );
    sql.extend(
        column
            .generated
            .as_ref()
            .map(|from| format!(" generated always as ({from}) stored")),
    );
    sql += if column.nullable { "" } else { " not null" };
    if let Some(default) = &column.default {
        sql += &format!(" default {}", default_sql(engine, column, default)?);
    }
    Ok(sql)
}

/// The check that makes text an enum, where the engine has no type for it.
fn enum_check(engine: Engine, column: &Column) -> Result<Option<Check>> {
    let values = match (&column.kind, engine) {
        (ColumnType::Enum(values), Engine::Postgres | Engine::Sqlite)
        | (ColumnType::NativeEnum(_, values), Engine::Sqlite) => values,
        _ => return Ok(None),
    };
    let name = column
        .enum_check
        .as_ref()
        .and_then(|(name, _)| name.clone());
    Ok(Some(Check {
        name,
        condition: format!(
            "{} in ({})",
            engine.quote(&column.name),
            labels(engine, values)?
        ),
    }))
}

fn constraint(engine: Engine, name: Option<&str>, body: String) -> String {
    match name.filter(|name| !name.is_empty()) {
        Some(name) => format!("constraint {} {body}", engine.quote(name)),
        None => body,
    }
}

fn check_sql(engine: Engine, check: &Check) -> String {
    constraint(
        engine,
        check.name.as_deref(),
        format!("check ({})", check.condition),
    )
}

fn foreign_key_sql(engine: Engine, key: &ForeignKey) -> Result<String> {
    if engine == Engine::MySql
        && (key.deferred || [key.on_delete, key.on_update].contains(&Action::SetDefault))
    {
        return Err(Error::unsupported(
            engine,
            format!(
                "a foreign key that is deferred or sets a default, as {} is",
                key.name
            ),
        ));
    }
    let mut sql = format!(
        "foreign key ({}) references {} ({})",
        names(engine, &key.columns),
        qualified(engine, &key.table),
        names(engine, &key.references)
    );
    for (event, action) in [("delete", key.on_delete), ("update", key.on_update)]
        .into_iter()
        .filter(|(_, action)| *action != Action::NoAction)
    {
        sql += &format!(" on {event} {}", action.sql());
    }
    Ok(constraint(
        engine,
        Some(&key.name),
        sql + if key.deferred {
            " deferrable initially deferred"
        } else {
            ""
        },
    ))
}

fn create_index(engine: Engine, table: &str, index: &Index) -> String {
    let method = index
        .method
        .as_ref()
        .map(|method| format!(" using {}", engine.quote(method)))
        .unwrap_or_default();
    let predicate = index
        .predicate
        .as_ref()
        .map(|predicate| format!(" where {predicate}"))
        .unwrap_or_default();
    let (unique, name) = (
        if index.unique { "unique " } else { "" },
        engine.quote(&index.name),
    );
    format!(
        "create {unique}index {name} on {}{method} ({}){predicate}",
        qualified(engine, table),
        names(engine, &index.columns)
    )
}

fn create_table(engine: Engine, table: &str, items: &[String]) -> String {
    format!(
        "create table {} (\n    {}\n)",
        qualified(engine, table),
        items.join(",\n    ")
    )
}

fn existing<'a>(table: &'a Table, name: &str) -> Result<&'a Column> {
    table.column(name).ok_or_else(|| {
        Error::invalid(format!(
            "the table {} has no column `{name}`{}",
            table.name,
            did_you_mean(
                name,
                table.columns.iter().map(|column| column.name.as_str())
            )
        ))
    })
}

/// The counted column that an alteration makes the whole key, which some engines must be told at once.
fn is_added_as_key(column: &Column, alterations: &[Alteration]) -> bool {
    column.auto_increment && alterations.iter().any(|alteration| matches!(alteration, Alteration::AddPrimaryKey(key) if key.columns == [column.name.as_str()]))
}
