//! The cursor of a keyset page, and its form as text.
//!
//! The text is a JSON array of strings, in URL-safe base64. Each string is one letter for the type
//! of a value, and then the value. Users store cursors, so this format must not change.

use std::fmt;
use std::str::FromStr;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine as _};
use serde::{Deserialize, Serialize};

use crate::{Error, Result, Value};

/// Where a [`keyset`](crate::Query::keyset) page ended.
///
/// It displays, parses and serializes as text that is safe in a URL. The text is neither encrypted
/// nor signed: anyone can read the last row's values in the ordered columns, or put in others.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let posts = || db.table("posts").order_by("id");
///
/// let first_page = posts().keyset(None, 2).await?;
/// let text = first_page.next.unwrap().to_string();
///
/// // A later request brings the text back.
/// let cursor: yorm::Cursor = text.parse()?;
/// let second_page = posts().keyset(Some(&cursor), 2).await?;
/// assert_eq!(second_page.items.len(), 1);
/// # Ok(()) });
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Cursor(pub(super) Vec<Value>);

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let json: serde_json::Value = self.0.iter().map(encode_value).collect();
        f.write_str(&BASE64.encode(json.to_string()))
    }
}

impl FromStr for Cursor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match decode_values(text) {
            Some(values) => Ok(Self(values)),
            None => Err(Error::invalid("this is not a cursor")),
        }
    }
}

impl From<Cursor> for String {
    fn from(cursor: Cursor) -> Self {
        cursor.to_string()
    }
}

impl TryFrom<String> for Cursor {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

fn encode_value(value: &Value) -> String {
    match value {
        Value::Bytes(bytes) => format!("y{}", BASE64.encode(bytes)),
        Value::Null => "n".to_owned(),
        Value::Bool(_) => format!("b{value}"),
        Value::Int(_) => format!("i{value}"),
        Value::Float(_) => format!("f{value}"),
        Value::Decimal(_) => format!("d{value}"),
        Value::Timestamp(_) => format!("z{value}"),
        // Every engine can compare a column of any other type with text.
        _ => format!("t{value}"),
    }
}

fn decode_values(text: &str) -> Option<Vec<Value>> {
    let json = BASE64.decode(text).ok()?;
    let encoded: Vec<String> = serde_json::from_slice(&json).ok()?;

    encoded.iter().map(|value| decode_value(value)).collect()
}

fn decode_value(encoded: &str) -> Option<Value> {
    let (type_letter, text) = encoded.split_at_checked(1)?;

    let value = match type_letter {
        "y" => BASE64.decode(text).ok()?.into(),
        "n" => Value::Null,
        "b" => Value::Bool(text.parse().ok()?),
        "i" => Value::Int(text.parse().ok()?),
        "f" => Value::Float(text.parse().ok()?),
        "d" => Value::Decimal(text.parse().ok()?),
        "z" => Value::Timestamp(Value::from(text).to().ok()?),
        "t" => text.into(),
        _ => return None,
    };

    Some(value)
}
