//! Converts a value in a file to the type of its column, and refuses to guess.
//!
//! An error here is only the cause. The caller adds the file, the line and the field.

mod date;
mod django;
mod number;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use chrono::NaiveTime;
use rust_decimal::Decimal;

use crate::Value;
use crate::schema::ColumnType;
use crate::text::document::{DocumentNode, NodeValue};
use crate::text::{did_you_mean, shorten};
use date::{parse_instant, parse_time};
use number::{DotMeaning, parse_exact, plain_number};

/// How much of a value an error repeats.
const MAX_SHOWN_CHARACTERS: usize = 60;

/// How a file writes its values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Notation {
    /// JSON or YAML, which tell numbers, text, lists and maps apart.
    Typed,
    /// Every value is text.
    Csv,
    /// The same, from a place where the decimal mark is a comma, and so a dot may group digits.
    SemicolonCsv,
    /// YAML whose rows have labels, and refer to each other by them.
    Rails,
    /// JSON or YAML in which a reference is the other row's key, and bytes are in Base64.
    Django,
}

impl Notation {
    pub(super) fn is_csv(self) -> bool {
        matches!(self, Notation::Csv | Notation::SemicolonCsv)
    }
}

/// Returns the value that a column of the type `kind` gets, or the reason why there is none.
pub(crate) fn convert(
    node: &DocumentNode,
    kind: &ColumnType,
    notation: Notation,
) -> Result<Value, String> {
    match (&node.data, kind) {
        (NodeValue::Null, _) => Ok(Value::Null),
        (NodeValue::Text(text), ColumnType::Json | ColumnType::Jsonb)
            if notation != Notation::Django =>
        {
            json_from_text(text, notation)
        }
        (_, ColumnType::Json | ColumnType::Jsonb) => Ok(Value::Json(node.to_json())),
        // A column of text is where some engines keep JSON.
        (NodeValue::List(_) | NodeValue::Map(_), ColumnType::Text(_)) => {
            Ok(Value::Json(node.to_json()))
        }
        (NodeValue::List(items), ColumnType::Specific(name)) if name.ends_with("[]") => {
            let items = items.iter().map(|item| Value::from_json(item.to_json()));
            Ok(Value::Array(items.collect()))
        }
        _ => {
            let Some(text) = node.scalar() else {
                return Err("it takes one value, and not a list or a map".to_owned());
            };
            let is_typed_number = matches!(node.data, NodeValue::Number(_));
            convert_scalar(text, is_typed_number, kind, notation)
        }
    }
}

/// The same for a value that is not a list, a map or null. `is_typed_number` says that it is a
/// number of JSON or YAML.
pub(super) fn convert_scalar(
    text: &str,
    is_typed_number: bool,
    kind: &ColumnType,
    notation: Notation,
) -> Result<Value, String> {
    if notation == Notation::Django
        && let Some(value) = django::stored_value(text, kind)
    {
        return Ok(value);
    }

    let scalar = WrittenScalar {
        text,
        is_typed_number,
        notation,
    };
    scalar.convert(kind)
}

/// In CSV, the text must be JSON. Elsewhere it is a JSON string, unless it spells a list or a map.
fn json_from_text(text: &str, notation: Notation) -> Result<Value, String> {
    let is_list_or_map = text.trim_start().starts_with(['{', '[']);

    match serde_json::from_str(text) {
        Ok(json) if notation.is_csv() || is_list_or_map => Ok(Value::Json(json)),
        Err(error) if notation.is_csv() => Err(format!("this is not valid JSON: {error}")),
        _ => Ok(Value::Json(text.into())),
    }
}

/// The cause for a value that is not of the kind expected, such as "a number".
fn is_not(text: &str, expected: &str) -> String {
    let shown = shorten(text, MAX_SHOWN_CHARACTERS);
    format!("`{shown}` is not {expected}")
}

/// A value that is not a list, a map or null.
struct WrittenScalar<'a> {
    text: &'a str,
    /// It is a number of JSON or YAML, and so has no marks that group its digits.
    is_typed_number: bool,
    notation: Notation,
}

impl WrittenScalar<'_> {
    fn convert(&self, kind: &ColumnType) -> Result<Value, String> {
        let trimmed = self.text.trim();

        match kind {
            ColumnType::String(length) => self.to_limited_text(*length),
            ColumnType::Text(_) | ColumnType::Specific(_) => Ok(self.text.into()),
            ColumnType::Json | ColumnType::Jsonb => json_from_text(self.text, self.notation),
            ColumnType::Enum(values) | ColumnType::NativeEnum(_, values) => self.to_enum(values),
            ColumnType::TinyInt
            | ColumnType::SmallInt
            | ColumnType::MediumInt
            | ColumnType::Integer
            | ColumnType::BigInt => self.to_integer(),
            ColumnType::Decimal(digits) => self.to_decimal(digits.map(|(_, scale)| scale)),
            ColumnType::Float(_) | ColumnType::Double(_) => self.to_float(),
            ColumnType::Boolean => self.to_boolean(),
            ColumnType::Binary(_) => self.to_bytes(),
            ColumnType::Uuid => match trimmed.parse() {
                Ok(uuid) => Ok(Value::Uuid(uuid)),
                Err(_) => Err(is_not(self.text, "a UUID")),
            },
            ColumnType::Time(_) => match parse_time(trimmed) {
                Some(time) => Ok(Value::Time(time)),
                None => Err(is_not(self.text, "a time such as 17:30")),
            },
            ColumnType::Date => self.to_date(),
            ColumnType::DateTime(_) | ColumnType::Timestamp(_) => {
                Ok(Value::Timestamp(parse_instant(trimmed)?))
            }
            ColumnType::LocalDateTime(_) => {
                Ok(Value::DateTime(parse_instant(trimmed)?.naive_utc()))
            }
        }
    }

    fn to_limited_text(&self, limit: u32) -> Result<Value, String> {
        let length = self.text.chars().count();
        if length > limit as usize {
            return Err(format!(
                "this has {length} characters, and the column takes {limit}"
            ));
        }

        Ok(self.text.into())
    }

    fn to_enum(&self, values: &[String]) -> Result<Value, String> {
        if values.iter().any(|value| value == self.text) {
            return Ok(self.text.into());
        }

        let suggestion = did_you_mean(self.text, values.iter().map(String::as_str));
        let expected = format!("one of {}{suggestion}", values.join(", "));
        Err(is_not(self.text, &expected))
    }

    fn to_integer(&self) -> Result<Value, String> {
        if let Ok(number) = self.text.trim().parse() {
            return Ok(Value::Int(number));
        }

        // A spreadsheet saves a long number as `1.2E+15`, and its other digits are gone.
        if self.notation.is_csv() && self.text.contains("E+") {
            return Err(format!(
                "`{}` is a number that a spreadsheet has rounded\n\
                 hint: format the column as text, and save it again",
                shorten(self.text, MAX_SHOWN_CHARACTERS)
            ));
        }

        // It may have grouped digits, or zeros after the point, or be too large for an `i64`.
        match self.exact_number()? {
            Some(number) if number.is_integer() => Ok(Value::Decimal(number.normalize())),
            _ => Err(is_not(self.text, "a whole number")),
        }
    }

    /// `scale` is how many digits the column keeps after the point.
    fn to_decimal(&self, scale: Option<u32>) -> Result<Value, String> {
        let Some(number) = self.exact_number()? else {
            return Err(is_not(self.text, "a number"));
        };

        if let Some(scale) = scale
            && number.normalize().scale() > scale
        {
            return Err(format!(
                "`{}` would be rounded, since the column keeps {scale} digits after the point",
                shorten(self.text, MAX_SHOWN_CHARACTERS)
            ));
        }

        Ok(Value::Decimal(number))
    }

    fn to_float(&self) -> Result<Value, String> {
        match self.digits()?.parse() {
            Ok(number) => Ok(Value::Float(number)),
            Err(_) => Err(is_not(self.text, "a number")),
        }
    }

    fn exact_number(&self) -> Result<Option<Decimal>, String> {
        Ok(parse_exact(&self.digits()?))
    }

    /// The number as Rust reads one: without grouping, and with a dot for its decimal mark.
    fn digits(&self) -> Result<String, String> {
        if self.is_typed_number {
            return Ok(self.text.to_owned());
        }

        let dot = match self.notation {
            Notation::SemicolonCsv => DotMeaning::DecimalOrGrouping,
            _ => DotMeaning::Decimal,
        };
        plain_number(self.text.trim(), dot)
    }

    fn to_boolean(&self) -> Result<Value, String> {
        match self.text.trim().to_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "on" | "1" => Ok(true.into()),
            "false" | "f" | "no" | "n" | "off" | "0" => Ok(false.into()),
            _ => Err(is_not(self.text, "true or false")),
        }
    }

    /// `\x00ff` is hexadecimal. Any other text stands for its own bytes.
    fn to_bytes(&self) -> Result<Value, String> {
        if self.notation == Notation::Django {
            let bytes = BASE64_STANDARD.decode(self.text);
            return bytes
                .map(Value::Bytes)
                .map_err(|_| is_not(self.text, "Base64"));
        }

        let Some(hex) = hex_digits(self.text, self.notation) else {
            return Ok(self.text.as_bytes().into());
        };

        match parse_hex(hex) {
            Some(bytes) => Ok(bytes.into()),
            None => Err(is_not(self.text, "hexadecimal")),
        }
    }

    fn to_date(&self) -> Result<Value, String> {
        let instant = parse_instant(self.text.trim())?;
        if instant.time() != NaiveTime::MIN {
            return Err(is_not(self.text, "a day without a time"));
        }

        Ok(Value::Date(instant.date_naive()))
    }
}

/// The digits of `\x00ff`, or in CSV also of what other databases export: `0x00FF` or `X'00FF'`.
fn hex_digits(text: &str, notation: Notation) -> Option<&str> {
    let digits = text.strip_prefix("\\x");
    if digits.is_some() || !notation.is_csv() {
        return digits;
    }

    if let Some(quoted) = text.strip_prefix("X'") {
        return quoted.strip_suffix('\'');
    }
    // The text format of `COPY` doubles the backslash.
    text.strip_prefix("0x").or(text.strip_prefix(r"\\x"))
}

fn parse_hex(hex: &str) -> Option<Vec<u8>> {
    if !hex.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return None;
    }

    let mut bytes = Vec::with_capacity(hex.len() / 2);

    for start in (0..hex.len()).step_by(2) {
        let pair = hex.get(start..start + 2)?;
        bytes.push(u8::from_str_radix(pair, 16).ok()?);
    }

    Some(bytes)
}
