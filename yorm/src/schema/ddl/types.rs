//! What each type is called on each engine. The mapping is Knex's.

use super::{labels, qualified};
use crate::schema::{Column, ColumnType, TextSize};
use crate::{Engine, Error, Result};

pub(crate) fn type_sql(engine: Engine, column: &Column) -> Result<String> {
    use ColumnType::*;
    let pick = |postgres: &str, mysql: &str, sqlite: &str| match engine {
        Engine::Postgres => postgres.to_owned(),
        Engine::MySql => mysql.to_owned(),
        Engine::Sqlite => sqlite.to_owned(),
    };
    let digits = |word: &str, digits: &Option<(u32, u32)>| {
        digits.map_or(word.to_owned(), |(total, fraction)| {
            format!("{word}({total}, {fraction})")
        })
    };
    // What the engine takes when none is given is left out, so that the two compare equal.
    let usual = if engine == Engine::Postgres { 6 } else { 0 };
    let seconds = |word: &str, digits: &Option<u32>| {
        digits
            .filter(|digits| *digits != usual)
            .map_or(word.to_owned(), |digits| format!("{word}({digits})"))
    };
    let sql = match &column.kind {
        _ if column.auto_increment && engine == Engine::Sqlite => "integer".to_owned(),
        TinyInt => pick("smallint", "tinyint", "tinyint"),
        SmallInt => pick("smallint", "smallint", "integer"),
        MediumInt => pick("integer", "mediumint", "integer"),
        Integer => pick("integer", "int", "integer"),
        BigInt => "bigint".to_owned(),
        Float(given) => pick("real", &digits("float", given), "float"),
        Double(given) => pick("double precision", &digits("double", given), "float"),
        Decimal(None) if engine == Engine::MySql => {
            return Err(Error::unsupported(
                engine,
                format!("a decimal without its digits, as `{}` is", column.name),
            ));
        }
        Decimal(given) => pick(
            &digits("decimal", given),
            &digits("decimal", given),
            "float",
        ),
        Boolean => "boolean".to_owned(),
        String(length) => format!("varchar({length})"),
        Text(TextSize::Regular) => "text".to_owned(),
        Text(TextSize::Medium) => pick("text", "mediumtext", "text"),
        Text(TextSize::Long) => pick("text", "longtext", "text"),
        Binary(length) => pick(
            "bytea",
            &length.map_or("blob".to_owned(), |length| format!("varbinary({length})")),
            "blob",
        ),
        Date => "date".to_owned(),
        Time(given) => pick(&seconds("time", given), &seconds("time", given), "time"),
        DateTime(given) => pick(
            &seconds("timestamptz", given),
            &seconds("datetime", given),
            "datetime",
        ),
        Timestamp(given) => pick(
            &seconds("timestamptz", given),
            &seconds("timestamp", given),
            "datetime",
        ),
        LocalDateTime(given) => pick(
            &seconds("timestamp", given),
            &seconds("datetime", given),
            "datetime",
        ),
        Json => "json".to_owned(),
        Jsonb => pick("jsonb", "json", "json"),
        Uuid => pick("uuid", "char(36)", "char(36)"),
        NativeEnum(name, _) if engine == Engine::Postgres => qualified(engine, name),
        Enum(values) | NativeEnum(_, values) if engine == Engine::MySql => {
            format!("enum({})", labels(engine, values)?)
        }
        Enum(_) | NativeEnum(..) => column
            .enum_check
            .as_ref()
            .map_or("text", |(_, base)| base)
            .to_owned(),
        Specific(sql) if engine == Engine::Sqlite && sql.starts_with("bit(") => "text".to_owned(),
        Specific(sql) => sql.clone(),
    };
    let is_number =
        column.kind.is_integer() || matches!(column.kind, Float(_) | Double(_) | Decimal(_));
    Ok(if column.unsigned && is_number && engine == Engine::MySql {
        sql + " unsigned"
    } else {
        sql
    })
}

/// One spelling for a type that has several, since a server prints its own and not the one given.
#[cfg(feature = "schema-files")]
pub(crate) fn canonical_type(engine: Engine, sql: &str) -> String {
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
    let lower = sql.to_lowercase().replace([' ', '"'], "");
    // Postgres keeps neither the size of an array nor its dimensions.
    let (scalar, array) = lower
        .split_once('[')
        .map_or((&*lower, ""), |(scalar, _)| (scalar, "[]"));
    let (scalar, sign) = scalar
        .strip_suffix("unsigned")
        .map_or((scalar, ""), |scalar| (scalar, " unsigned"));
    let (head, rest) = scalar.split_once('(').unwrap_or((scalar, ")"));
    let (size, tail) = rest.rsplit_once(')').unwrap_or((rest, ""));
    let words = format!("{head}{tail}");
    let name = SYNONYMS
        .iter()
        .find(|(other, _)| *other == words)
        .map_or(&*words, |(_, usual)| usual);
    let (name, size) = match (name, size) {
        ("tinyint", "1") if engine == Engine::MySql => ("boolean", ""),
        // These are widths for display, or what is taken without a size.
        ("tinyint" | "smallint" | "mediumint" | "integer" | "bigint" | "year", _)
        | ("char" | "bit" | "binary", "1") => (name, ""),
        ("decimal", _) => (name, size.strip_suffix(",0").unwrap_or(size)),
        _ => (name, size),
    };
    format!("{name}({size}){sign}{array}")
}
