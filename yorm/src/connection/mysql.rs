//! The MySQL and MariaDB driver: binding values. Its submodules read columns and errors.

mod classify;
mod decode;
mod utc;

use chrono::{Datelike, NaiveDateTime, SubsecRound};
use sqlx::error::BoxDynError;
use sqlx::mysql::{MySqlArguments, MySqlQueryResult};
use sqlx::{Arguments, AssertSqlSafe, MySqlConnection, SqlSafeStr, SqlStr};

pub(super) use self::classify::classify;
use self::utc::SessionZone;
use super::backend::{
    Backend, BoundStatement, EncodedStatement, ServerEvent, ServerEvents, binding_error, impl_send,
};
use super::bracket::Bracket;
use super::engine::DriverRow;
use super::row::Row;
use crate::{Engine, Result, Value};

/// Times are cut to microseconds before they are sent. MySQL would round the nanoseconds, which
/// MariaDB and Postgres cut off.
const SUBSECOND_DIGITS: u16 = 6;

impl Backend for sqlx::MySql {
    const ENGINE: Engine = Engine::MySql;

    type Plans = SessionZone;

    fn note_unprepared(zone: &SessionZone, sql: &str) {
        zone.watch.note_sql(sql);
    }

    async fn bind(
        connection: &mut MySqlConnection,
        zone: &SessionZone,
        statement: BoundStatement<'_>,
        bracket: &mut Bracket,
    ) -> Result<EncodedStatement<Self>> {
        let mut arguments = MySqlArguments::default();

        for (index, value) in statement.values.iter().enumerate() {
            add_argument(&mut arguments, value).map_err(|cause| binding_error(index, cause))?;
        }

        let sql = AssertSqlSafe(statement.sql).into_sql_str();
        if !zone.is_known_to_be_utc() {
            // Boxed because it is rare, and would swell the future of every query.
            Box::pin(zone.enter_utc_if_needed(connection, &sql, statement.values, bracket)).await?;
        }

        Ok(EncodedStatement {
            sql,
            arguments,
            is_cached: true,
        })
    }

    impl_send!(DriverRow::MySql);

    fn first_generated_id(result: &MySqlQueryResult) -> Option<u64> {
        match result.last_insert_id() {
            0 => None,
            id => Some(id),
        }
    }
}

fn add_argument(arguments: &mut MySqlArguments, value: &Value) -> Result<(), BoxDynError> {
    match value {
        Value::Null => arguments.add(None::<&str>),
        Value::Bool(flag) => arguments.add(flag),
        Value::Int(number) => arguments.add(number),
        Value::Float(number) if number.is_finite() => arguments.add(number),
        Value::Float(number) => Err(format!("MySQL cannot store {number}").into()),
        Value::Text(text) => arguments.add(text.as_str()),
        Value::Bytes(bytes) => arguments.add(bytes.as_slice()),
        Value::Time(time) => arguments.add(time.trunc_subsecs(SUBSECOND_DIGITS).to_string()),
        Value::DateTime(local) => arguments.add(datetime_text(*local)?),
        Value::Timestamp(instant) => arguments.add(datetime_text(instant.naive_utc())?),
        other => arguments.add(other.to_string()),
    }
}

fn datetime_text(datetime: NaiveDateTime) -> Result<String, String> {
    match datetime.year() {
        0..=9999 => Ok(datetime.trunc_subsecs(SUBSECOND_DIGITS).to_string()),
        year => Err(format!("MySQL cannot store the year {year}")),
    }
}
