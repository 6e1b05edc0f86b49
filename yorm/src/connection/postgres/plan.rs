//! Decides the type of each parameter, so that a bound value behaves as its literal would.
//!
//! A string literal has no type until its place gives it one: `'happy'` may be text, an enum or an
//! `inet`. So strings, NULLs, JSON, UUIDs and arrays are declared without a type, and the server is
//! asked what it inferred. Other values declare their own type.
//!
//! A date with a time is always meant in UTC. The server would go by the session's time zone to
//! convert it between `timestamp` and `timestamptz`, so it is sent as the one that its place has.

use std::collections::HashMap;
use std::sync::Arc;

use sqlx::postgres::PgTypeInfo;
use sqlx::{AssertSqlSafe, PgConnection, SqlSafeStr, SqlStr};

use super::encode::{ParameterType, UNDECLARED_OID};
use super::infer::Inference;
use super::route::Route;
use super::type_check::TypeCheck;
use super::wire::{ScalarFormat, WireFormat};
use crate::connection::backend::BoundStatement;
use crate::text::{Lexer, TokenKind};
use crate::{Engine, Result, Value};

const TEXT_PARAMETER: ParameterType = ParameterType {
    oid: ScalarFormat::Text.oid(),
    format: WireFormat::Scalar(ScalarFormat::Text),
};

const TYPE_NAMES_SQL: &str = r"
    select distinct o, pg_catalog.format_type(o::oid, -1)
    from pg_catalog.unnest($1) o
";

/// The oid of the type that a parameter is cast to, by the `n` of its `$n`.
type ParameterCasts = HashMap<usize, u32>;

/// How to send one statement with one combination of types of values.
pub(super) struct StatementPlan {
    /// The text to prepare.
    pub(super) sql: SqlStr,
    pub(super) parameters: Vec<ParameterType>,
    pub(super) has_inferred_types: bool,
    /// `Some` if the statement writes, and has parameters whose types were inferred.
    pub(super) type_check: Option<TypeCheck>,
    /// The [`signature`] of each value that the plan was made for.
    signatures: Vec<u8>,
}

impl StatementPlan {
    pub(super) async fn learn(
        connection: &mut PgConnection,
        statement: BoundStatement<'_>,
        route: Route,
    ) -> Result<Self> {
        let values = statement.values;
        let mut parameters: Vec<_> = values.iter().map(initial_type).collect();
        let mut casts = ParameterCasts::new();
        let mut type_check = None;

        let has_inferred_types = values
            .iter()
            .any(|value| takes_type_from_place(value) || is_datetime(value));
        if has_inferred_types {
            let inferred = Inference::run(connection, statement, route, &mut parameters).await?;
            type_check = TypeCheck::new(statement.sql, &parameters, &inferred);
            casts = adopt_inferred_types(&mut parameters, &inferred, values);
        }

        let sql = add_casts(connection, statement.sql, &casts).await?;

        Ok(Self {
            sql: tag_with_types(&sql, &parameters),
            parameters,
            has_inferred_types,
            type_check,
            signatures: values.iter().map(signature).collect(),
        })
    }

    /// Whether the plan was made for values of these types.
    pub(super) fn fits(&self, values: &[Value]) -> bool {
        let signatures = values.iter().map(signature);
        signatures.eq(self.signatures.iter().copied())
    }
}

/// The format of a value, or of an array's elements, where its place gives it no type.
fn natural_format(value: &Value) -> ScalarFormat {
    match value {
        Value::Bool(_) => ScalarFormat::Bool,
        Value::Int(number) if i32::try_from(*number).is_ok() => ScalarFormat::Int4,
        Value::Int(_) => ScalarFormat::Int8,
        Value::Float(_) => ScalarFormat::Float8,
        Value::Decimal(_) => ScalarFormat::Numeric,
        Value::Bytes(_) => ScalarFormat::Bytes,
        Value::Uuid(_) => ScalarFormat::Uuid,
        Value::Date(_) => ScalarFormat::Date,
        Value::Time(_) => ScalarFormat::Time,
        Value::DateTime(_) => ScalarFormat::Timestamp,
        Value::Timestamp(_) => ScalarFormat::Timestamptz,
        Value::Json(_) => ScalarFormat::Jsonb,
        Value::Array(items) => natural_element_format(items),
        Value::Null | Value::Text(_) | Value::Invalid(_) => ScalarFormat::Text,
    }
}

fn natural_element_format(items: &[Value]) -> ScalarFormat {
    let Some(first) = items.iter().find(|item| !item.is_null()) else {
        return ScalarFormat::Text;
    };

    match natural_format(first) {
        // A later element may be larger than the first.
        ScalarFormat::Int4 => ScalarFormat::Int8,
        format => format,
    }
}

/// Values with the same signature can share a plan.
fn signature(value: &Value) -> u8 {
    const ARRAY_BIT: u8 = 0x80;

    let format = natural_format(value) as u8;
    match value {
        Value::Array(_) => format | ARRAY_BIT,
        _ => format,
    }
}

/// A parameter that is declared with the value's own type.
pub(super) fn natural_type(value: &Value) -> ParameterType {
    let format = natural_format(value);

    match value {
        Value::Array(_) => ParameterType {
            oid: format.array_oid(),
            format: WireFormat::Array {
                element: format,
                element_oid: format.oid(),
            },
        },
        _ => ParameterType {
            oid: format.oid(),
            format: WireFormat::Scalar(format),
        },
    }
}

/// Whether the value's literal would be a string, whose type depends on where it stands.
fn takes_type_from_place(value: &Value) -> bool {
    use ScalarFormat::{Jsonb, Text, Uuid};

    matches!(value, Value::Array(_)) || matches!(natural_format(value), Text | Jsonb | Uuid)
}

pub(super) fn is_datetime(value: &Value) -> bool {
    matches!(value, Value::DateTime(_) | Value::Timestamp(_))
}

/// The type in which a date with a time reaches a place of this type, whatever the session's zone.
pub(super) fn datetime_type(place: &PgTypeInfo) -> Option<ParameterType> {
    use ScalarFormat::{Date, Time, Timestamp, Timestamptz};

    let format = match WireFormat::of(place)? {
        WireFormat::Scalar(Timestamptz) => Timestamptz,
        WireFormat::Scalar(Timestamp | Date | Time) => Timestamp,
        _ => return None,
    };

    Some(ParameterType {
        oid: format.oid(),
        format: WireFormat::Scalar(format),
    })
}

/// A value's parameter before the server has been asked.
fn initial_type(value: &Value) -> ParameterType {
    let mut parameter = natural_type(value);
    if takes_type_from_place(value) {
        parameter.oid = UNDECLARED_OID;
    }
    parameter
}

/// Settles each undeclared parameter by what the server inferred. Returns those that need a cast.
fn adopt_inferred_types(
    parameters: &mut [ParameterType],
    inferred: &[PgTypeInfo],
    values: &[Value],
) -> ParameterCasts {
    let mut casts = ParameterCasts::new();

    for (index, (inferred, value)) in inferred.iter().zip(values).enumerate() {
        if parameters[index].is_declared() {
            continue;
        }

        if let Some(parameter) = binary_type(inferred, value) {
            parameters[index] = parameter;
        } else {
            // sqlx sends only binary values. So this one goes as a `text`, which a cast parses.
            parameters[index] = TEXT_PARAMETER;
            casts.insert(index + 1, oid_of(inferred));
        }
    }

    casts
}

/// How to send a value to a parameter of the inferred type, if that can be done without a cast.
fn binary_type(inferred: &PgTypeInfo, value: &Value) -> Option<ParameterType> {
    use ScalarFormat::{Bytes, Json, Jsonb, Text, Uuid};

    if is_datetime(value) {
        return datetime_type(inferred);
    }

    let format = WireFormat::of(inferred)?;
    let is_array = matches!(value, Value::Array(_));

    match format {
        // The server falls back on text where the place says nothing, as in `select $1`.
        WireFormat::Scalar(Text) if is_array => return Some(natural_type(value)),
        WireFormat::Scalar(Text | Json | Jsonb | Uuid | Bytes) => {}
        WireFormat::Array { .. } if is_array => {}
        _ => return None,
    }

    // The type is declared. Otherwise, after a change of the column's type, a connection that
    // prepares the statement anew would take these bytes for the new type.
    Some(ParameterType {
        oid: oid_of(inferred),
        format,
    })
}

pub(super) fn oid_of(info: &PgTypeInfo) -> u32 {
    info.oid().map_or(UNDECLARED_OID, |oid| oid.0)
}

/// Turns `$n` into `$n::text::T`, for each parameter that must be cast to a type `T`.
async fn add_casts(
    connection: &mut PgConnection,
    sql: &str,
    casts: &ParameterCasts,
) -> Result<String> {
    if casts.is_empty() {
        return Ok(sql.to_owned());
    }
    let type_names = fetch_type_names(connection, casts).await?;

    let mut with_casts = String::with_capacity(sql.len());
    let mut follows_dollar = false;

    for token in Lexer::new(Engine::Postgres, sql) {
        with_casts.push_str(token.text);

        if follows_dollar
            && let Ok(number) = token.text.parse::<usize>()
            && let Some(&oid) = casts.get(&number)
            && let Some(type_name) = type_names.get(&i64::from(oid))
        {
            with_casts.push_str("::text::");
            with_casts.push_str(type_name);
        }
        follows_dollar = token.kind == TokenKind::Symbol(b'$');
    }

    Ok(with_casts)
}

/// The names of the types to cast to, by oid, as they must be written in SQL.
async fn fetch_type_names(
    connection: &mut PgConnection,
    casts: &ParameterCasts,
) -> Result<HashMap<i64, String>> {
    let oids: Vec<i64> = casts.values().map(|&oid| i64::from(oid)).collect();

    let names: Vec<(i64, String)> = sqlx::query_as(TYPE_NAMES_SQL)
        .bind(oids)
        // Behind a pooler, a statement must not have a name.
        .persistent(false)
        .fetch_all(connection)
        .await?;

    Ok(names.into_iter().collect())
}

/// Adds a hash of the parameters' types to the text, in a comment.
///
/// sqlx caches a prepared statement by its text alone, so the text must tell the types apart.
pub(super) fn tag_with_types(sql: &str, parameters: &[ParameterType]) -> SqlStr {
    const FNV_OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const FNV_PRIME: u64 = 0x100_0000_01b3;

    // In an `Arc`, the text is not copied each time that the plan is used.
    if parameters.is_empty() {
        return AssertSqlSafe(Arc::<str>::from(sql)).into_sql_str();
    }

    let mut hash = FNV_OFFSET_BASIS;
    for parameter in parameters {
        hash = (hash ^ u64::from(parameter.oid)).wrapping_mul(FNV_PRIME);
    }

    let tagged = format!("{sql}\n/* {hash:x} */");
    AssertSqlSafe(Arc::<str>::from(tagged)).into_sql_str()
}

/// A number to put in a statement's text, which no other pool or process is going to use.
pub(super) fn random_tag() -> u64 {
    let (high, low) = uuid::Uuid::new_v4().as_u64_pair();
    high ^ low
}
