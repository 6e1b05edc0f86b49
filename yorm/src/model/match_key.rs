//! Compares the values of keys in Rust, to match related rows with each other.

use crate::Value;

/// A value of a key, in a form that is the same whichever type of column it came from.
///
/// The two sides of a relation need not have one type: a polymorphic relation, for one, may keep
/// an integer key in a text column.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum MatchKey {
    Null,
    Number(i64),
    Text(String),
}

impl MatchKey {
    pub(super) fn of(value: &Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Int(number) => Self::Number(*number),
            other => Self::from_text(other.to_string()),
        }
    }

    fn from_text(text: String) -> Self {
        match text.parse::<i64>() {
            // `007` parses too, but is not the same key as `7`.
            Ok(number) if number.to_string() == text => Self::Number(number),
            _ => Self::Text(text),
        }
    }
}
