//! Reads a column's constant default, which is kept as text, as a value of the column's type.

use crate::Value;
use crate::schema::ColumnType;
use crate::seed::{Notation, convert};
use crate::text::document::{Data, Node};

/// Returns the value, or the reason why the text does not fit the type.
pub(super) fn parse_default(
    text: &str,
    kind: &ColumnType,
    notation: Notation,
) -> Result<Value, String> {
    let is_number = !kind.is_text() && text.parse::<f64>().is_ok();
    let data = if is_number {
        Data::Number(text.to_owned())
    } else {
        Data::Text(text.to_owned())
    };

    convert(&Node { line: 0, data }, kind, notation)
}
