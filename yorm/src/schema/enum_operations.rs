//! Turns an [`EnumChange`] into operations on the columns and the rows of a database.
//!
//! Unless the engine can change the enum's type in place, there are three steps. Every column
//! becomes plain text, its rows get their new values, and it becomes an enum again.

use super::ddl::qualified;
use super::engine::schema_engine;
use super::enums::{EnumChange, EnumPlan};
use super::operation::{Alteration, SchemaOperation};
use super::{Column, ColumnType, DefaultValue, Schema, Table, inspect};
use crate::sql::{count, ident};
use crate::{Db, Engine, Error, Result};

/// A column that holds the enum, with its table.
struct EnumColumn<'a> {
    table: &'a Table,
    column: &'a Column,
}

pub(super) async fn enum_operations(
    db: &Db,
    table: &str,
    column: &str,
    change: &EnumChange,
) -> Result<Vec<SchemaOperation>> {
    let engine = db.engine();
    let schema = inspect::read(db, None).await?;
    let enum_name = format!("{table}.{column}");

    let Some(chosen) = EnumColumn::find(&schema, table, column) else {
        return Err(refusal(&enum_name, "there is no such column"));
    };
    let Some(old_values) = chosen.column.kind.values() else {
        let cause = "it is neither an enum nor text with a check on a list of values";
        return Err(refusal(&enum_name, cause));
    };
    let plan = change
        .plan(old_values)
        .map_err(|cause| refusal(&enum_name, &cause))?;

    let native_type = chosen.native_type();
    let columns = match native_type {
        Some(_) => columns_of_type(&schema, &chosen.column.kind),
        None => vec![chosen],
    };

    for column in &columns {
        for value in &plan.dropped {
            column.refuse_if_in_use(db, &enum_name, value).await?;
        }
    }

    if let Some(name) = native_type
        && let Some(statements) = schema_engine(engine).alter_enum_type(name, &plan)
    {
        return Ok(statements.into_iter().map(SchemaOperation::Sql).collect());
    }
    Ok(by_way_of_text(engine, &columns, native_type, &plan))
}

fn refusal(enum_name: &str, cause: &str) -> Error {
    Error::invalid(format!("the enum {enum_name} cannot be changed: {cause}"))
}

/// All columns that share a native type. A partition's columns follow those of its parent.
fn columns_of_type<'a>(schema: &'a Schema, kind: &ColumnType) -> Vec<EnumColumn<'a>> {
    let mut columns = Vec::new();
    for table in schema.tables.iter().filter(|table| !table.is_bookkeeping) {
        for column in &table.columns {
            if column.kind == *kind {
                columns.push(EnumColumn { table, column });
            }
        }
    }
    columns
}

fn by_way_of_text(
    engine: Engine,
    columns: &[EnumColumn<'_>],
    native_type: Option<&str>,
    plan: &EnumPlan,
) -> Vec<SchemaOperation> {
    let mut operations = Vec::new();
    let mut back_to_enum = Vec::new();

    for column in columns {
        let to_text = Alteration::AlterColumn(column.as_text(engine));
        let mut table_with_text = column.table.clone();
        table_with_text.apply_alteration(&to_text);

        operations.push(alter_table(column.table.clone(), to_text));
        if !plan.moves.is_empty() {
            operations.push(SchemaOperation::Sql(column.update_rows(engine, plan)));
        }

        let to_enum = Alteration::AlterColumn(column.as_new_enum(plan));
        back_to_enum.push(alter_table(table_with_text, to_enum));
    }

    // No column has the old type now. The first to become an enum again creates the new one.
    if let Some(name) = native_type {
        let drop_type = format!("drop type {}", qualified(engine, name));
        operations.push(SchemaOperation::Sql(drop_type));
    }

    operations.extend(back_to_enum);
    operations
}

fn alter_table(current: Table, alteration: Alteration) -> SchemaOperation {
    SchemaOperation::AlterTable {
        name: current.name.clone(),
        alterations: vec![alteration],
        current: Some(current),
    }
}

impl<'a> EnumColumn<'a> {
    fn find(schema: &'a Schema, table: &str, column: &str) -> Option<Self> {
        let table = schema.table(table)?;
        let column = table.column(column)?;
        Some(Self { table, column })
    }

    fn native_type(&self) -> Option<&'a str> {
        match &self.column.kind {
            ColumnType::NativeEnum(name, _) => Some(name),
            _ => None,
        }
    }

    /// Refuses to remove a value that a row holds, or that is the column's default.
    async fn refuse_if_in_use(&self, db: &Db, enum_name: &str, value: &String) -> Result<()> {
        let rows: u64 = db
            .table(&self.table.name)
            .filter(ident(&self.column.name).eq(value))
            .select(count("*"))
            .one()
            .await?;
        let is_default = self.column.default == Some(DefaultValue::Literal(value.clone()));

        let usage = match rows {
            0 if is_default => "the default is".to_owned(),
            0 => return Ok(()),
            1 => "1 row holds".to_owned(),
            _ => format!("{rows} rows hold"),
        };
        let cause = format!(
            "in {}.{}, {usage} `{value}`",
            self.table.name, self.column.name
        );
        Err(refusal(enum_name, &cause).hint("name another value for it, with `replace`"))
    }

    /// The column as plain text, which can hold the old values and the new.
    fn as_text(&self, engine: Engine) -> Column {
        let kind = match &self.column.enum_check {
            Some(check) => ColumnType::Specific(check.base_type.clone()),
            None => schema_engine(engine).enum_as_text(),
        };

        Column {
            kind,
            default: None,
            enum_check: None,
            ..self.column.clone()
        }
    }

    fn as_new_enum(&self, plan: &EnumPlan) -> Column {
        let mut column = self.column.clone();

        column.kind = match self.native_type() {
            Some(name) => ColumnType::NativeEnum(name.to_owned(), plan.values.clone()),
            None => ColumnType::Enum(plan.values.clone()),
        };
        if let Some(DefaultValue::Literal(value)) = &mut column.default {
            *value = plan.new_value(value).to_owned();
        }

        column
    }

    /// One `update` makes all of the moves, so that two values can swap.
    fn update_rows(&self, engine: Engine, plan: &EnumPlan) -> String {
        let table = qualified(engine, &self.table.name);
        let column = engine.quote(&self.column.name);

        let mut assignments = format!("{column} = case {column}");
        let mut old_values = Vec::new();
        for moved in &plan.moves {
            let from = engine.literal(&moved.from);
            assignments += &format!(" when {from} then {}", engine.literal(&moved.to));
            old_values.push(from);
        }
        assignments += " end";

        // Assigning such a column to itself keeps the engine from setting it to the current time.
        for name in self.table.on_update_columns() {
            let name = engine.quote(name);
            assignments += &format!(", {name} = {name}");
        }

        let old_values = old_values.join(", ");
        format!("update {table} set {assignments} where {column} in ({old_values})")
    }
}
