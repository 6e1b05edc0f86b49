//! Values on their way to and from the database.

mod from;
mod into;
mod json;

use std::fmt;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
pub use from::FromValue;
pub use json::Json;
use rust_decimal::Decimal;
use uuid::Uuid;

/// A value of any type that a column can hold.
///
/// Bind your own type by implementing `From<Yours> for Value`, and read it with [`FromValue`].
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub enum Value {
    /// SQL's `NULL`.
    #[default]
    Null,
    /// A boolean. MySQL and SQLite hand theirs back as `Int`.
    Bool(bool),
    /// An integer of any width.
    Int(i64),
    /// A floating-point number.
    Float(f64),
    /// An exact number, or an integer beyond the range of `Int`.
    Decimal(Decimal),
    /// Text, or the label of an enum.
    Text(String),
    /// Bytes.
    Bytes(Vec<u8>),
    /// A UUID. MySQL and SQLite store it as text.
    Uuid(Uuid),
    /// A day.
    Date(NaiveDate),
    /// A time of day.
    Time(NaiveTime),
    /// A day and a time in no time zone.
    DateTime(NaiveDateTime),
    /// An instant. MySQL and SQLite store it in UTC.
    Timestamp(DateTime<Utc>),
    /// A JSON document.
    Json(serde_json::Value),
    /// A Postgres array. MySQL and SQLite store it as JSON.
    Array(Vec<Value>),
    /// A value whose conversion failed, with the cause. Binding it is an error.
    #[doc(hidden)]
    Invalid(String),
}

impl Value {
    /// Whether this is SQL's `NULL`.
    pub fn is_null(&self) -> bool {
        matches!(self, Value::Null)
    }

    /// Converts to a Rust type.
    pub fn to<T: FromValue>(self) -> crate::Result<T> {
        T::from_value(self)
    }

    /// About how many bytes it takes on the wire.
    pub(crate) fn size(&self) -> usize {
        match self {
            Value::Text(text) => text.len(),
            Value::Bytes(bytes) => bytes.len(),
            Value::Json(_) | Value::Array(_) => self.to_string().len(),
            _ => 8,
        }
    }

    /// What messages call the value. They never show text, which may be a secret.
    pub(crate) fn describe(&self) -> String {
        match self {
            Value::Null => "NULL".to_owned(),
            Value::Bool(_) | Value::Int(_) | Value::Float(_) | Value::Decimal(_) => {
                self.to_string()
            }
            Value::Text(_) => "this text".to_owned(),
            Value::Bytes(bytes) => format!("{} bytes", bytes.len()),
            Value::Uuid(_) => "a UUID".to_owned(),
            Value::Date(_) => "a date".to_owned(),
            Value::Time(_) => "a time".to_owned(),
            Value::DateTime(_) | Value::Timestamp(_) => "a timestamp".to_owned(),
            Value::Json(_) => "JSON".to_owned(),
            Value::Array(_) => "an array".to_owned(),
            Value::Invalid(cause) => cause.clone(),
        }
    }
}

/// The form that every engine reads from a string. Instants are written in UTC, with no offset.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Null => f.write_str("NULL"),
            Value::Bool(value) => value.fmt(f),
            Value::Int(value) => value.fmt(f),
            Value::Float(value) => write!(f, "{value:?}"),
            Value::Decimal(value) => value.fmt(f),
            Value::Text(value) | Value::Invalid(value) => value.fmt(f),
            Value::Bytes(bytes) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}")),
            Value::Uuid(value) => value.fmt(f),
            Value::Date(value) => value.fmt(f),
            Value::Time(value) => value.fmt(f),
            Value::DateTime(value) => value.fmt(f),
            Value::Timestamp(value) => value.naive_utc().fmt(f),
            Value::Json(value) => value.fmt(f),
            Value::Array(_) => f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?),
        }
    }
}

impl serde::Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Value::Null => serializer.serialize_none(),
            Value::Bool(value) => value.serialize(serializer),
            Value::Int(value) => value.serialize(serializer),
            Value::Float(value) => value.serialize(serializer),
            Value::Bytes(value) => value.serialize(serializer),
            Value::DateTime(value) => value.serialize(serializer),
            Value::Timestamp(value) => value.serialize(serializer),
            Value::Json(value) => value.serialize(serializer),
            Value::Array(values) => values.serialize(serializer),
            _ => serializer.collect_str(self),
        }
    }
}

/// An array as text, as Postgres parses it.
pub(crate) fn array_literal(values: &[Value]) -> String {
    let item = |value: &Value| match value {
        Value::Null => "NULL".to_owned(),
        Value::Bytes(_) => format!("\"\\\\x{value}\""),
        Value::Array(inner) => array_literal(inner),
        other => format!(
            "\"{}\"",
            other.to_string().replace('\\', r"\\").replace('"', "\\\"")
        ),
    };
    format!(
        "{{{}}}",
        values.iter().map(item).collect::<Vec<_>>().join(",")
    )
}
