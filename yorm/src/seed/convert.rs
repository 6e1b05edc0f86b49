//! Converts what a file has to the type of its column, and refuses to guess.

use chrono::{DateTime, NaiveDate, NaiveTime, Utc};
use rust_decimal::Decimal;

use crate::Value;
use crate::schema::ColumnType;
use crate::text::document::{Data, Node};
use crate::text::{did_you_mean, shorten};

type Converted<T> = Result<T, String>;

/// `separator` is that of a CSV file. With semicolons, a dot in a number may group its digits.
pub(crate) fn convert(node: &Node, kind: &ColumnType, separator: Option<u8>) -> Converted<Value> {
    use ColumnType::*;
    let text = match (&node.data, kind, node.scalar()) {
        (Data::Null, ..) => return Ok(Value::Null),
        (Data::Text(text), Json | Jsonb, _) => {
            return match serde_json::from_str(text) {
                Ok(json) if separator.is_some() || text.trim_start().starts_with(['{', '[']) => {
                    Ok(Value::Json(json))
                }
                Err(error) if separator.is_some() => {
                    Err(format!("this is not valid JSON: {error}"))
                }
                _ => Ok(Value::Json(text.as_str().into())),
            };
        }
        (_, Json | Jsonb, _) | (Data::List(_) | Data::Map(_), Text(_), _) => {
            return Ok(Value::Json(node.to_json()));
        }
        (Data::List(items), Specific(name), _) if name.ends_with("[]") => {
            return Ok(Value::Array(
                items
                    .iter()
                    .map(|item| Value::from_json(item.to_json()))
                    .collect(),
            ));
        }
        (.., None) => return Err("it takes one value, and not a list or a map".to_owned()),
        (.., Some(text)) => text,
    };
    let (trimmed, shown) = (text.trim(), shorten(text, 60));
    let is_not = |what: &str| format!("`{shown}` is not {what}");
    let digits = || {
        if matches!(node.data, Data::Number(_)) {
            Ok(text.to_owned())
        } else {
            plain_number(trimmed, separator == Some(b';'))
        }
    };
    Ok(match kind {
        String(length) if text.chars().count() > *length as usize => {
            return Err(format!(
                "this has {} characters, and the column takes {length}",
                text.chars().count()
            ));
        }
        String(_) | Text(_) | Specific(_) | Json | Jsonb => text.into(),
        Enum(values) | NativeEnum(_, values) if values.iter().any(|value| value == text) => {
            text.into()
        }
        Enum(values) | NativeEnum(_, values) => {
            return Err(is_not(&format!(
                "one of {}{}",
                values.join(", "),
                did_you_mean(text, values.iter().map(|value| value.as_str()))
            )));
        }
        TinyInt | SmallInt | MediumInt | Integer | BigInt => match trimmed.parse() {
            Ok(number) => Value::Int(number),
            Err(_) if separator.is_some() && trimmed.contains("E+") => {
                return Err(format!(
                    "`{shown}` is a number that a spreadsheet has rounded\nhint: format the column as text, and save it again"
                ));
            }
            Err(_) => exact(&digits()?)
                .filter(|number| number.is_integer())
                .map(|number| Value::Decimal(number.normalize()))
                .ok_or_else(|| is_not("a whole number"))?,
        },
        Decimal(size) => match (exact(&digits()?).ok_or_else(|| is_not("a number"))?, size) {
            (number, Some((_, fraction))) if number.normalize().scale() > *fraction => {
                return Err(format!(
                    "`{shown}` would be rounded, since the column keeps {fraction} digits after the point"
                ));
            }
            (number, _) => Value::Decimal(number),
        },
        Float(_) | Double(_) => Value::Float(digits()?.parse().map_err(|_| is_not("a number"))?),
        Boolean => match trimmed.to_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "on" | "1" => true.into(),
            "false" | "f" | "no" | "n" | "off" | "0" => false.into(),
            _ => return Err(is_not("true or false")),
        },
        Binary(_) => match text.strip_prefix("\\x") {
            Some(hex) => (0..hex.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok())
                .collect::<Option<Vec<u8>>>()
                .ok_or_else(|| is_not("hexadecimal"))?
                .into(),
            None => text.as_bytes().into(),
        },
        Uuid => Value::Uuid(trimmed.parse().map_err(|_| is_not("a UUID"))?),
        Time(_) => Value::Time(clock(trimmed).ok_or_else(|| is_not("a time such as 17:30"))?),
        Date => Value::Date(
            Some(instant(trimmed)?)
                .filter(|instant| instant.time() == NaiveTime::MIN)
                .ok_or_else(|| is_not("a day without a time"))?
                .date_naive(),
        ),
        DateTime(_) | Timestamp(_) => Value::Timestamp(instant(trimmed)?),
        LocalDateTime(_) => Value::DateTime(instant(trimmed)?.naive_utc()),
    })
}

fn exact(digits: &str) -> Option<Decimal> {
    Decimal::from_str_exact(digits)
        .or_else(|_| Decimal::from_scientific(digits))
        .ok()
}

/// Takes out the marks that group digits, and makes the decimal mark a dot.
fn plain_number(text: &str, dot_may_group: bool) -> Converted<String> {
    let is_grouped = |whole: &str, marks: &[char]| {
        let mut groups = whole.trim_start_matches(['-', '+']).split(marks);
        groups
            .next()
            .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
            && groups.all(|group| group.len() == 3)
    };
    let marks = ['.', ',', ' ', '\'', '\u{a0}', '\u{202f}'];
    let last = text
        .rfind(['.', ','])
        .filter(|at| text.matches(&text[*at..=*at]).count() == 1);
    let (whole, fraction) = last.map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])));
    if let Some(at) = last
        && !whole.contains(marks)
        && is_grouped(text, &marks)
        && (dot_may_group || text[at..].starts_with(','))
    {
        return Err(format!(
            "`{text}` may be {whole}{0} or {whole}.{0}0\nhint: write it one of those ways",
            &text[at + 1..]
        ));
    }
    if whole.contains(marks) && !is_grouped(whole, &marks) {
        return Err(format!("`{}` is not a number", shorten(text, 60)));
    }
    Ok(whole.replace(marks, "")
        + &fraction
            .map(|fraction| format!(".{fraction}"))
            .unwrap_or_default())
}

fn clock(text: &str) -> Option<NaiveTime> {
    ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"]
        .iter()
        .find_map(|format| NaiveTime::parse_from_str(text, format).ok())
}

/// A time without an offset is in UTC.
fn instant(text: &str) -> Converted<DateTime<Utc>> {
    let unreadable = || {
        format!(
            "`{}` is not a date\nhint: write it as 2026-01-31 or 2026-01-31 17:30:00",
            shorten(text, 60)
        )
    };
    let (day, time) = text.split_once([' ', 'T']).unwrap_or((text, "00:00"));
    let parts: Vec<_> = day.split(['-', '/', '.']).collect();
    let numbers = parts
        .iter()
        .map(|part| part.parse().ok())
        .collect::<Option<Vec<u32>>>()
        .ok_or_else(unreadable)?;
    let (year, month, day) = match numbers[..] {
        [year, month, day] if parts[0].len() == 4 => (year, month, day),
        [_, _, _] if parts[2].len() != 4 => {
            return Err(format!(
                "`{day}` does not say which number is the year\nhint: write it as 2026-01-31"
            ));
        }
        // With dots, the day is first wherever they are used.
        [first, second, year] if day.contains('.') || first > 12 || first == second => {
            (year, second, first)
        }
        [month, day, year] if day > 12 => (year, month, day),
        [_, _, _] => {
            return Err(format!(
                "`{day}` may have the day first or the month first\nhint: write it as 2026-01-31"
            ));
        }
        _ => return Err(unreadable()),
    };
    let day = NaiveDate::from_ymd_opt(year.try_into().unwrap_or(i32::MAX), month, day)
        .ok_or_else(unreadable)?;
    match clock(time.trim()) {
        Some(time) => Ok(day.and_time(time).and_utc()),
        None => Value::from(format!("{day} {}", time.trim()))
            .to()
            .map_err(|_| unreadable()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_number_is_read_only_where_it_has_one_meaning() {
        for (text, plain) in [
            ("1,5", "1.5"),
            ("1.234,56", "1234.56"),
            ("1,234.5", "1234.5"),
            ("1,234,567", "1234567"),
            ("-1 234,567", "-1234.567"),
            ("0,125", "0.125"),
            ("1.234", "1.234"),
        ] {
            assert_eq!(plain_number(text, false).as_deref(), Ok(plain));
        }
        for (text, has_semicolons) in [
            ("1,234", false),
            ("1,234", true),
            ("1.234", true),
            ("1,2,3", false),
        ] {
            assert!(plain_number(text, has_semicolons).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn a_date_is_read_right_or_refused(days in 0..20_000_u64, format in prop::sample::select(&["%Y-%m-%d", "%d/%m/%Y", "%-m/%-d/%Y", "%d.%m.%Y", "%d/%m/%y", "%Y/%m/%d"][..])) {
            let day = NaiveDate::default() + chrono::Days::new(days);
            match instant(&day.format(format).to_string()) {
                Ok(read) => prop_assert_eq!(read.date_naive(), day),
                Err(_) => prop_assert!(format.ends_with("%y") || (format.ends_with("/%Y") && chrono::Datelike::day(&day) <= 12)),
            }
        }

        #[test]
        fn no_digit_of_a_number_is_lost(text in "[-0-9.,' é]{0,12}") {
            let digits = |text: &str| text.matches(char::is_numeric).collect::<String>();
            prop_assert!(plain_number(&text, true).ok().is_none_or(|plain| digits(&plain) == digits(&text)));
        }
    }
}
