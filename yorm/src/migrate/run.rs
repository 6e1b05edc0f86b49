//! Runs one migration, in either direction, and records that.

use std::time::{Duration, Instant};

use super::Workbench;
use super::batches::{Batches, UNDER_WAY};
use super::engine::rules;
use super::history::{Migration, Step, Version, Work};
use super::ledger::Ledger;
use super::script::Pace;
use crate::connection::Session;
use crate::schema::{SQLITE_KEYS_OFF, check_sqlite_keys};
use crate::{Engine, Error, Result};

/// The tables in which migrations are recorded.
pub(super) struct Books {
    pub(super) ledger: Ledger,
    /// A test's template has none, so that it is exactly what sqlx would have made.
    pub(super) batches: Option<Batches>,
}

/// What the books say about one migration.
#[derive(Clone, Copy)]
pub(super) enum Record<'a> {
    Absent,
    UnderWay(&'a Migration),
    Applied(&'a Migration, Option<i64>, Duration),
}

impl Books {
    pub(super) async fn write(
        &self,
        session: &mut Session,
        version: &Version,
        record: Record<'_>,
    ) -> Result<()> {
        self.ledger.erase(session, version).await?;
        let batch = match record {
            Record::Absent => None,
            Record::UnderWay(migration) => self
                .ledger
                .record(session, migration, None)
                .await
                .map(|()| Some(UNDER_WAY))?,
            Record::Applied(migration, batch, took) => self
                .ledger
                .record(session, migration, Some(took))
                .await
                .map(|()| batch)?,
        };
        match &self.batches {
            Some(batches) => batches.set(session, version, batch).await,
            None => Ok(()),
        }
    }

    /// Like [`Self::write`], as a transaction of its own.
    pub(super) async fn commit(
        &self,
        session: &mut Session,
        version: &Version,
        record: Record<'_>,
    ) -> Result<()> {
        begin(session).await?;
        self.write(session, version, record).await?;
        end(session, "commit").await
    }
}

async fn begin(session: &mut Session) -> Result<()> {
    session
        .batch(if session.engine() == Engine::Sqlite {
            "begin immediate"
        } else {
            "begin"
        })
        .await?;
    session.in_transaction = true;
    Ok(())
}

async fn end(session: &mut Session, how: &str) -> Result<()> {
    session.in_transaction = false;
    session.batch(how).await.map(drop)
}

/// One migration in one direction.
pub(super) struct Run<'a> {
    pub(super) migration: &'a Migration,
    pub(super) step: &'a Step,
    pub(super) is_up: bool,
    pub(super) batch: Option<i64>,
}

impl Run<'_> {
    fn record(&self, is_applied: bool, took: Duration) -> Record<'_> {
        if is_applied {
            Record::Applied(self.migration, self.batch, took)
        } else {
            Record::Absent
        }
    }

    pub(super) async fn carry_out(
        &self,
        books: &Books,
        control: &mut Session,
        bench: &mut Workbench,
    ) -> Result<()> {
        let (engine, version) = (control.engine(), &self.migration.version);
        let has_transactional_ddl = rules(engine).has_transactional_ddl();
        let (commits, rebuilds) = match &self.step.work {
            Work::Sql(script) => (
                script.commits(engine),
                engine == Engine::Sqlite && script.rebuilds_tables(),
            ),
            Work::Rust { .. } => (
                !has_transactional_ddl,
                engine == Engine::Sqlite && self.step.in_transaction,
            ),
        };
        // SQLite refuses a BEGIN inside a transaction, and its `.dump` writes one.
        let is_wrapped = self.step.in_transaction && (!commits || engine == Engine::Postgres);
        let is_atomic = is_wrapped && !commits && has_transactional_ddl;
        if !is_atomic {
            // Noted first, so that a run which is killed leaves word of it.
            books
                .commit(control, version, Record::UnderWay(self.migration))
                .await?;
        }
        let (started, mut finished) = (Instant::now(), 0);
        let work = async {
            let session = bench.clean().await?;
            if rebuilds {
                session.batch(SQLITE_KEYS_OFF).await?;
            }
            if is_wrapped {
                begin(session).await?;
            }
            let session = self.perform(bench, is_wrapped, &mut finished).await?;
            let finish = async {
                if rebuilds {
                    check_sqlite_keys(session).await?;
                }
                if let Some(sql) = rules(engine).before_recording().filter(|_| is_atomic) {
                    session.batch(sql).await?;
                }
                if is_atomic {
                    books
                        .write(session, version, self.record(self.is_up, started.elapsed()))
                        .await?;
                }
                // As sqlx does, for a MySQL file that turns autocommit off.
                if is_wrapped || (self.step.in_transaction && engine == Engine::MySql) {
                    end(session, "commit").await
                } else if rules(engine).is_in_transaction(session).await? {
                    Err(
                        Error::migration("it leaves a transaction open, which is rolled back")
                            .hint("end it with COMMIT"),
                    )
                } else {
                    Ok(())
                }
            };
            finish.await.map_err(|error| {
                Error::migration(format!(
                    "migration {} failed at its end: {}",
                    self.step.name(),
                    error.without_statement()
                ))
            })
        };
        let result = work.await;
        if let Some(session) = bench.session.take_if(|_| result.is_err()) {
            session.close().await;
        }
        let is_untouched = is_atomic || (finished == 0 && engine != Engine::Postgres);
        if !is_atomic && (result.is_ok() || is_untouched) {
            books
                .commit(
                    control,
                    version,
                    self.record(self.is_up == result.is_ok(), started.elapsed()),
                )
                .await?;
        }
        result.map_err(|error| match is_untouched {
            true => Error::migration(format!("{error}\nnothing from this file was applied")),
            false => Error::migration(format!("{error}\nwhat came before that may have been applied, since {engine} could not run it all in one transaction")),
        })
    }

    async fn perform<'b>(
        &self,
        bench: &'b mut Workbench,
        is_wrapped: bool,
        finished: &mut usize,
    ) -> Result<&'b mut Session> {
        let lost = || {
            Error::migration(format!(
                "migration {} left a transaction open",
                self.step.name()
            ))
        };
        let mut session = bench.session.take().ok_or_else(lost)?;
        match &self.step.work {
            Work::Sql(script) => {
                let result = script
                    .run_at(
                        if is_wrapped {
                            Pace::Together
                        } else {
                            Pace::OneByOne
                        },
                        &mut session,
                        finished,
                    )
                    .await;
                bench.session = Some(session);
                result?;
            }
            Work::Rust { name, code } => {
                *finished += 1;
                let result;
                (result, bench.session) =
                    bench.db().clone().on_session(session, |db| code(db)).await;
                result.map_err(|error| {
                    Error::migration(format!("migration {name} failed: {error}"))
                })?;
            }
        }
        bench.session.as_mut().ok_or_else(lost)
    }

    /// The SQL that it would send. Code runs on a connection that cannot write.
    pub(super) async fn rehearse(&self, bench: &mut Workbench) -> Result<String> {
        let code = match &self.step.work {
            Work::Sql(script) => return Ok(script.text().trim_end().to_owned()),
            Work::Rust { code, .. } => code,
        };
        let db = bench.db().clone();
        let mut session = db.own_session().await?;
        let read_only = match session.engine() {
            Engine::Postgres => "set default_transaction_read_only = on",
            Engine::MySql => "set session transaction read only",
            Engine::Sqlite => "pragma query_only = on",
        };
        session.batch(read_only).await?;
        session.withheld = Some(Vec::new());
        let (result, session) = db.on_session(session, |db| code(db)).await;
        let is_framing = |sql: &String| {
            ["begin", "commit", "select; commit", "rollback"]
                .iter()
                .any(|word| sql.starts_with(word))
        };
        let statements = session
            .and_then(|session| session.withheld)
            .unwrap_or_default();
        let mut lines: Vec<_> = statements
            .iter()
            .filter(|sql| !is_framing(sql))
            .map(|sql| format!("{sql};"))
            .collect();
        lines.extend(result.err().map(|error| {
            format!(
                "-- The rest needs changes that a dry run does not make: {}",
                error.to_string().lines().next().unwrap_or_default()
            )
        }));
        Ok(lines.join("\n"))
    }
}
