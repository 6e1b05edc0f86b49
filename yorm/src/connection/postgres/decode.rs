//! Reads the columns of a Postgres row.

use chrono::{NaiveTime, TimeDelta};
use sqlx::postgres::{PgRow, PgValueFormat};
use sqlx::{Column, Row, TypeInfo};

use super::numeric;
use super::wire::{EPOCH, Scalar, Wire};
use crate::connection::row::{Decode, Plain};
use crate::{Error, Result, Value};

impl Decode for PgRow {
    #[inline]
    fn value(&self, index: usize) -> Result<Value> {
        let cell = self.try_get_raw(index)?;
        if sqlx::ValueRef::is_null(&cell) {
            return Ok(Value::Null);
        }
        let bytes = cell.as_bytes().unwrap_or_default();
        let info = self.columns()[index].type_info();
        let value = match cell.format() {
            PgValueFormat::Text => printed(Wire::built_in(info), bytes),
            PgValueFormat::Binary => match Wire::of(info) {
                Some(Wire::Scalar(kind)) => scalar(kind, bytes),
                Some(Wire::Array { element, .. }) => array(element, bytes),
                None => {
                    return Err(Error::conversion(format!(
                        "the type {} has no Rust counterpart here",
                        info.name()
                    ))
                    .hint("cast the column to text in the query"));
                }
            },
        };
        value.ok_or_else(|| {
            Error::conversion(format!(
                "this {} is beyond what Rust's type can hold",
                info.name()
            ))
        })
    }

    #[inline]
    fn plain(&self, index: usize) -> Option<Plain<'_>> {
        let kind = Wire::built_in(self.columns().get(index)?.type_info())
            .filter(|kind| matches!(kind, Scalar::Int4 | Scalar::Int8 | Scalar::Text))?;
        let cell = self
            .try_get_raw(index)
            .ok()
            .filter(|cell| cell.format() == PgValueFormat::Binary)?;
        if sqlx::ValueRef::is_null(&cell) {
            return Some(Plain::Null);
        }
        let bytes = cell.as_bytes().ok()?;
        Some(match kind {
            Scalar::Int4 => Plain::Int(i32::from_be_bytes(bytes.try_into().ok()?).into()),
            Scalar::Int8 => Plain::Int(i64::from_be_bytes(bytes.try_into().ok()?)),
            _ => Plain::Text(std::str::from_utf8(bytes).ok()?),
        })
    }
}

/// A column of an unprepared query.
fn printed(kind: Option<Scalar>, bytes: &[u8]) -> Option<Value> {
    let text = std::str::from_utf8(bytes).ok()?;
    Some(match kind {
        Some(Scalar::Bool) => Value::Bool(text == "t"),
        Some(Scalar::Int2 | Scalar::Int4 | Scalar::Int8 | Scalar::Oid) => {
            Value::Int(text.parse().ok()?)
        }
        Some(Scalar::Float4 | Scalar::Float8) => Value::Float(text.parse().ok()?),
        _ => Value::Text(text.to_owned()),
    })
}

#[inline]
fn scalar(kind: Scalar, bytes: &[u8]) -> Option<Value> {
    let int4 = || bytes.try_into().ok().map(i32::from_be_bytes);
    let int8 = || bytes.try_into().ok().map(i64::from_be_bytes);
    let moment = || EPOCH.checked_add_signed(TimeDelta::microseconds(int8()?));
    Some(match kind {
        Scalar::Bool => Value::Bool(bytes != [0]),
        Scalar::Int2 => Value::Int(i16::from_be_bytes(bytes.try_into().ok()?).into()),
        Scalar::Int4 => Value::Int(int4()?.into()),
        Scalar::Int8 => Value::Int(int8()?),
        Scalar::Oid => Value::Int(int4()?.cast_unsigned().into()),
        Scalar::Float4 => Value::Float(f32::from_bits(int4()?.cast_unsigned()).into()),
        Scalar::Float8 => Value::Float(f64::from_bits(int8()?.cast_unsigned())),
        // What a `Decimal` cannot hold is still there to be read as text or as a float.
        Scalar::Numeric => {
            let digits = numeric::decode(bytes)?;
            rust_decimal::Decimal::from_str_exact(&digits)
                .map_or(Value::Text(digits), Value::Decimal)
        }
        Scalar::Text => Value::Text(std::str::from_utf8(bytes).ok()?.to_owned()),
        Scalar::Json => Value::Json(serde_json::from_slice(bytes).ok()?),
        Scalar::Jsonb => Value::Json(serde_json::from_slice(bytes.get(1..)?).ok()?),
        Scalar::Bytes => Value::Bytes(bytes.to_vec()),
        Scalar::Uuid => Value::Uuid(uuid::Uuid::from_slice(bytes).ok()?),
        Scalar::Date => Value::Date(
            EPOCH
                .date()
                .checked_add_signed(TimeDelta::days(int4()?.into()))?,
        ),
        Scalar::Time => {
            match NaiveTime::MIN.overflowing_add_signed(TimeDelta::microseconds(int8()?)) {
                (time, 0) => Value::Time(time),
                _ => return None,
            }
        }
        Scalar::Timestamp => Value::DateTime(moment()?),
        Scalar::Timestamptz => Value::Timestamp(moment()?.and_utc()),
        Scalar::Void => Value::Null,
    })
}

fn array(element: Scalar, mut bytes: &[u8]) -> Option<Value> {
    let dimensions = word(&mut bytes)?;
    // A flag for NULLs and the element's oid follow, then a length and a lower bound each.
    bytes = bytes.get(8..)?;
    let mut lengths = Vec::new();
    for _ in 0..dimensions {
        lengths.push(word(&mut bytes)?);
        word(&mut bytes)?;
    }
    if lengths.is_empty() {
        Some(Value::Array(Vec::new()))
    } else {
        elements(element, &lengths, &mut bytes)
    }
}

fn elements(element: Scalar, lengths: &[i32], bytes: &mut &[u8]) -> Option<Value> {
    if let Some((length, inner)) = lengths.split_first() {
        return (0..*length)
            .map(|_| elements(element, inner, bytes))
            .collect::<Option<_>>()
            .map(Value::Array);
    }
    match usize::try_from(word(bytes)?) {
        Ok(length) => scalar(element, bytes.split_off(..length)?),
        Err(_) => Some(Value::Null),
    }
}

fn word(bytes: &mut &[u8]) -> Option<i32> {
    bytes
        .split_off(..4)?
        .try_into()
        .ok()
        .map(i32::from_be_bytes)
}
