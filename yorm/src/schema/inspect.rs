//! Reads a schema from a database, in a fixed number of queries.

mod mysql;
mod postgres;
pub(super) mod sqlite;

use super::ddl::unquoted;
use super::{Check, ColumnType, DefaultValue, Schema, Table, TextSize};
use crate::admin::is_ledger;
use crate::text::{Kind, Lexer, Token};
use crate::{Db, Engine, Result};

/// With a name, only that table is read.
pub(super) async fn read(db: &Db, only: Option<&str>) -> Result<Schema> {
    let is_mariadb = db.flavor().await?.is_mariadb;
    let mut schema = db
        .with_session(async |session| match session.engine() {
            Engine::Postgres => postgres::read(session, only).await,
            Engine::MySql => mysql::read(session, only, is_mariadb).await,
            Engine::Sqlite => sqlite::read(session, only).await,
        })
        .await?;
    for table in &mut schema.tables {
        table.is_bookkeeping |= is_ledger(&table.name)
            || ["installed_on", "checksum", "execution_time"]
                .iter()
                .all(|name| table.column(name).is_some());
    }
    Ok(schema)
}

/// Finds tables by name while their parts are gathered.
struct Tables(std::collections::BTreeMap<String, Table>);

impl Tables {
    fn new(tables: impl IntoIterator<Item = Table>) -> Self {
        Self(
            tables
                .into_iter()
                .map(|table| (table.name.clone(), table))
                .collect(),
        )
    }

    fn edit(&mut self, name: &str, edit: impl FnOnce(&mut Table)) {
        self.0.get_mut(name).map(edit);
    }

    fn finish(self) -> Vec<Table> {
        self.0.into_values().collect()
    }
}

/// Reads a type as any engine prints it.
fn parse_type(engine: Engine, sql: &str) -> ColumnType {
    use ColumnType::*;
    let lower = sql.to_lowercase();
    let (head, rest) = lower.split_once('(').unwrap_or((&lower, ")"));
    let (inside, tail) = rest.split_once(')').unwrap_or_default();
    let numbers: Vec<u32> = inside
        .split(',')
        .filter_map(|number| number.trim().parse().ok())
        .collect();
    let (first, pair) = (
        numbers.first().copied(),
        numbers
            .first()
            .map(|total| (*total, numbers.get(1).copied().unwrap_or(0))),
    );
    match (
        format!("{}{tail}", head.trim_end()).trim_end_matches(" unsigned"),
        first,
    ) {
        ("tinyint", Some(1)) | ("boolean" | "bool", _) => Boolean,
        ("tinyint", _) => TinyInt,
        ("smallint", _) => SmallInt,
        ("mediumint", _) => MediumInt,
        ("int" | "integer", _) => Integer,
        ("bigint", _) => BigInt,
        ("real" | "float", _) if engine != Engine::Sqlite => Float(pair),
        ("real" | "float" | "double" | "double precision", _) => Double(pair),
        ("numeric" | "decimal", _) => Decimal(pair),
        ("varchar" | "character varying" | "nvarchar", Some(length)) => String(length),
        ("char", Some(36)) | ("uuid", _) => Uuid,
        ("text", _) => Text(TextSize::Regular),
        ("mediumtext", _) => Text(TextSize::Medium),
        ("longtext", _) => Text(TextSize::Long),
        ("bytea" | "blob" | "varbinary", _) => Binary(first),
        ("date", _) => Date,
        ("time" | "time without time zone", _) => Time(first),
        ("datetime" | "timestamp with time zone", _) => DateTime(first),
        ("timestamp without time zone", _) => LocalDateTime(first),
        ("timestamp", _) => Timestamp(first),
        ("json", _) => Json,
        ("jsonb", _) => Jsonb,
        _ if head == "enum" => Enum(
            Lexer::new(engine, sql)
                .filter(|token| token.kind == Kind::String)
                .map(|token| string(engine, token))
                .collect(),
        ),
        _ => Specific(sql.to_owned()),
    }
}

/// The text of a string literal as the engine prints it.
fn string(engine: Engine, token: Token<'_>) -> String {
    let text = unquoted(token.text.trim_start_matches(['E', 'e']));
    if engine != Engine::MySql && token.text.starts_with('\'') {
        return text;
    }
    let mut characters = text.chars();
    let next = || match characters.next()? {
        '\\' => characters.next().map(|escaped| {
            ["n\n", "r\r", "t\t", "0\0"]
                .iter()
                .find_map(|pair| pair.strip_prefix(escaped)?.chars().next())
                .unwrap_or(escaped)
        }),
        plain => Some(plain),
    };
    std::iter::from_fn(next).collect()
}

/// Reads a default as any engine prints it.
fn parse_default(engine: Engine, sql: &str) -> Option<DefaultValue> {
    let tokens: Vec<_> = Lexer::new(engine, sql)
        .code()
        .filter(|token| !matches!(token.kind, Kind::Symbol(b'(' | b')')))
        .collect();
    let is_cast = |rest: &[Token<'_>]| {
        rest.first()
            .is_none_or(|colon| colon.kind == Kind::Symbol(b':'))
            && rest.iter().all(|token| {
                matches!(
                    token.kind,
                    Kind::Word | Kind::QuotedName | Kind::Symbol(b':' | b'.' | b',' | b'[' | b']')
                )
            })
    };
    let bare: String = tokens
        .iter()
        .map(|token| token.text)
        .collect::<String>()
        .to_lowercase();
    Some(match &tokens[..] {
        [null, rest @ ..] if null.is("null") && is_cast(rest) => return None,
        [text, rest @ ..] if text.kind == Kind::String && is_cast(rest) => {
            DefaultValue::Literal(string(engine, *text))
        }
        _ if bare.parse::<f64>().is_ok() || matches!(bare.as_str(), "true" | "false") => {
            DefaultValue::Literal(bare)
        }
        _ if matches!(
            bare.trim_end_matches(|c: char| c.is_ascii_digit()),
            "now"
                | "current_timestamp"
                | "current_date"
                | "curdate"
                | "strftime'%y-%m-%d %h:%m:%f','now'"
        ) =>
        {
            DefaultValue::Now
        }
        _ if matches!(
            bare.as_str(),
            "uuid" | "gen_random_uuid" | "uuid_generate_v4"
        ) || bare.starts_with("lowerprintf'%s-%s-4") =>
        {
            DefaultValue::Uuid
        }
        _ => DefaultValue::Sql(sql.to_owned()),
    })
}

/// The column and the values of a condition that says nothing but `column in (…)`.
pub(super) fn enum_values(engine: Engine, condition: &str) -> Option<(String, Vec<String>)> {
    let mut tokens = Lexer::new(engine, condition).code().filter(|token| {
        !matches!(
            token.kind,
            Kind::Symbol(b'(' | b')' | b'[' | b']' | b',' | b':')
        )
    });
    let column = tokens
        .next()
        .filter(|token| matches!(token.kind, Kind::Word | Kind::QuotedName))?;
    // Postgres prints it as `= any (array[…])`, with casts.
    let mut tokens =
        tokens.filter(|token| !token.is_any(&["text", "character", "varying", "any", "array"]));
    tokens
        .next()
        .filter(|token| token.is("in") || token.kind == Kind::Symbol(b'='))?;
    let values: Vec<_> = tokens
        .map(|token| (token.kind == Kind::String).then(|| string(engine, token)))
        .collect::<Option<_>>()?;
    (!values.is_empty()).then(|| (unquoted(column.text), values))
}

/// Adds a check to a table, or makes an enum of the column that it is about.
fn add_check(engine: Engine, table: &mut Table, check: Check) {
    let listed = enum_values(engine, &check.condition);
    let column = listed.as_ref().and_then(|(name, _)| {
        table
            .columns
            .iter_mut()
            .find(|column| column.name == *name && column.kind.is_text())
    });
    match (column, listed.clone()) {
        (Some(column), Some((_, values))) => {
            column.enum_check = Some((
                check.name,
                super::ddl::type_sql(engine, column).unwrap_or_default(),
            ));
            column.kind = ColumnType::Enum(values);
        }
        _ => table.checks.push(check),
    }
}
