//! The names of types, for comparing a schema file with a database.

use super::Column;
use super::engine::schema_engine;
use crate::{Engine, Result};

/// Other names for a type, in lower case and without spaces, each with the name that is used.
const SYNONYMS: &[(&str, &str)] = &[
    ("int", "integer"),
    ("int4", "integer"),
    ("int8", "bigint"),
    ("int2", "smallint"),
    ("bool", "boolean"),
    ("numeric", "decimal"),
    ("dec", "decimal"),
    ("float4", "real"),
    ("float8", "double"),
    ("doubleprecision", "double"),
    ("character", "char"),
    ("bpchar", "char"),
    ("charactervarying", "varchar"),
    ("bitvarying", "varbit"),
    ("timestampwithtimezone", "timestamptz"),
    ("timestampwithouttimezone", "timestamp"),
    ("timewithtimezone", "timetz"),
    ("timewithouttimezone", "time"),
];

/// A column's type, as an engine writes it. The mapping is Knex's.
pub(crate) fn type_sql(engine: Engine, column: &Column) -> Result<String> {
    schema_engine(engine).type_sql(column)
}

/// One spelling for a type that has several, since a server prints its own and not the one given.
///
/// The result is for comparing, and is not valid SQL.
pub(crate) fn canonical_type(engine: Engine, sql: &str) -> String {
    let compact = sql.to_lowercase().replace([' ', '"'], "");

    // Postgres keeps neither the size of an array nor its dimensions.
    let (element, array) = match compact.split_once('[') {
        Some((element, _)) => (element, "[]"),
        None => (compact.as_str(), ""),
    };
    let (element, sign) = match element.strip_suffix("unsigned") {
        Some(element) => (element, " unsigned"),
        None => (element, ""),
    };

    // The size may be in the middle, as in `timestamp(3) with time zone`.
    let (head, rest) = element.split_once('(').unwrap_or((element, ")"));
    let (size, tail) = rest.rsplit_once(')').unwrap_or((rest, ""));
    let written_name = format!("{head}{tail}");

    let mut name = usual_name(&written_name);
    let is_boolean = name == "tinyint" && size == "1" && schema_engine(engine).boolean_is_tinyint();
    let size = significant_size(name, size);
    if is_boolean {
        name = "boolean";
    }

    format!("{name}({size}){sign}{array}")
}

fn usual_name(name: &str) -> &str {
    match SYNONYMS.iter().find(|(synonym, _)| *synonym == name) {
        Some((_, usual)) => usual,
        None => name,
    }
}

/// The part of a type's size that makes a difference to what it holds.
fn significant_size<'a>(name: &str, size: &'a str) -> &'a str {
    match name {
        // The size of these is only a width for display.
        "tinyint" | "smallint" | "mediumint" | "integer" | "bigint" | "year" => "",
        // These are what the engine takes when no size is given.
        "char" | "bit" | "binary" if size == "1" => "",
        "decimal" => size.strip_suffix(",0").unwrap_or(size),
        _ => size,
    }
}
