//! Writes values in the form that each parameter of a statement expects.

use std::io::Write;

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::postgres::types::Oid;
use sqlx::postgres::{PgArgumentBuffer, PgArguments, PgTypeInfo};
use sqlx::{Arguments, Postgres};

use super::numeric;
use super::wire::{EPOCH, Scalar, Wire};
use crate::value::array_literal;
use crate::{Error, FromValue, Result, Value};

/// One parameter of a prepared statement.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slot {
    /// The type that is declared for it, or 0 to let the server infer one.
    pub(super) oid: u32,
    pub(super) wire: Wire,
}

impl Slot {
    pub(super) fn type_info(self) -> PgTypeInfo {
        PgTypeInfo::with_oid(Oid(self.oid))
    }
}

pub(super) fn arguments(slots: &[Slot], values: &[Value]) -> Result<PgArguments> {
    let mut arguments = PgArguments::default();
    for (index, (slot, value)) in slots.iter().zip(values).enumerate() {
        arguments
            .add(Parameter(*slot, value))
            .map_err(|error| Error::conversion(format!("binding {}: {error}", index + 1)))?;
    }
    Ok(arguments)
}

struct Parameter<'a>(Slot, &'a Value);

impl sqlx::Type<Postgres> for Parameter<'_> {
    fn type_info() -> PgTypeInfo {
        PgTypeInfo::with_oid(Oid(0))
    }
}

impl sqlx::Encode<'_, Postgres> for Parameter<'_> {
    fn produces(&self) -> Option<PgTypeInfo> {
        Some(self.0.type_info())
    }

    fn encode_by_ref(&self, out: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        match (self.0.wire, self.1) {
            (_, Value::Null) => return Ok(IsNull::Yes),
            (Wire::Scalar(kind), value) => scalar(kind, value, out)?,
            (
                Wire::Array {
                    element,
                    element_oid,
                },
                value,
            ) => array(element, element_oid, value, out)?,
        }
        Ok(IsNull::No)
    }
}

fn scalar(kind: Scalar, value: &Value, out: &mut Vec<u8>) -> Result<(), BoxDynError> {
    fn read<T: FromValue>(value: &Value) -> Result<T> {
        value.clone().to()
    }
    match (kind, value) {
        (_, Value::Invalid(cause)) => return Err(cause.as_str().into()),
        (Scalar::Text | Scalar::Json, Value::Text(text)) => out.extend_from_slice(text.as_bytes()),
        (Scalar::Text, Value::Array(values)) => {
            out.extend_from_slice(array_literal(values).as_bytes())
        }
        (Scalar::Text | Scalar::Json | Scalar::Void, _) => write!(out, "{value}")?,
        (Scalar::Jsonb, _) => write!(out, "\x01{value}")?,
        (Scalar::Bytes, Value::Bytes(bytes)) => out.extend_from_slice(bytes),
        (Scalar::Bytes, _) => out.extend(read::<Vec<u8>>(value)?),
        (Scalar::Bool, _) => out.push(read::<bool>(value)?.into()),
        (Scalar::Int2, _) => out.extend(read::<i16>(value)?.to_be_bytes()),
        (Scalar::Int4, _) => out.extend(read::<i32>(value)?.to_be_bytes()),
        (Scalar::Int8, _) => out.extend(read::<i64>(value)?.to_be_bytes()),
        (Scalar::Oid, _) => out.extend(read::<u32>(value)?.to_be_bytes()),
        (Scalar::Float4, _) => out.extend(read::<f32>(value)?.to_be_bytes()),
        (Scalar::Float8, _) => out.extend(read::<f64>(value)?.to_be_bytes()),
        (Scalar::Numeric, _) => numeric::encode(read(value)?, out),
        (Scalar::Uuid, _) => out.extend(read::<uuid::Uuid>(value)?.into_bytes()),
        (Scalar::Date, _) => out.extend(
            i32::try_from((read::<NaiveDate>(value)? - EPOCH.date()).num_days())?.to_be_bytes(),
        ),
        (Scalar::Time, _) => microseconds(read::<NaiveTime>(value)? - NaiveTime::MIN, out)?,
        (Scalar::Timestamp | Scalar::Timestamptz, _) => {
            microseconds(read::<NaiveDateTime>(value)? - EPOCH, out)?
        }
    }
    Ok(())
}

fn microseconds(span: chrono::TimeDelta, out: &mut Vec<u8>) -> Result<(), BoxDynError> {
    out.extend(
        span.num_microseconds()
            .ok_or("the timestamp is out of range")?
            .to_be_bytes(),
    );
    Ok(())
}

fn array(
    element: Scalar,
    element_oid: u32,
    value: &Value,
    out: &mut Vec<u8>,
) -> Result<(), BoxDynError> {
    let mut lengths = Vec::new();
    let mut first = value;
    while let Value::Array(values) = first {
        lengths.push(values.len());
        first = values.first().unwrap_or(&Value::Null);
    }
    let bounds = lengths.iter().flat_map(|length| [*length, 1]);
    for word in [lengths.len(), 1, element_oid as usize]
        .into_iter()
        .chain(bounds)
    {
        out.extend(u32::try_from(word)?.to_be_bytes());
    }
    elements(element, &lengths, value, out)
}

fn elements(
    element: Scalar,
    lengths: &[usize],
    value: &Value,
    out: &mut Vec<u8>,
) -> Result<(), BoxDynError> {
    match (lengths, value) {
        ([length, inner @ ..], Value::Array(values)) if values.len() == *length => values
            .iter()
            .try_for_each(|value| elements(element, inner, value, out)),
        ([_, ..], _) | ([], Value::Array(_)) => {
            Err("the arrays inside an array must all have the same length".into())
        }
        ([], _) => {
            let start = out.len() + 4;
            out.extend((-1_i32).to_be_bytes());
            if !value.is_null() {
                scalar(element, value, out)?;
                let length = i32::try_from(out.len() - start)?;
                out[start - 4..start].copy_from_slice(&length.to_be_bytes());
            }
            Ok(())
        }
    }
}
