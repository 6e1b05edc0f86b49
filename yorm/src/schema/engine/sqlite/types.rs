//! How SQLite writes types and defaults, and reads types back. The mapping of types is Knex's.

use super::{ENGINE, PARSER};
use crate::Result;
use crate::schema::{Column, ColumnType, DefaultValue, ddl};

pub(super) fn type_sql(column: &Column) -> String {
    // Only a column of exactly this type can be auto-increment. It holds 64 bits.
    if column.auto_increment {
        return "integer".to_owned();
    }

    let name = match &column.kind {
        ColumnType::TinyInt => "tinyint",
        ColumnType::SmallInt | ColumnType::MediumInt | ColumnType::Integer => "integer",
        ColumnType::BigInt => "bigint",
        ColumnType::Float(_) | ColumnType::Double(_) | ColumnType::Decimal(_) => "float",
        ColumnType::Boolean => "boolean",
        ColumnType::String(length) => return format!("varchar({length})"),
        ColumnType::Text(_) => "text",
        ColumnType::Binary(_) => "blob",
        ColumnType::Date => "date",
        ColumnType::Time(_) => "time",
        ColumnType::DateTime(_) | ColumnType::Timestamp(_) | ColumnType::LocalDateTime(_) => {
            "datetime"
        }
        ColumnType::Json | ColumnType::Jsonb => "json",
        ColumnType::Uuid => "char(36)",
        ColumnType::Enum(_) | ColumnType::NativeEnum(..) => ddl::checked_enum_type(column),
        ColumnType::Specific(sql) if sql.starts_with("bit(") => "text",
        ColumnType::Specific(sql) => sql,
    };
    name.to_owned()
}

pub(super) fn parse_type(sql: &str) -> ColumnType {
    match PARSER.column_type(sql) {
        // SQLite has no single precision, whatever a column is declared as.
        ColumnType::Float(digits) => ColumnType::Double(digits),
        kind => kind,
    }
}

pub(super) fn default_sql(column: &Column, default: &DefaultValue) -> Result<String> {
    // The other engines cut the day off by themselves.
    if *default == DefaultValue::Now && matches!(column.kind, ColumnType::Time(_)) {
        return Ok("(strftime('%H:%M:%f', 'now'))".to_owned());
    }

    ddl::parenthesized_default(ENGINE, column, default)
}
