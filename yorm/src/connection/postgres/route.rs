//! Finds out what lies between a pool and its server, and so how statements must be sent.
//!
//! A pooler in transaction mode may hand each transaction to another server process. A statement
//! that was prepared under a name is then missing there, or the name means another client's
//! statement. Even one without a name takes sqlx two exchanges, between which the process may
//! change. So behind a pooler, statements have no names, and each is inside a transaction.

use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, Connection, Executor, PgConnection, Row, SqlSafeStr};

use crate::connection::backend::BoundStatement;
use crate::connection::bracket::{Bracket, ClosingSql};
use crate::connection::time_zone::TimeZoneWatch;
use crate::{Error, Result};

/// sqlx sends this setting at login, and Postgres records that it came from the client. A pooler
/// logs in by itself, and either drops the setting or passes it on with `set`.
const SESSION_FACTS_SQL: &str = r"
    select exists (
        select 1
        from pg_catalog.pg_settings
        where name = 'extra_float_digits' and source = 'client'
    ) as is_direct,
    pg_catalog.current_setting('TimeZone') as time_zone";

/// The two times are equal only if the transaction began with this very message.
const BEGIN_SQL: &str = "begin; select pg_catalog.now() = pg_catalog.statement_timestamp()";

/// How often two connections are asked for their server processes.
const PROCESS_COMPARISONS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Direct,
    /// With `statement-cache-capacity=0`. sqlx must be told of each statement that it is not
    /// cached, or it loses the statement while it looks up a type such as an enum.
    DirectWithoutCache,
    ThroughPooler,
}

impl Route {
    /// The same question tells the session's time zone.
    pub(super) async fn detect(
        connection: &mut PgConnection,
        time_zone: &TimeZoneWatch,
    ) -> Result<Self> {
        let facts = connection.fetch_one(SESSION_FACTS_SQL).await?;
        time_zone.note_zone(facts.try_get("time_zone")?);

        if !facts.try_get::<bool, _>("is_direct")? {
            return Ok(Self::ThroughPooler);
        }

        // sqlx does not tell the capacity of its cache.
        if connection.cached_statements_size() == 0 {
            connection.prepare("select 1".into_sql_str()).await?;
        }

        Ok(match connection.cached_statements_size() {
            0 => Self::DirectWithoutCache,
            _ => Self::Direct,
        })
    }
}

/// Begins a transaction for one statement, unless it is in one. Returns the statement as it is now.
pub(super) async fn enclose_in_transaction<'a>(
    connection: &mut PgConnection,
    statement: BoundStatement<'a>,
    bracket: &mut Bracket,
) -> Result<BoundStatement<'a>> {
    if statement.in_transaction {
        return Ok(statement);
    }

    bracket.open(ClosingSql {
        after_success: "commit",
        after_failure: "rollback",
    });

    // A script may have begun a transaction of its own, which is not to be committed here.
    let has_begun: bool = connection.fetch_one(BEGIN_SQL).await?.try_get(0)?;
    if !has_begun {
        bracket.dismiss();
    }

    Ok(BoundStatement {
        in_transaction: true,
        ..statement
    })
}

/// PgBouncer refuses a setting of sqlx's unless it was told to ignore it. The setting changes
/// nothing on Postgres 12 or later.
pub(super) fn options_after_refusal(
    options: &PgConnectOptions,
    error: &sqlx::Error,
) -> Option<PgConnectOptions> {
    let message = error.as_database_error()?.message();
    let is_refused = message.contains("unsupported startup parameter: extra_float_digits");

    is_refused.then(|| options.clone().extra_float_digits(None))
}

/// Fails if a pooler shares server processes among its clients. One in session mode does not.
pub(super) async fn ensure_settings_last(
    connection: &mut PgConnection,
    options: &PgConnectOptions,
) -> Result<()> {
    let facts = connection.fetch_one(SESSION_FACTS_SQL).await?;
    if facts.try_get::<bool, _>("is_direct")? {
        return Ok(());
    }

    let mut other = options.connect().await?;
    let first = process_id(connection).await?;
    let mut is_shared = false;

    // The first round asks one connection twice in a row. Strict turns would look like session
    // mode behind a pooler that takes its two server processes in turn.
    for _ in 0..PROCESS_COMPARISONS {
        is_shared |= process_id(connection).await? != first;
        is_shared |= process_id(&mut other).await? == first;
    }
    other.close().await?;

    if !is_shared {
        return Ok(());
    }

    Err(Error::invalid(
        "an after-connect hook cannot be used behind a pooler in transaction mode, \
         which would give its settings to other clients and not to this one",
    )
    .hint("use `alter role … set …`, or `set local` in a transaction, or connect directly"))
}

async fn process_id(connection: &mut PgConnection) -> Result<i32> {
    let sql = "select pg_catalog.pg_backend_pid()";
    Ok(connection.fetch_one(sql).await?.try_get(0)?)
}
