//! Decides the type of each parameter, so that a bound value behaves as its literal would.
//!
//! A literal string has no type until its place gives it one: `'happy'` may be text, an enum or an
//! `inet`. So strings, NULLs, JSON, UUIDs and arrays are declared without a type, and the server is
//! asked once what it inferred. Other values declare their own.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use sqlx::postgres::PgTypeInfo;
use sqlx::{AssertSqlSafe, Executor, PgConnection, SqlSafeStr, SqlStr, Statement};

use super::encode::Slot;
use super::wire::{Scalar, Wire};
use crate::text::{Kind, Lexer};
use crate::{Engine, Error, Result, Value};

/// When the remembered statements pass this size, they are forgotten and learnt again.
const MAX_REMEMBERED_BYTES: usize = 8 << 20;

/// Types from this oid on were made in the database, and may be dropped and made again.
const FIRST_OWN_OID: u32 = 10_000;

const AS_TEXT: Slot = Slot {
    oid: 25,
    wire: Wire::Scalar(Scalar::Text),
};

pub(super) struct Plan {
    pub(super) sql: SqlStr,
    pub(super) slots: Vec<Slot>,
    signature: Vec<u8>,
}

/// The plans of the statements that one database has seen.
#[derive(Default)]
pub(crate) struct Plans(RwLock<Remembered>);

#[derive(Default)]
struct Remembered {
    by_text: HashMap<String, Vec<Arc<Plan>>>,
    bytes: usize,
    /// Goes into the text of each statement, so that sqlx too prepares it again.
    generation: u64,
}

impl Plans {
    pub(super) async fn get(
        &self,
        connection: &mut PgConnection,
        in_transaction: bool,
        sql: &str,
        values: &[Value],
    ) -> Result<Arc<Plan>> {
        if let Some(plan) = self.remembered(sql, values) {
            return Ok(plan);
        }
        // Boxed because it is rare and large, and would swell the future of every query.
        let text = match self
            .0
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .generation
        {
            0 => sql.to_owned(),
            generation => format!("/* {generation} */ {sql}"),
        };
        let plan = Arc::new(Box::pin(learn(connection, in_transaction, &text, values)).await?);
        let mut remembered = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if remembered.bytes > MAX_REMEMBERED_BYTES {
            *remembered = Remembered {
                generation: remembered.generation,
                ..Remembered::default()
            };
        }
        remembered.bytes += 2 * sql.len() + 16 * values.len() + 100;
        remembered
            .by_text
            .entry(sql.to_owned())
            .or_default()
            .push(plan.clone());
        Ok(plan)
    }

    pub(super) fn forget(&self) {
        // Shared by all, because several pools of ours may wrap one of sqlx's.
        static GENERATIONS: AtomicU64 = AtomicU64::new(1);
        let generation = GENERATIONS.fetch_add(1, Ordering::Relaxed);
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = Remembered {
            generation,
            ..Remembered::default()
        };
    }

    fn remembered(&self, sql: &str, values: &[Value]) -> Option<Arc<Plan>> {
        let remembered = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let fits = |plan: &&Arc<Plan>| {
            plan.signature
                .iter()
                .copied()
                .eq(values.iter().map(signature))
        };
        remembered.by_text.get(sql)?.iter().find(fits).cloned()
    }
}

/// The type that a value has when its place gives it none.
fn natural(value: &Value) -> Scalar {
    match value {
        Value::Bool(_) => Scalar::Bool,
        Value::Int(number) if i32::try_from(*number).is_ok() => Scalar::Int4,
        Value::Int(_) => Scalar::Int8,
        Value::Float(_) => Scalar::Float8,
        Value::Decimal(_) => Scalar::Numeric,
        Value::Bytes(_) => Scalar::Bytes,
        Value::Uuid(_) => Scalar::Uuid,
        Value::Date(_) => Scalar::Date,
        Value::Time(_) => Scalar::Time,
        Value::DateTime(_) => Scalar::Timestamp,
        Value::Timestamp(_) => Scalar::Timestamptz,
        Value::Json(_) => Scalar::Jsonb,
        Value::Array(values) => {
            match values
                .iter()
                .find(|value| !value.is_null())
                .map_or(Scalar::Text, natural)
            {
                Scalar::Int4 => Scalar::Int8,
                element => element,
            }
        }
        Value::Null | Value::Text(_) | Value::Invalid(_) => Scalar::Text,
    }
}

/// Values with the same signature can share a plan.
fn signature(value: &Value) -> u8 {
    natural(value) as u8
        | if matches!(value, Value::Array(_)) {
            0x80
        } else {
            0
        }
}

fn declared(value: &Value) -> Slot {
    let element = natural(value);
    let (element_oid, array_oid) = element.oids();
    match value {
        Value::Array(_) => Slot {
            oid: array_oid,
            wire: Wire::Array {
                element,
                element_oid,
            },
        },
        _ => Slot {
            oid: element_oid,
            wire: Wire::Scalar(element),
        },
    }
}

fn is_inferred(value: &Value) -> bool {
    matches!(value, Value::Array(_))
        || matches!(natural(value), Scalar::Text | Scalar::Jsonb | Scalar::Uuid)
}

async fn learn(
    connection: &mut PgConnection,
    in_transaction: bool,
    sql: &str,
    values: &[Value],
) -> Result<Plan> {
    let open = |value| Slot {
        oid: if is_inferred(value) {
            0
        } else {
            declared(value).oid
        },
        ..declared(value)
    };
    let mut slots: Vec<Slot> = values.iter().map(open).collect();
    let mut casts = HashMap::new();
    if values.iter().any(is_inferred) {
        let inferred = infer(connection, in_transaction, sql, values, &mut slots).await?;
        for (index, (info, value)) in inferred.iter().zip(values).enumerate() {
            if slots[index].oid != 0 {
                continue;
            }
            match (Wire::of(info), value) {
                (Some(Wire::Scalar(Scalar::Text)), Value::Array(_)) => {
                    slots[index] = declared(value)
                }
                (
                    Some(
                        wire @ Wire::Scalar(
                            Scalar::Text
                            | Scalar::Json
                            | Scalar::Jsonb
                            | Scalar::Uuid
                            | Scalar::Bytes,
                        ),
                    ),
                    _,
                )
                | (Some(wire @ Wire::Array { .. }), Value::Array(_)) => {
                    // Declared, or after a change of the column's type the server would take these bytes for the new one.
                    let built_in = info
                        .oid()
                        .map(|oid| oid.0)
                        .filter(|oid| *oid < FIRST_OWN_OID);
                    slots[index] = Slot {
                        oid: built_in.unwrap_or(0),
                        wire,
                    };
                }
                // sqlx sends only binary values, so the server is given text to parse.
                _ => {
                    slots[index] = AS_TEXT;
                    casts.insert(index + 1, info.oid().map_or(0, |oid| oid.0));
                }
            }
        }
    }
    let sql = with_casts(connection, sql, &casts).await?;
    Ok(Plan {
        sql: keyed(&sql, &slots),
        slots,
        signature: values.iter().map(signature).collect(),
    })
}

/// Asks for the parameters' types. Those that the server cannot infer are declared after all.
async fn infer(
    connection: &mut PgConnection,
    in_transaction: bool,
    sql: &str,
    values: &[Value],
    slots: &mut [Slot],
) -> Result<Vec<PgTypeInfo>> {
    if in_transaction {
        connection.execute("savepoint yorm_infer").await?;
    }
    loop {
        let types: Vec<_> = slots.iter().map(|slot| slot.type_info()).collect();
        let error = match connection.prepare_with(keyed(sql, slots), &types).await {
            Ok(statement) => {
                if in_transaction {
                    connection.execute("release savepoint yorm_infer").await?;
                }
                return Ok(statement
                    .parameters()
                    .and_then(|types| types.left())
                    .unwrap_or_default()
                    .to_vec());
            }
            Err(error) => Error::from(error),
        };
        let named = error
            .as_database()
            .and_then(|error| error.message().rsplit_once('$')?.1.parse::<usize>().ok());
        let culprits: Vec<usize> = (0..slots.len())
            .filter(|index| slots[*index].oid == 0 && named.is_none_or(|named| named == index + 1))
            .collect();
        let is_ambiguous = match error.code() {
            Some("42P18" | "42P08" | "42725") => true,
            Some("42804") => error.to_string().contains("polymorphic"),
            _ => false,
        };
        if !is_ambiguous || culprits.is_empty() {
            return Err(error);
        }
        for index in culprits {
            slots[index] = declared(&values[index]);
        }
        if in_transaction {
            connection
                .execute("rollback to savepoint yorm_infer")
                .await?;
        }
    }
}

/// Turns `$n` into `$n::text::T`, for each parameter that is mapped to the oid of a `T`.
async fn with_casts(
    connection: &mut PgConnection,
    sql: &str,
    casts: &HashMap<usize, u32>,
) -> Result<String> {
    if casts.is_empty() {
        return Ok(sql.to_owned());
    }
    let oids: Vec<i64> = casts.values().map(|oid| i64::from(*oid)).collect();
    let names: Vec<(i64, String)> = sqlx::query_as(
        "select distinct o, pg_catalog.format_type(o::oid, -1) from pg_catalog.unnest($1) o",
    )
    .bind(oids)
    .fetch_all(connection)
    .await?;
    let names: HashMap<_, _> = names.into_iter().collect();
    let mut cast = String::with_capacity(sql.len());
    let mut after_dollar = false;
    for token in Lexer::new(Engine::Postgres, sql) {
        cast.push_str(token.text);
        if after_dollar
            && let Some(name) = token
                .text
                .parse()
                .ok()
                .and_then(|number| names.get(&i64::from(*casts.get(&number)?)))
        {
            cast.extend(["::text::", name]);
        }
        after_dollar = token.kind == Kind::Symbol(b'$');
    }
    Ok(cast)
}

/// sqlx caches a prepared statement by its text alone, so the text must tell the types apart.
fn keyed(sql: &str, slots: &[Slot]) -> SqlStr {
    if slots.is_empty() {
        return AssertSqlSafe(Arc::<str>::from(sql)).into_sql_str();
    }
    let key = slots.iter().fold(0xcbf2_9ce4_8422_2325_u64, |key, slot| {
        (key ^ u64::from(slot.oid)).wrapping_mul(0x100_0000_01b3)
    });
    AssertSqlSafe(Arc::<str>::from(format!("{sql}\n/* {key:x} */"))).into_sql_str()
}
