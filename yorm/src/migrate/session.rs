//! Opens a database for migrating: takes the lock, creates the ledger, and reads what it says.

use std::time::{Duration, Instant};

use super::batches::BatchTable;
use super::bookkeeping::MigrationTables;
use super::engine::{MigrationLock, capabilities, hooks};
use super::foreign::{self, ForeignLedger};
use super::history::MigrationHistory;
use super::source::Migrations;
use super::status::{MigrationStatus, read_statuses};
use crate::connection::Session;
use crate::{Db, Error, Result};

const LOCK_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// How long to wait for the lock before saying so in the log.
const LOCK_WARNING_DELAY: Duration = Duration::from_secs(2);

/// How often two sessions behind a pooler are asked for their server processes.
const PROCESS_COMPARISONS: usize = 4;

/// What the migrator is going to do with the ledger.
#[derive(Clone, Copy)]
pub(super) enum LedgerAccess {
    /// Nothing is locked or created.
    Read,
    Write {
        records_batches: bool,
        /// Migrations are to be run, and not only recorded.
        will_run: bool,
    },
}

/// A database that is open for migrating, and what its ledger said when it was opened.
pub(super) struct MigrationSession {
    /// The connection that holds the lock. No migration runs on it, so none can release that.
    pub(super) control: Session,
    pub(super) history: MigrationHistory,
    pub(super) tables: MigrationTables,
    pub(super) statuses: Vec<MigrationStatus>,
    /// The ledgers of other tools that have applied the same files.
    pub(super) foreign: Vec<ForeignLedger>,
    _lock: Option<MigrationLock>,
}

impl MigrationSession {
    pub(super) async fn open(
        db: &Db,
        migrations: &Migrations,
        mut access: LedgerAccess,
        foreign_table: Option<&str>,
    ) -> Result<Self> {
        let mut history = match migrations.history(db.engine())? {
            Some(history) => history,
            None => {
                // A project without migrations gets no ledger, and ignores one that another tool
                // keeps.
                access = LedgerAccess::Read;
                MigrationHistory {
                    ignore_missing: true,
                    ..MigrationHistory::empty()
                }
            }
        };

        for warning in &history.warnings {
            tracing::warn!(target: "yorm::migrate", "{warning}");
        }

        let mut control = match access {
            LedgerAccess::Read => db.dedicated_session().await?,
            LedgerAccess::Write { .. } => direct_session(db).await?,
        };
        let mut lock = None;
        let mut tables = MigrationTables {
            ledger: history.ledger.clone(),
            batches: None,
        };

        if let LedgerAccess::Write { .. } = access {
            lock = Some(wait_for_lock(&mut control).await?);
        }
        let foreign = foreign::find_ledgers(&mut control, &history, foreign_table).await?;

        if let LedgerAccess::Write {
            records_batches,
            will_run,
        } = access
        {
            // Checked before any table is made, which the other tool might take for drift.
            if will_run && !foreign.is_empty() {
                let ledger = &tables.ledger;
                let statuses = read_statuses(&mut control, &mut history, ledger, &foreign).await?;
                if let Some(drift) = statuses.iter().find_map(MigrationStatus::drift) {
                    return Err(drift);
                }
            }

            let ledger = &history.ledger;
            tables.ledger = ledger.create(&mut control, &history.schemas).await?;
            if records_batches {
                let batches = BatchTable::new(&ledger.table);
                tables.batches = Some(batches.create(&mut control).await?);
            }
        }

        let statuses = read_statuses(&mut control, &mut history, &tables.ledger, &foreign).await?;
        if tables.batches.is_some() {
            foreign::acknowledge_agreed(&foreign, &mut control, &statuses).await?;
        }

        Ok(Self {
            control,
            history,
            tables,
            statuses,
            foreign,
            _lock: lock,
        })
    }
}

/// Opens a session whose locks and settings are its own.
///
/// Behind a transaction pooler they would stay on a connection that other clients are given next.
pub(super) async fn direct_session(db: &Db) -> Result<Session> {
    let mut session = db.dedicated_session().await?;
    if !shares_server_process(db, &mut session).await? {
        return Ok(session);
    }

    session.close().await;
    let problem = "migrations cannot run through a transaction pooler such as PgBouncer, \
                   which would pass their lock and their settings on to other clients";
    Err(Error::migration(problem).hint("give the address of the database server itself"))
}

pub(super) async fn is_behind_transaction_pooler(db: &Db) -> Result<bool> {
    let mut session = db.dedicated_session().await?;
    let is_shared = shares_server_process(db, &mut session).await;

    session.close().await;
    is_shared
}

/// A pooler in transaction mode serves two sessions with one process, or one session with two. One
/// in session mode does neither, and is safe to migrate through.
async fn shares_server_process(db: &Db, session: &mut Session) -> Result<bool> {
    let Some(sql) = capabilities(session.engine()).server_process_sql else {
        return Ok(false);
    };
    if !session.is_behind_pooler().await? {
        return Ok(false);
    }

    let mut second = db.dedicated_session().await?;
    let first: Vec<i64> = session.batch(sql).await?.decode()?;
    let mut is_shared = false;

    for _ in 0..PROCESS_COMPARISONS {
        let own: Vec<i64> = session.batch(sql).await?.decode()?;
        let other: Vec<i64> = second.batch(sql).await?.decode()?;
        is_shared |= own != first || other == first;
    }

    second.close().await;
    Ok(is_shared)
}

/// Polls, because `CREATE INDEX CONCURRENTLY` waits for every statement that is running, and
/// would deadlock with one that is blocked on this lock.
async fn wait_for_lock(session: &mut Session) -> Result<MigrationLock> {
    let started = Instant::now();
    let mut has_warned = false;

    loop {
        if let Some(lock) = hooks(session.engine()).try_lock(session).await? {
            return Ok(lock);
        }

        if !has_warned && started.elapsed() > LOCK_WARNING_DELAY {
            has_warned = true;
            tracing::warn!(
                target: "yorm::migrate",
                "waiting for another process to finish migrating; \
                 if it hangs, run `yorm migrate unlock`"
            );
        }

        tokio::time::sleep(LOCK_POLL_INTERVAL).await;
    }
}
