//! Reads dates and times as people write them, wherever they have only one meaning.

use chrono::{DateTime, NaiveDate, NaiveTime, Utc};

use super::is_not;
use crate::Value;

const TIME_FORMATS: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];
const YEAR_DIGITS: usize = 4;
const LAST_MONTH: u32 = 12;

pub(super) fn parse_time(text: &str) -> Option<NaiveTime> {
    TIME_FORMATS
        .iter()
        .find_map(|format| NaiveTime::parse_from_str(text, format).ok())
}

/// Reads a day, with or without a time. A time without an offset is in UTC.
pub(super) fn parse_instant(text: &str) -> Result<DateTime<Utc>, String> {
    let (day, time) = text.split_once([' ', 'T']).unwrap_or((text, "00:00"));
    let time = without_utc(time.trim());

    let Some(day) = parse_day(day)? else {
        return Err(not_a_date(text));
    };
    if let Some(time) = parse_time(time) {
        return Ok(day.and_time(time).and_utc());
    }

    // The time may have an offset, which `Value` can read now that the day is in ISO 8601.
    let iso = format!("{day} {time}");
    if let Ok(instant) = DateTime::parse_from_str(&iso, "%Y-%m-%d %H:%M:%S%.f %#z") {
        return Ok(instant.to_utc());
    }
    Value::from(iso).to().map_err(|_| not_a_date(text))
}

/// Rails, BigQuery and Go end a time with the name of its zone. Only these have one meaning.
fn without_utc(time: &str) -> &str {
    let bare = time.strip_suffix("UTC").or(time.strip_suffix("GMT"));

    bare.unwrap_or(time).trim_end()
}

/// Returns `None` if it is no day at all, and an error if it could be more than one.
fn parse_day(text: &str) -> Result<Option<NaiveDate>, String> {
    let parts: Vec<_> = text.split(['-', '/', '.']).collect();
    let numbers: Option<Vec<u32>> = parts.iter().map(|part| part.parse().ok()).collect();
    let Some(&[first, second, third]) = numbers.as_deref() else {
        return Ok(None);
    };

    if parts[0].len() == YEAR_DIGITS {
        return Ok(from_year_month_day(first, second, third));
    }
    if parts[2].len() != YEAR_DIGITS {
        return Err(format!(
            "`{text}` does not say which number is the year\n\
             hint: write it as 2026-01-31"
        ));
    }

    // Every country that writes dates with dots puts the day first.
    let is_day_first = text.contains('.') || first > LAST_MONTH;
    if is_day_first || first == second {
        return Ok(from_year_month_day(third, second, first));
    }

    let is_month_first = second > LAST_MONTH;
    if is_month_first {
        return Ok(from_year_month_day(third, first, second));
    }

    Err(format!(
        "`{text}` may have the day first or the month first\n\
         hint: write it as 2026-01-31"
    ))
}

fn from_year_month_day(year: u32, month: u32, day: u32) -> Option<NaiveDate> {
    NaiveDate::from_ymd_opt(year.try_into().ok()?, month, day)
}

fn not_a_date(text: &str) -> String {
    let cause = is_not(text, "a date");
    format!("{cause}\nhint: write it as 2026-01-31 or 2026-01-31 17:30:00")
}

#[cfg(test)]
mod tests {
    use chrono::{Datelike, Days};
    use proptest::prelude::*;

    use super::*;

    const FORMATS: &[&str] = &[
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%-m/%-d/%Y",
        "%d.%m.%Y",
        "%d/%m/%y",
        "%Y/%m/%d",
    ];

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn a_date_is_read_right_or_refused_as_ambiguous(
            days in 0..20_000_u64,
            format in prop::sample::select(FORMATS),
        ) {
            let day = NaiveDate::default() + Days::new(days);
            let has_short_year = format.ends_with("%y");
            let day_may_be_month = format.ends_with("/%Y") && day.day() <= 12;

            match parse_instant(&day.format(format).to_string()) {
                Ok(read) => prop_assert_eq!(read.date_naive(), day),
                Err(_) => prop_assert!(has_short_year || day_may_be_month),
            }
        }
    }
}
