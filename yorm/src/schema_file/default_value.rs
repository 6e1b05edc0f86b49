//! Reads a column's constant default, which is kept as text, as a value of the column's type.

use crate::Value;
use crate::schema::ColumnType;
use crate::seed::{Notation, convert};
use crate::text::document::{DocumentNode, NodeValue};

/// Returns the value, or the reason why the text does not fit the type.
pub(super) fn parse_default(
    text: &str,
    kind: &ColumnType,
    notation: Notation,
) -> Result<Value, String> {
    let is_number = !kind.is_text() && text.parse::<f64>().is_ok();
    let data = if is_number {
        NodeValue::Number(text.to_owned())
    } else {
        NodeValue::Text(text.to_owned())
    };

    convert(&DocumentNode { line: 0, data }, kind, notation)
}
