//! Runs in UTC the statements that carry instants, whatever the session's time zone is.
//!
//! MySQL's protocol has no instants. A `TIMESTAMP` travels as a time in the session's zone, whose
//! rules only the server knows, and in which an hour of each year may be ambiguous.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use sqlx::{Column, Executor, MySqlConnection, Row, SqlStr, Statement, TypeInfo};

use crate::connection::bracket::{Bracket, ClosingSql};
use crate::connection::time_zone::TimeZoneWatch;
use crate::text::Lexer;
use crate::{Engine, Result, Value};

const ENTER_UTC: &str = "set @yorm_time_zone = @@session.time_zone, time_zone = '+00:00'";
const LEAVE_UTC: &str =
    "set time_zone = coalesce(@yorm_time_zone, @@session.time_zone), @yorm_time_zone = null";

/// What is known of the time zone of a pool's sessions.
#[derive(Default)]
pub(crate) struct SessionZone {
    pub(super) watch: TimeZoneWatch,
    has_asked: AtomicBool,
}

impl SessionZone {
    /// Whether no statement needs [`Self::enter_utc_if_needed`].
    pub(super) fn is_known_to_be_utc(&self) -> bool {
        self.has_asked.load(Acquire) && !self.watch.may_differ_from_utc()
    }

    pub(super) async fn enter_utc_if_needed(
        &self,
        connection: &mut MySqlConnection,
        sql: &SqlStr,
        values: &[Value],
        bracket: &mut Bracket,
    ) -> Result<()> {
        if !self.has_asked.load(Acquire) {
            let rows = connection.fetch_all("select @@session.time_zone").await?;
            for row in rows {
                self.watch.note_zone(row.try_get_unchecked(0)?);
            }
            self.has_asked.store(true, Release);
        }

        if self.watch.may_differ_from_utc() && carries_instants(connection, sql, values).await? {
            bracket.open(ClosingSql {
                after_success: LEAVE_UTC,
                after_failure: LEAVE_UTC,
            });
            connection.execute(ENTER_UTC).await?;
        }
        Ok(())
    }
}

async fn carries_instants(
    connection: &mut MySqlConnection,
    sql: &SqlStr,
    values: &[Value],
) -> Result<bool> {
    // A `TIMESTAMP` that is read as a `NaiveDateTime` is in UTC, so it must be written so too.
    let is_datetime = |value: &Value| matches!(value, Value::Timestamp(_) | Value::DateTime(_));
    if values.iter().any(is_datetime) {
        return Ok(true);
    }

    // The connection keeps what it prepares here, so this is no further round trip.
    let prepared = connection.prepare(sql.clone()).await?;
    let mut types = prepared.columns().iter().map(Column::type_info);

    // MariaDB does not describe the columns of `returning` before the statement has run.
    Ok(types.any(|info| info.name() == "TIMESTAMP") || has_returning(sql.as_str()))
}

fn has_returning(sql: &str) -> bool {
    let mut words = Lexer::new(Engine::MySql, sql).code();
    words.any(|word| word.is("returning"))
}
