//! How Postgres writes types and defaults. The mapping of types is Knex's.

use super::ENGINE;
use crate::Result;
use crate::schema::ddl::{self, type_with_digits, type_with_precision};
use crate::schema::{Column, ColumnType, DefaultValue};

/// The digits of a second that a time keeps if it is given no precision.
const IMPLIED_PRECISION: u32 = 6;

pub(super) fn type_sql(column: &Column) -> String {
    match &column.kind {
        ColumnType::TinyInt | ColumnType::SmallInt => "smallint".to_owned(),
        ColumnType::MediumInt | ColumnType::Integer => "integer".to_owned(),
        ColumnType::BigInt => "bigint".to_owned(),
        ColumnType::Float(_) => "real".to_owned(),
        ColumnType::Double(_) => "double precision".to_owned(),
        ColumnType::Decimal(digits) => type_with_digits("decimal", *digits),
        ColumnType::Boolean => "boolean".to_owned(),
        ColumnType::String(length) => format!("varchar({length})"),
        ColumnType::Text(_) => "text".to_owned(),
        ColumnType::Binary(_) => "bytea".to_owned(),
        ColumnType::Date => "date".to_owned(),
        ColumnType::Time(precision) => time_type("time", *precision),
        ColumnType::DateTime(precision) => time_type("timestamptz", *precision),
        ColumnType::Timestamp(precision) => time_type("timestamptz", *precision),
        ColumnType::LocalDateTime(precision) => time_type("timestamp", *precision),
        ColumnType::Json => "json".to_owned(),
        ColumnType::Jsonb => "jsonb".to_owned(),
        ColumnType::Uuid => "uuid".to_owned(),
        ColumnType::Enum(_) => ddl::checked_enum_type(column).to_owned(),
        ColumnType::NativeEnum(name, _) => ddl::qualified(ENGINE, name),
        ColumnType::Specific(sql) => sql.clone(),
    }
}

/// The type of a new auto-increment column.
pub(super) fn serial_type(kind: &ColumnType) -> &'static str {
    match kind {
        ColumnType::BigInt => "bigserial",
        ColumnType::SmallInt | ColumnType::TinyInt => "smallserial",
        _ => "serial",
    }
}

pub(super) fn default_sql(column: &Column, default: &DefaultValue) -> Result<String> {
    ddl::bare_default(ENGINE, column, default)
}

fn time_type(name: &str, precision: Option<u32>) -> String {
    type_with_precision(name, precision, IMPLIED_PRECISION)
}
