//! A row's values packed into bytes, to tell later what has changed.
//!
//! Most records are never saved. This costs each one a small allocation, where a copy of its
//! fields, or the driver's row, would cost several times the memory.

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, Timelike};
use rust_decimal::Decimal;

use crate::Value;
use crate::connection::Plain;

#[inline]
fn put(tag: u8, bytes: &[u8], out: &mut Vec<u8>) {
    match u8::try_from(bytes.len()) {
        Ok(length @ 0..=254) => out.extend_from_slice(&[tag, length]),
        _ => out.extend(
            [tag, 255]
                .into_iter()
                .chain((bytes.len() as u64).to_le_bytes()),
        ),
    }
    out.extend_from_slice(bytes);
}

#[inline]
pub(super) fn pack_plain(value: Plain<'_>, out: &mut Vec<u8>) {
    match value {
        Plain::Null => put(1, &[], out),
        // All eight bytes are written and the zeros cut off, since a copy of known length is no call.
        Plain::Int(number) => {
            let zeros = number.leading_zeros() as u8 / 8;
            out.extend_from_slice(&[3, 8 - zeros]);
            out.extend_from_slice(&number.to_le_bytes());
            out.truncate(out.len() - usize::from(zeros));
        }
        Plain::Text(text) => put(6, text.as_bytes(), out),
    }
}

/// Adds a value, or the mark of one that is not known.
pub(super) fn pack(value: Option<&Value>, out: &mut Vec<u8>) {
    let mut put = |tag: u8, bytes: &[u8]| put(tag, bytes, out);
    let pair = |high: i64, low: u32| (i128::from(high) << 32 | i128::from(low)).to_le_bytes();
    match value {
        None | Some(Value::Invalid(_)) => put(0, &[]),
        Some(Value::Null) => pack_plain(Plain::Null, out),
        Some(Value::Bool(flag)) => put(2, &[u8::from(*flag)]),
        Some(Value::Int(number)) => pack_plain(Plain::Int(*number), out),
        Some(Value::Float(number)) => put(4, &number.to_le_bytes()),
        Some(Value::Decimal(number)) => put(5, &number.serialize()),
        Some(Value::Text(text)) => pack_plain(Plain::Text(text), out),
        Some(Value::Bytes(bytes)) => put(7, bytes),
        Some(Value::Uuid(uuid)) => put(8, uuid.as_bytes()),
        Some(Value::Date(date)) => put(9, &pair(date.num_days_from_ce().into(), 0)),
        Some(Value::Time(time)) => put(
            10,
            &pair(time.num_seconds_from_midnight().into(), time.nanosecond()),
        ),
        Some(Value::DateTime(moment)) => {
            put(11, &pair(moment.and_utc().timestamp(), moment.nanosecond()))
        }
        Some(Value::Timestamp(instant)) => {
            put(12, &pair(instant.timestamp(), instant.nanosecond()))
        }
        Some(Value::Json(json)) => put(13, json.to_string().as_bytes()),
        Some(Value::Array(items)) => {
            let mut inner = Vec::new();
            items.iter().for_each(|item| pack(Some(item), &mut inner));
            put(14, &inner);
        }
    }
}

pub(super) fn unpack(mut packed: &[u8]) -> impl Iterator<Item = Option<Value>> {
    std::iter::from_fn(move || {
        let [tag, short] = *packed.split_off(..2)? else {
            return None;
        };
        let length = if short == 255 {
            u64::from_le_bytes(packed.split_off(..8)?.try_into().ok()?)
                .try_into()
                .ok()?
        } else {
            short.into()
        };
        Some(value(tag, packed.split_off(..length)?))
    })
}

fn value(tag: u8, bytes: &[u8]) -> Option<Value> {
    let wide = i128::from_le_bytes(std::array::from_fn(|index| {
        bytes.get(index).copied().unwrap_or(0)
    }));
    let (high, low) = ((wide >> 32) as i64, wide as u32);
    Some(match tag {
        1 => Value::Null,
        2 => Value::Bool(wide != 0),
        3 => Value::Int(wide as i64),
        4 => Value::Float(f64::from_bits(wide as u64)),
        5 => Value::Decimal(Decimal::deserialize(bytes.try_into().ok()?)),
        6 => Value::Text(std::str::from_utf8(bytes).ok()?.to_owned()),
        7 => Value::Bytes(bytes.to_vec()),
        8 => Value::Uuid(uuid::Uuid::from_slice(bytes).ok()?),
        9 => Value::Date(NaiveDate::from_num_days_from_ce_opt(high as i32)?),
        10 => Value::Time(NaiveTime::from_num_seconds_from_midnight_opt(
            high as u32,
            low,
        )?),
        11 => Value::DateTime(DateTime::from_timestamp(high, low)?.naive_utc()),
        12 => Value::Timestamp(DateTime::from_timestamp(high, low)?),
        13 => Value::Json(serde_json::from_slice(bytes).ok()?),
        14 => Value::Array(unpack(bytes).collect::<Option<_>>()?),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn every_kind_of_value_comes_back(number: i64, shift in 0..64_u32, text in ".{0,300}", nanoseconds in 0..1_000_000_000_u32) {
            let instant = DateTime::from_timestamp(number % 200_000_000_000, nanoseconds).unwrap();
            let scalars: Vec<Value> = vec![
                Value::Null, (shift > 9).into(), (number >> shift).into(), (number as f64 / 3.0).into(), Decimal::new(number, 3).into(),
                text.as_str().into(), text.as_bytes().into(), uuid::Uuid::from_u128(number as u128).into(), serde_json::json!({ "a": text }).into(),
                instant.into(), instant.naive_utc().into(), instant.date_naive().into(), instant.time().into(),
            ];
            let values: Vec<_> = scalars.iter().cloned().map(Some).chain([None, Some(Value::Array(scalars.clone()))]).collect();
            let mut packed = Vec::new();
            values.iter().for_each(|value| pack(value.as_ref(), &mut packed));
            prop_assert_eq!(unpack(&packed).collect::<Vec<_>>(), values);
        }
    }
}
