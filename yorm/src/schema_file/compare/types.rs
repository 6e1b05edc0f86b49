//! Whether two columns have the same type, and whether a change of type could lose data.

use crate::schema::{Column, ColumnType, TextSize, canonical_type, type_sql};
use crate::schema_file::engine::capabilities;
use crate::{Engine, Result};

/// The length of the longest integer of 64 bits, written out.
const LONGEST_INTEGER: u32 = 20;

const INTEGER_TYPES: [&str; 4] = ["tinyint", "smallint", "mediumint", "bigint"];

/// Whether the engine stores the two alike, however they are spelt.
pub(in crate::schema_file) fn same_type(
    engine: Engine,
    old: &Column,
    new: &Column,
) -> Result<bool> {
    let is_stored_alike = stored_type(engine, old)? == stored_type(engine, new)?;

    Ok(is_stored_alike && old.kind.values() == new.kind.values())
}

fn stored_type(engine: Engine, column: &Column) -> Result<String> {
    if column.kind.is_integer() && capabilities(engine).has_one_integer_type {
        return Ok(canonical_type(engine, "integer"));
    }

    // An enum is compared by its values, whatever type lies under its check.
    let without_check = Column {
        enum_check: None,
        ..column.clone()
    };
    let stored = canonical_type(engine, &type_sql(engine, &without_check)?);

    // A file may also give an integer's type as SQL.
    let is_integer = INTEGER_TYPES
        .iter()
        .any(|name| stored == canonical_type(engine, name));
    if is_integer && capabilities(engine).has_one_integer_type {
        return Ok(canonical_type(engine, "integer"));
    }

    Ok(stored)
}

/// Whether every value of the old type is one of the new type too. When in doubt, it is not.
pub(super) fn widens(old: &Column, new: &Column) -> bool {
    use ColumnType::{Decimal, Double, Enum, Float, Json, Jsonb, NativeEnum, Text, Uuid};

    match (&old.kind, &new.kind) {
        (ColumnType::String(from), ColumnType::String(to)) => from <= to,
        (Text(from), Text(to)) => text_rank(*from) <= text_rank(*to),
        (Decimal(Some((old_total, old_scale))), Decimal(Some((new_total, new_scale)))) => {
            let old_whole_digits = old_total.saturating_sub(*old_scale);
            let new_whole_digits = new_total.saturating_sub(*new_scale);
            old_whole_digits <= new_whole_digits && old_scale <= new_scale
        }
        (Enum(from) | NativeEnum(_, from), Enum(to) | NativeEnum(_, to)) => {
            from.iter().all(|value| to.contains(value))
        }
        (Enum(values), ColumnType::String(length)) => values
            .iter()
            .all(|value| value.chars().count() <= *length as usize),
        (ColumnType::String(_) | Enum(_) | NativeEnum(..) | Uuid, Text(_)) => true,
        (Float(_), Double(None)) => true,
        (Json, Jsonb) => true,
        (from, ColumnType::String(length)) => from.is_integer() && *length >= LONGEST_INTEGER,
        (from, Text(_)) => from.is_integer(),
        _ => integer_widens(old, new),
    }
}

fn integer_widens(old: &Column, new: &Column) -> bool {
    let loses_sign = !old.unsigned && new.unsigned;

    match (integer_bits(&old.kind), integer_bits(&new.kind)) {
        (Some(old_bits), Some(new_bits)) => old_bits < new_bits && !loses_sign,
        _ => false,
    }
}

fn integer_bits(kind: &ColumnType) -> Option<u32> {
    match kind {
        ColumnType::TinyInt => Some(8),
        ColumnType::SmallInt => Some(16),
        ColumnType::MediumInt => Some(24),
        ColumnType::Integer => Some(32),
        ColumnType::BigInt => Some(64),
        _ => None,
    }
}

/// A size with a higher rank holds more.
fn text_rank(size: TextSize) -> u8 {
    match size {
        TextSize::Regular => 0,
        TextSize::Medium => 1,
        TextSize::Long => 2,
    }
}
