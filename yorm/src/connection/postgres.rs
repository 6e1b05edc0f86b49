//! The Postgres driver.

mod decode;
mod encode;
mod numeric;
mod plan;
mod wire;

use futures_util::TryStreamExt;
use sqlx::postgres::{PgArguments, PgDatabaseError, PgErrorPosition};
use sqlx::{PgConnection, SqlStr};

use super::backend::{Backend, Event, Events, send_with};
use super::row::{Cells, Row};
use crate::error::{DatabaseError, Place};
use crate::{Engine, ErrorKind, Result, Value};

impl Backend for sqlx::Postgres {
    const ENGINE: Engine = Engine::Postgres;

    type Plans = plan::Plans;

    async fn bind(
        connection: &mut PgConnection,
        plans: &plan::Plans,
        in_transaction: bool,
        sql: &str,
        values: &[Value],
    ) -> Result<(SqlStr, PgArguments)> {
        let plan = plans.get(connection, in_transaction, sql, values).await?;
        Ok((plan.sql.clone(), encode::arguments(&plan.slots, values)?))
    }

    fn forget(plans: &plan::Plans) {
        plans.forget();
    }

    send_with!(Postgres, |_| None);

    async fn copy_in(connection: &mut PgConnection, sql: &str, data: &[u8]) -> Result<u64> {
        let mut copy = connection.copy_in_raw(sql).await?;
        for chunk in data.chunks(1 << 16) {
            copy.send(chunk).await?;
        }
        Ok(copy.finish().await?)
    }

    async fn copy_out(connection: &mut PgConnection, sql: &str) -> Result<Vec<u8>> {
        let mut chunks = connection.copy_out_raw(sql).await?;
        let mut data = Vec::new();
        while let Some(chunk) = chunks.try_next().await? {
            data.extend_from_slice(&chunk);
        }
        Ok(data)
    }
}

/// Fills in the portable fields, if the error came from Postgres.
pub(super) fn classify(error: &mut DatabaseError) {
    let Some(source) = error
        .source
        .as_database_error()
        .and_then(|source| source.try_downcast_ref::<PgDatabaseError>())
    else {
        return;
    };
    error.kind = match source.code() {
        "23505" => ErrorKind::Unique,
        "23503" | "23001" => ErrorKind::ForeignKey,
        "23502" => ErrorKind::NotNull,
        "23514" => ErrorKind::Check,
        "22001" | "22003" | "22008" => ErrorKind::OutOfRange,
        "42P01" => ErrorKind::UndefinedTable,
        "42703" => ErrorKind::UndefinedColumn,
        "3D000" => ErrorKind::UndefinedDatabase,
        "42P04" | "42P06" | "42P07" | "42701" | "42710" | "42723" => ErrorKind::AlreadyExists,
        "42601" => ErrorKind::Syntax,
        "42501" | "28000" | "28P01" => ErrorKind::Permission,
        "25006" => ErrorKind::ReadOnly,
        "40001" => ErrorKind::Serialization,
        "40P01" => ErrorKind::Deadlock,
        "55P03" => ErrorKind::LockTimeout,
        "57014" => ErrorKind::Cancelled,
        "53300" => ErrorKind::TooManyConnections,
        "57P01" | "57P02" | "57P03" | "08000" | "08003" | "08006" => ErrorKind::Connection,
        _ => ErrorKind::Other,
    };
    error.code = Some(source.code().to_owned());
    error.constraint = source.constraint().or(source.column()).map(str::to_owned);
    error.place = match source.position() {
        Some(PgErrorPosition::Original(position)) => Some(Place::Character(position)),
        _ => source.r#where().and_then(copy_row).map(Place::CopyRow),
    };
    // The detail of a violated constraint repeats the row, which may hold a secret.
    let detail = source.detail().filter(|_| !source.code().starts_with("23"));
    for (label, note) in [("detail", detail), ("hint", source.hint())] {
        error
            .notes
            .extend(note.map(|note| format!("\n{label}: {note}")));
    }
}

/// Reads the 3 of `COPY users, line 3, column id: …`.
fn copy_row(context: &str) -> Option<usize> {
    let (_, rest) = context
        .lines()
        .last()?
        .strip_prefix("COPY ")?
        .split_once(", line ")?;
    rest.split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}
