//! Column types with Knex's options and defaults, on which all four formats were built.

use crate::Result;
use crate::schema::{Column, ColumnType, TextSize};
use crate::schema_file::options::OptionMap;

pub(in crate::schema_file) const DEFAULT_STRING_LENGTH: u32 = 255;
const DEFAULT_PRECISION: u32 = 8;
const DEFAULT_SCALE: u32 = 2;

const TEXT_SIZES: &[(&str, TextSize)] = &[
    ("text", TextSize::Regular),
    ("mediumtext", TextSize::Medium),
    ("longtext", TextSize::Long),
];

pub(super) fn string_type(length: Option<u32>) -> ColumnType {
    ColumnType::String(length.unwrap_or(DEFAULT_STRING_LENGTH))
}

/// Text of the size in the option `textType`.
pub(super) fn text_type(options: OptionMap<'_>) -> Result<ColumnType> {
    let size = match options.get("textType") {
        Some(size) => size.one_of("text type", TEXT_SIZES)?,
        None => TextSize::Regular,
    };

    Ok(ColumnType::Text(size))
}

/// The options `precision` and `scale`: a number's digits in all, and after the point.
pub(super) fn digits(options: OptionMap<'_>) -> Result<(u32, u32)> {
    let precision = options.number("precision")?.unwrap_or(DEFAULT_PRECISION);
    let scale = options.number("scale")?.unwrap_or(DEFAULT_SCALE);

    Ok((precision, scale))
}

/// The column that Knex's `increments` makes.
pub(super) fn increments(name: &str, kind: ColumnType) -> Column {
    Column {
        nullable: false,
        auto_increment: true,
        unsigned: true,
        ..Column::new(name, kind)
    }
}
