//! Reads the values that Django stores otherwise than it writes them in a fixture.

use chrono::{NaiveTime, TimeDelta};
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use crate::Value;
use crate::schema::ColumnType;

/// Where an engine has no type for them, a UUID is 32 digits and a duration is microseconds.
pub(super) fn stored_value(text: &str, kind: &ColumnType) -> Option<Value> {
    match kind {
        ColumnType::String(32) => uuid_digits(text),
        ColumnType::Specific(sql) if sql.eq_ignore_ascii_case("char(32)") => uuid_digits(text),
        ColumnType::BigInt => microseconds(text).map(Value::Int),
        _ => None,
    }
}

fn uuid_digits(text: &str) -> Option<Value> {
    let uuid: Uuid = text.parse::<Hyphenated>().ok()?.into();

    Some(uuid.simple().to_string().into())
}

/// Reads `[days ]hours:minutes:seconds`. Only the days have a sign.
fn microseconds(text: &str) -> Option<i64> {
    let (days, time) = text.split_once(' ').unwrap_or(("0", text));
    let time = NaiveTime::parse_from_str(time, "%H:%M:%S%.f").ok()?;
    let days = TimeDelta::try_days(days.parse().ok()?)?;

    days.checked_add(&(time - NaiveTime::MIN))?
        .num_microseconds()
}
