//! Migrating Postgres.

use async_trait::async_trait;

use super::{Lock, Rules, lock_key};
use crate::Result;
use crate::connection::Session;

pub(super) struct Postgres;

#[async_trait]
impl Rules for Postgres {
    async fn try_lock(&self, session: &mut Session) -> Result<Option<Lock>> {
        let database: String = session
            .one("select pg_catalog.current_database()", &[])
            .await?;
        let taken: bool = session
            .one(
                "select pg_catalog.pg_try_advisory_lock($1::int8)",
                &[lock_key(&database).into()],
            )
            .await?;
        Ok(taken.then_some(Lock::IN_SESSION))
    }

    async fn break_lock(&self, session: &mut Session) -> Result<bool> {
        let database: String = session
            .one("select pg_catalog.current_database()", &[])
            .await?;
        let sql = "select pg_terminate_backend(pid) from pg_locks where locktype = 'advisory' and granted and objsubid = 1 \
                   and (classid::int8 << 32 | objid::int8) = $1::int8 and database = (select oid from pg_database where datname = current_database())";
        Ok(!session
            .run(sql, &[lock_key(&database).into()])
            .await?
            .rows
            .is_empty())
    }

    async fn pin(&self, session: &mut Session, table: &str) -> Result<String> {
        let sql = "select format('%I.%I', nspname, relname) from pg_class c join pg_namespace n on n.oid = relnamespace \
                   where c.oid = to_regclass($1)";
        session.one(sql, &[table.into()]).await
    }

    async fn is_in_transaction(&self, session: &mut Session) -> Result<bool> {
        session
            .one(
                "select pg_catalog.pg_current_xact_id_if_assigned() is not null",
                &[],
            )
            .await
    }

    fn ledger_types(&self) -> (&'static str, &'static str) {
        ("TIMESTAMPTZ NOT NULL DEFAULT now()", "BYTEA")
    }

    fn placeholder(&self, number: usize) -> String {
        format!("${number}")
    }

    /// `DISCARD ALL` would also forget the driver's prepared statements, so only those that SQL
    /// made are dropped.
    fn reset_session(&self) -> Option<&'static str> {
        Some(
            "set session authorization default; reset all; close all; unlisten *; discard temp; discard sequences; \
             select pg_catalog.pg_advisory_unlock_all(); \
             do $$ declare statement text; begin \
               for statement in select name from pg_catalog.pg_prepared_statements where from_sql loop \
                 execute 'deallocate ' || pg_catalog.quote_ident(statement); \
               end loop; end $$",
        )
    }

    /// Deferred triggers run first, while the file's own settings still hold.
    fn before_recording(&self) -> Option<&'static str> {
        Some("set constraints all immediate; set session authorization default; reset all")
    }
}
