//! Reads the columns of a MySQL row.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use sqlx::mysql::MySqlRow;
use sqlx::mysql::types::MySqlTime;
use sqlx::{Column, MySql, Row, Type, TypeInfo, ValueRef};

use crate::connection::row::Decode;
use crate::{Error, Result, Value};

impl Decode for MySqlRow {
    fn is_ordered_by_position(&self, index: usize) -> bool {
        matches!(self.columns()[index].type_info().name(), "ENUM" | "SET")
    }

    fn value(&self, index: usize) -> Result<Value> {
        if self.try_get_raw(index)?.is_null() {
            return Ok(Value::Null);
        }
        let info = self.columns()[index].type_info();
        let bytes: &[u8] = self.try_get_unchecked(index)?;
        let text = || std::str::from_utf8(bytes).ok();
        let value = match info.name() {
            "BOOLEAN" | "TINYINT" | "SMALLINT" | "MEDIUMINT" | "INT" | "BIGINT" => {
                Some(Value::Int(self.try_get_unchecked(index)?))
            }
            name if name.ends_with("UNSIGNED") || matches!(name, "YEAR" | "BIT") => {
                Some(self.try_get_unchecked::<u64, _>(index)?.into())
            }
            "FLOAT" | "DOUBLE" => Some(Value::Float(self.try_get_unchecked(index)?)),
            "DECIMAL" => text().map(|digits| {
                rust_decimal::Decimal::from_str_exact(digits)
                    .map_or_else(|_| digits.into(), Value::Decimal)
            }),
            "DATE" => moment(bytes).map(|moment| Value::Date(moment.date())),
            "DATETIME" => moment(bytes).map(Value::DateTime),
            // sqlx sets every connection's time zone to UTC.
            "TIMESTAMP" => moment(bytes).map(|moment| Value::Timestamp(moment.and_utc())),
            "TIME" => Some(time(self.try_get_unchecked(index)?)),
            "JSON" => serde_json::from_slice(bytes).ok().map(Value::Json),
            _ if <str as Type<MySql>>::compatible(info) => text().map(Value::from),
            _ => Some(Value::Bytes(bytes.to_vec())),
        };
        value.ok_or_else(|| {
            Error::conversion(format!(
                "this {} is beyond what Rust's type can hold",
                info.name()
            ))
        })
    }
}

/// A prepared statement sends a length and the fields that are not zero; any other sends text.
fn moment(bytes: &[u8]) -> Option<NaiveDateTime> {
    let [4 | 7 | 11, low, high, month, day, rest @ ..] = bytes else {
        return Value::from(std::str::from_utf8(bytes).ok()?).to().ok();
    };
    let field = |index: usize| rest.get(index).copied().map_or(0, u32::from);
    let microseconds = rest
        .get(3..)
        .and_then(|bytes| bytes.try_into().ok())
        .map_or(0, u32::from_le_bytes);
    NaiveDate::from_ymd_opt(
        u16::from_le_bytes([*low, *high]).into(),
        (*month).into(),
        (*day).into(),
    )?
    .and_hms_micro_opt(field(0), field(1), field(2), microseconds)
}

/// A `TIME` may be a span, negative or longer than a day. Such a one is read as text.
fn time(span: MySqlTime) -> Value {
    NaiveTime::from_hms_micro_opt(
        span.hours(),
        span.minutes().into(),
        span.seconds().into(),
        span.microseconds(),
    )
    .filter(|_| span.is_valid_time_of_day())
    .map_or_else(|| Value::Text(span.to_string()), Value::Time)
}
