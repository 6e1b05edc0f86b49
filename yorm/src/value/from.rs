//! Values as Rust types.

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use uuid::Uuid;

use super::Value;
use crate::{Error, Result};

/// A type that a column can be read as.
///
/// The built-in types accept each form that some engine stores them in, such as a boolean as 0 or
/// 1 and a date as text. They refuse whatever would lose information, such as 1.5 as an integer.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be read from a column",
    note = "implement `yorm::FromValue` for it, or wrap it in `yorm::Json`"
)]
pub trait FromValue: Sized + Send {
    /// Converts the value, or says why it does not fit.
    fn from_value(value: Value) -> Result<Self>;

    /// A value for factories to use, where the type takes only a few.
    #[doc(hidden)]
    fn sample() -> Option<Value> {
        None
    }
}

#[cold]
fn mismatch(value: &Value, wanted: &str) -> Error {
    let error = Error::conversion(format!("cannot read {} as {wanted}", value.describe()));
    if value.is_null() {
        error.hint(format_args!("read it as Option<{wanted}>"))
    } else {
        error
    }
}

/// Implements [`FromValue`] from arms that give `Some` when the value fits.
macro_rules! from_value {
    ($target:ty { $($arms:tt)+ }) => {
        impl FromValue for $target {
            #[inline]
            fn from_value(value: Value) -> Result<Self> {
                let converted: Option<Self> = match &value { $($arms)+ _ => None };
                converted.ok_or_else(|| mismatch(&value, stringify!($target)))
            }
        }
    };
}

macro_rules! integers {
    ($($target:ty),+) => {$(
        from_value!($target {
            Value::Int(number) => Self::try_from(*number).ok(),
            Value::Bool(flag) => Some(Self::from(*flag)),
            Value::Decimal(number) if number.is_integer() => number.to_i128().and_then(|whole| whole.try_into().ok()),
            Value::Float(number) if number.fract() == 0.0 => (*number as i128).try_into().ok(),
            Value::Text(text) => text.parse().ok(),
            Value::Json(json) => json.as_i64().and_then(|number| number.try_into().ok()),
        });
    )+};
}

integers!(i8, i16, i32, i64, u16, u32, u64, usize);

from_value!(bool {
    Value::Bool(flag) => Some(*flag),
    Value::Int(number @ (0 | 1)) => Some(*number == 1),
    Value::Text(text) => text.parse().ok(),
    Value::Json(json) => json.as_bool(),
});

from_value!(f64 {
    Value::Float(number) => Some(*number),
    Value::Int(number) => Some(*number as f64),
    Value::Decimal(number) => number.to_string().parse().ok(),
    Value::Text(text) => text.parse().ok(),
    Value::Json(json) => json.as_f64(),
});

from_value!(Decimal {
    Value::Decimal(number) => Some(*number),
    Value::Int(number) => Some((*number).into()),
    // The shortest digits that give this float back are the digits that were stored.
    Value::Float(number) => number.to_string().parse().ok(),
    Value::Text(text) => Decimal::from_str_exact(text).ok(),
});

from_value!(char {
    Value::Text(text) => text.parse().ok(),
});

from_value!(Uuid {
    Value::Uuid(uuid) => Some(*uuid),
    Value::Text(text) => text.parse().ok(),
    Value::Bytes(bytes) => Uuid::from_slice(bytes).ok(),
});

from_value!(NaiveDate {
    Value::Date(date) => Some(*date),
    Value::Text(text) => text.parse().ok().or_else(|| {
        instant(text).filter(|instant| instant.time() == NaiveTime::MIN).map(|instant| instant.date())
    }),
});

from_value!(NaiveTime {
    Value::Time(time) => Some(*time),
    Value::Text(text) => text.parse().ok(),
});

from_value!(NaiveDateTime {
    Value::DateTime(moment) => Some(*moment),
    Value::Timestamp(instant) => Some(instant.naive_utc()),
    Value::Date(date) => Some(date.and_time(NaiveTime::MIN)),
    Value::Text(text) => instant(text),
});

/// Reads ISO 8601 and SQL's variant of it. An offset is applied, giving UTC.
fn instant(text: &str) -> Option<NaiveDateTime> {
    let text = text.replacen(' ', "T", 1);
    let local = |format| NaiveDateTime::parse_from_str(&text, format).ok();
    text.parse()
        .ok()
        .or_else(|| {
            DateTime::parse_from_str(&text, "%Y-%m-%dT%H:%M:%S%.f%#z")
                .ok()
                .map(|zoned| zoned.naive_utc())
        })
        .or_else(|| local("%Y-%m-%dT%H:%M"))
        .or_else(|| {
            text.parse()
                .ok()
                .map(|date: NaiveDate| date.and_time(NaiveTime::MIN))
        })
}

impl FromValue for DateTime<Utc> {
    #[inline]
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Timestamp(instant) => Ok(instant),
            Value::Null => Err(mismatch(&value, "DateTime<Utc>")),
            other => other.to::<NaiveDateTime>().map(|moment| moment.and_utc()),
        }
    }
}

impl FromValue for DateTime<FixedOffset> {
    fn from_value(value: Value) -> Result<Self> {
        value.to::<DateTime<Utc>>().map(Into::into)
    }
}

impl FromValue for f32 {
    fn from_value(value: Value) -> Result<Self> {
        let wide: f64 = value.to()?;
        let narrow = wide as f32;
        if narrow.is_finite() == wide.is_finite() {
            Ok(narrow)
        } else {
            Err(mismatch(&Value::Float(wide), "f32"))
        }
    }
}

impl FromValue for String {
    #[inline]
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Text(text) => Ok(text),
            Value::Bytes(bytes) => String::from_utf8(bytes)
                .map_err(|error| mismatch(&Value::Bytes(error.into_bytes()), "String")),
            Value::Null | Value::Array(_) | Value::Invalid(_) => Err(mismatch(&value, "String")),
            other => Ok(other.to_string()),
        }
    }
}

impl FromValue for Vec<u8> {
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Bytes(bytes) => Ok(bytes),
            Value::Text(text) => Ok(text.into_bytes()),
            other => Err(mismatch(&other, "Vec<u8>")),
        }
    }
}

impl FromValue for serde_json::Value {
    fn from_value(value: Value) -> Result<Self> {
        let invalid = |error| Error::conversion(format!("this is not valid JSON: {error}"));
        match value {
            Value::Json(json) => Ok(json),
            Value::Text(text) => serde_json::from_str(&text).map_err(invalid),
            Value::Bytes(bytes) => serde_json::from_slice(&bytes).map_err(invalid),
            other => serde_json::to_value(other).map_err(invalid),
        }
    }
}

impl FromValue for Value {
    #[inline]
    fn from_value(value: Value) -> Result<Self> {
        Ok(value)
    }
}

impl<T: FromValue> FromValue for Option<T> {
    #[inline]
    fn from_value(value: Value) -> Result<Self> {
        if value.is_null() {
            Ok(None)
        } else {
            value.to().map(Some)
        }
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Array(values) => values.into_iter().map(T::from_value).collect(),
            Value::Json(serde_json::Value::Array(items)) => items
                .into_iter()
                .map(|item| Value::from_json(item).to())
                .collect(),
            Value::Text(_) | Value::Bytes(_) => Value::Json(value.to()?).to(),
            other => Err(mismatch(&other, "Vec")),
        }
    }
}

impl Value {
    /// A JSON scalar as the SQL value that it spells. Arrays and objects stay JSON.
    pub(crate) fn from_json(json: serde_json::Value) -> Value {
        match json {
            serde_json::Value::Null => Value::Null,
            serde_json::Value::Bool(flag) => Value::Bool(flag),
            serde_json::Value::String(text) => Value::Text(text),
            serde_json::Value::Number(number) => (number.as_i64().map(Value::from))
                .or_else(|| number.as_u64().map(Value::from))
                .unwrap_or_else(|| number.as_f64().into()),
            nested => Value::Json(nested),
        }
    }
}
