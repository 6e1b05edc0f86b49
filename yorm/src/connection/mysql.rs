//! The MySQL and MariaDB driver.

mod decode;

use chrono::{Datelike, SubsecRound};
use sqlx::mysql::{MySqlArguments, MySqlDatabaseError};
use sqlx::{Arguments, AssertSqlSafe, MySqlConnection, SqlSafeStr, SqlStr};

use super::backend::{Backend, Event, Events, send_with};
use super::row::{Cells, Row};
use crate::error::{DatabaseError, Place};
use crate::{Engine, Error, ErrorKind, Result, Value};

impl Backend for sqlx::MySql {
    const ENGINE: Engine = Engine::MySql;

    type Plans = ();

    async fn bind(
        _: &mut MySqlConnection,
        (): &(),
        _: bool,
        sql: &str,
        values: &[Value],
    ) -> Result<(SqlStr, MySqlArguments)> {
        let mut arguments = MySqlArguments::default();
        for (index, value) in values.iter().enumerate() {
            add(&mut arguments, value)
                .map_err(|error| Error::conversion(format!("binding {}: {error}", index + 1)))?;
        }
        Ok((AssertSqlSafe(sql).into_sql_str(), arguments))
    }

    send_with!(MySql, |done| Some(done.last_insert_id())
        .filter(|id| *id != 0));
}

fn add(arguments: &mut MySqlArguments, value: &Value) -> Result<(), sqlx::error::BoxDynError> {
    // MySQL would round what MariaDB and Postgres cut off, so the nanoseconds go here.
    let moment = |moment: chrono::NaiveDateTime| match moment.year() {
        0..=9999 => Ok(moment.trunc_subsecs(6).to_string()),
        year => Err(format!("MySQL cannot store the year {year}")),
    };
    match value {
        Value::Null => arguments.add(None::<&str>),
        Value::Bool(flag) => arguments.add(flag),
        Value::Int(number) => arguments.add(number),
        Value::Float(number) if number.is_finite() => arguments.add(number),
        Value::Float(number) => Err(format!("MySQL cannot store {number}").into()),
        Value::Text(text) => arguments.add(text.as_str()),
        Value::Bytes(bytes) => arguments.add(bytes.as_slice()),
        Value::Time(time) => arguments.add(time.trunc_subsecs(6).to_string()),
        Value::DateTime(local) => arguments.add(moment(*local)?),
        Value::Timestamp(instant) => arguments.add(moment(instant.naive_utc())?),
        other => arguments.add(other.to_string()),
    }
}

/// Fills in the portable fields, if the error came from MySQL.
pub(super) fn classify(error: &mut DatabaseError) {
    let Some(source) = error
        .source
        .as_database_error()
        .and_then(|source| source.try_downcast_ref::<MySqlDatabaseError>())
    else {
        return;
    };
    let message = source.message();
    let between = |open: &str, close: char| Some(message.rsplit_once(open)?.1.split_once(close)?.0);
    let (kind, constraint) = match source.number() {
        // MySQL 8 puts the table before the name of the key.
        1062 | 1586 => (
            ErrorKind::Unique,
            between("for key '", '\'').and_then(|key| key.rsplit('.').next()),
        ),
        1216 | 1217 | 1451 | 1452 | 1701 => (ErrorKind::ForeignKey, between("CONSTRAINT `", '`')),
        1048 | 1364 => (ErrorKind::NotNull, message.split('\'').nth(1)),
        3819 => (ErrorKind::Check, message.split('\'').nth(1)),
        4025 => (ErrorKind::Check, between("CONSTRAINT `", '`')),
        1264 | 1406 | 1690 => (ErrorKind::OutOfRange, None),
        1051 | 1146 => (ErrorKind::UndefinedTable, None),
        1054 => (ErrorKind::UndefinedColumn, None),
        1008 | 1049 => (ErrorKind::UndefinedDatabase, None),
        1007 | 1050 | 1060 | 1061 | 1304 | 1359 | 1396 => (ErrorKind::AlreadyExists, None),
        1064 => (ErrorKind::Syntax, None),
        1044 | 1045 | 1142 | 1143 | 1227 | 1698 => (ErrorKind::Permission, None),
        1290 | 1792 => (ErrorKind::ReadOnly, None),
        1020 => (ErrorKind::Serialization, None),
        1213 => (ErrorKind::Deadlock, None),
        1205 | 3572 => (ErrorKind::LockTimeout, None),
        1317 | 1969 | 3024 => (ErrorKind::Cancelled, None),
        1040 | 1203 | 1226 => (ErrorKind::TooManyConnections, None),
        1053 | 1927 => (ErrorKind::Connection, None),
        _ => (ErrorKind::Other, None),
    };
    error.kind = kind;
    error.constraint = constraint.map(str::to_owned);
    error.code = Some(source.number().to_string());
    error.place = message
        .rsplit_once(" at line ")
        .and_then(|(_, line)| line.parse().ok())
        .map(Place::Line);
}
