//! The SQLite driver.

use std::time::Duration;

use rust_decimal::Decimal;
use sqlx::sqlite::{SqliteArguments, SqliteConnectOptions, SqliteError, SqliteRow};
use sqlx::{Arguments, AssertSqlSafe, SqlSafeStr, SqlStr, SqliteConnection, TypeInfo, ValueRef};

use super::Address;
use super::backend::{Backend, Event, Events, send_with};
use super::row::{Cells, Decode, Row};
use crate::error::DatabaseError;
use crate::{Engine, Error, ErrorKind, Result, Value};

impl Backend for sqlx::Sqlite {
    const ENGINE: Engine = Engine::Sqlite;

    type Plans = ();

    fn options(address: &Address) -> sqlx::Result<SqliteConnectOptions> {
        let options: SqliteConnectOptions = address.expose().parse()?;
        Ok(options
            .foreign_keys(true)
            .busy_timeout(Duration::from_secs(30)))
    }

    async fn bind(
        _: &mut SqliteConnection,
        (): &(),
        _: bool,
        sql: &str,
        values: &[Value],
    ) -> Result<(SqlStr, SqliteArguments)> {
        let mut arguments = SqliteArguments::default();
        for (index, value) in values.iter().enumerate() {
            add(&mut arguments, value)
                .map_err(|error| Error::conversion(format!("binding {}: {error}", index + 1)))?;
        }
        Ok((AssertSqlSafe(sql).into_sql_str(), arguments))
    }

    send_with!(Sqlite, |_| None);
}

fn add(arguments: &mut SqliteArguments, value: &Value) -> Result<(), sqlx::error::BoxDynError> {
    match value {
        Value::Null => arguments.add(None::<i64>),
        Value::Bool(flag) => arguments.add(flag),
        Value::Int(number) => arguments.add(number),
        Value::Float(number) if number.is_nan() => Err("SQLite would store NaN as NULL".into()),
        Value::Float(number) => arguments.add(number),
        Value::Decimal(number) => add(arguments, &exact_number(*number)?),
        Value::Text(text) => arguments.add(text.as_str()),
        Value::Bytes(bytes) => arguments.add(bytes.as_slice()),
        other => arguments.add(other.to_string()),
    }
}

/// SQLite's numbers are integers and floats. A decimal that is neither would be rounded.
fn exact_number(number: Decimal) -> Result<Value, String> {
    let decimal = || Value::Decimal(number);
    let float = || {
        decimal().to().map(Value::Float).ok().filter(|float| {
            float
                .clone()
                .to::<Decimal>()
                .is_ok_and(|back| back == number)
        })
    };
    decimal().to().map(Value::Int).ok().or_else(float).ok_or_else(|| {
        format!("SQLite would round {number}, as it keeps 15 digits\nhint: bind it as a string, into a text column")
    })
}

impl Decode for SqliteRow {
    #[inline]
    fn value(&self, index: usize) -> Result<Value> {
        let cell = sqlx::Row::try_get_raw(self, index)?;
        if cell.is_null() {
            return Ok(Value::Null);
        }
        fn read<'r, T: sqlx::Decode<'r, sqlx::Sqlite>>(
            cell: sqlx::sqlite::SqliteValueRef<'r>,
        ) -> Result<T> {
            T::decode(cell).map_err(|error| Error::conversion(error.to_string()))
        }
        // This is the class of the stored value, whatever the column was declared as.
        let class = cell.type_info().into_owned();
        match class.name() {
            "INTEGER" | "BOOLEAN" => read(cell).map(Value::Int),
            "REAL" => read(cell).map(Value::Float),
            "BLOB" => read(cell).map(Value::Bytes),
            _ => read(cell).map(Value::Text),
        }
    }
}

/// Fills in the portable fields, if the error came from SQLite.
pub(super) fn classify(error: &mut DatabaseError) {
    let Some(source) = error
        .source
        .as_database_error()
        .filter(|source| source.try_downcast_ref::<SqliteError>().is_some())
    else {
        return;
    };
    let code: i32 = source
        .code()
        .and_then(|code| code.parse().ok())
        .unwrap_or(0);
    let message = source.message();
    let says = |words| message.contains(words);
    error.kind = match (code, code & 0xFF) {
        (1555 | 2067, _) => ErrorKind::Unique,
        // `ON DELETE RESTRICT` is reported as a trigger's failure.
        (787 | 1811, _) if says("FOREIGN KEY") => ErrorKind::ForeignKey,
        (1299, _) => ErrorKind::NotNull,
        (275, _) => ErrorKind::Check,
        (517, _) => ErrorKind::Serialization,
        (_, 5 | 6) => ErrorKind::LockTimeout,
        (_, 8) => ErrorKind::ReadOnly,
        (_, 9) => ErrorKind::Cancelled,
        (_, 14) => ErrorKind::UndefinedDatabase,
        (_, 18) => ErrorKind::OutOfRange,
        (1, _) if says("no such table") || says("no such view") => ErrorKind::UndefinedTable,
        (1, _) if says("no such column") || says("has no column named") => {
            ErrorKind::UndefinedColumn
        }
        (1, _) if says("already exists") || says("duplicate column name") => {
            ErrorKind::AlreadyExists
        }
        (1, _) if says("syntax error") || says("incomplete input") => ErrorKind::Syntax,
        _ => ErrorKind::Other,
    };
    error.code = Some(code.to_string());
    error.constraint =
        message
            .split_once("constraint failed: ")
            .map(|(_, name)| match error.kind {
                ErrorKind::NotNull => name.rsplit('.').next().unwrap_or(name).to_owned(),
                _ => name
                    .strip_prefix("index '")
                    .map_or(name, |index| index.trim_end_matches('\''))
                    .to_owned(),
            });
}
