//! Chooses which migrations to apply or undo, under the lock.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::batches::Batches;
use super::engine::{Lock, rules};
use super::history::{History, Version};
use super::ledger::{Format, Ledger};
use super::run::{Books, Record, Run};
use super::{MigrationState, MigrationStatus, Migrations, Workbench, status};
use crate::connection::Session;
use crate::{Db, Error, Result};

type Progress = Arc<dyn Fn(&str) + Send + Sync>;

/// Applies and undoes migrations on one database. See [`Db::migrator`].
///
/// It works on connections of its own. Any number of processes may run it at once: they take
/// turns, under a lock that a crash releases.
#[derive(Clone)]
#[must_use]
pub struct Migrator {
    pub(super) db: Db,
    migrations: Migrations,
    is_dry: bool,
    has_batches: bool,
    progress: Option<Progress>,
}

/// A migration that was applied or undone.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct MigrationStep {
    /// Its version.
    pub version: String,
    /// The name of the file that ran.
    pub name: String,
    /// In a dry run, the SQL that would have been sent.
    pub sql: Option<String>,
}

/// A database that is locked, and what its ledger said then.
pub(super) struct Visit {
    pub(super) control: Session,
    pub(super) history: History,
    pub(super) books: Books,
    pub(super) statuses: Vec<MigrationStatus>,
    _lock: Option<Lock>,
}

impl Db {
    /// The migrator for these migrations.
    pub fn migrator(&self, migrations: impl Into<Migrations>) -> Migrator {
        Migrator {
            db: self.unbound(),
            migrations: migrations.into(),
            is_dry: false,
            has_batches: true,
            progress: None,
        }
    }
}

impl Migrator {
    /// Changes nothing, and gives the SQL in each step instead.
    pub fn dry_run(self) -> Self {
        Self {
            is_dry: true,
            ..self
        }
    }

    /// Calls a function with the name of each file, before it runs.
    pub fn on_start(self, progress: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self {
            progress: Some(Arc::new(progress)),
            ..self
        }
    }

    pub(crate) fn without_batches(self) -> Self {
        Self {
            has_batches: false,
            ..self
        }
    }

    /// Applies all that are pending, older ones too, as one batch.
    pub async fn latest(&self) -> Result<Vec<MigrationStep>> {
        self.go(true, |_, pending| Ok(pending)).await
    }

    /// Applies the first pending one, or the one with this name or version, as a batch of its own.
    pub async fn up(&self, name: Option<&str>) -> Result<Vec<MigrationStep>> {
        self.go(true, |history, pending| {
            let wanted = name.map(|name| history.named(name)).transpose()?;
            Ok(pending
                .into_iter()
                .find(|status| wanted.is_none_or(|wanted| wanted.version == status.key))
                .into_iter()
                .collect())
        })
        .await
    }

    /// Applies the pending ones up to and with this one, as one batch.
    pub async fn up_to(&self, name: &str) -> Result<Vec<MigrationStep>> {
        self.go(true, |history, pending| {
            let last = &history.named(name)?.version;
            Ok(pending
                .into_iter()
                .filter(|status| status.key <= *last)
                .collect())
        })
        .await
    }

    /// Undoes the applied one with the highest version, or the one with this name or version.
    pub async fn down(&self, name: Option<&str>) -> Result<Vec<MigrationStep>> {
        self.go(false, |history, applied| {
            let wanted = name.map(|name| history.named(name)).transpose()?;
            match (
                applied
                    .into_iter()
                    .find(|status| wanted.is_none_or(|wanted| wanted.version == status.key)),
                wanted,
            ) {
                (None, Some(wanted)) => Err(Error::migration(format!(
                    "migration {} has not been applied",
                    wanted.up.name()
                ))),
                (found, _) => Ok(found.into_iter().collect()),
            }
        })
        .await
    }

    /// Undoes the last batch. A migration that another tool applied counts as a batch of its own.
    pub async fn rollback(&self) -> Result<Vec<MigrationStep>> {
        self.go(false, |_, mut applied| {
            match applied
                .first()
                .and_then(|newest| newest.batch)
                .and(applied.iter().filter_map(|status| status.batch).max())
            {
                Some(last) => applied.retain(|status| status.batch == Some(last)),
                None => applied.truncate(1),
            }
            Ok(applied)
        })
        .await
    }

    /// Undoes them all.
    pub async fn rollback_all(&self) -> Result<Vec<MigrationStep>> {
        self.go(false, |_, applied| Ok(applied)).await
    }

    /// Where each migration stands. It writes nothing, and does not wait for the lock.
    pub async fn status(&self) -> Result<Vec<MigrationStatus>> {
        let visit = self.visit(false).await?;
        visit.control.close().await;
        Ok(visit.statuses)
    }

    /// The highest version that was applied.
    pub async fn current_version(&self) -> Result<Option<String>> {
        let is_in = |status: &MigrationStatus| {
            !matches!(
                status.state,
                MigrationState::Pending | MigrationState::Partial
            )
        };
        Ok(self
            .status()
            .await?
            .into_iter()
            .rfind(is_in)
            .map(|status| status.version))
    }

    /// Ends the connection that holds the lock, and says whether there was one.
    ///
    /// A crash needs none of this. It is for a migrator that hangs, or whose machine is cut off.
    pub async fn unlock(&self) -> Result<bool> {
        rules(self.db.engine())
            .break_lock(&mut self.db.own_session().await?)
            .await
    }

    /// Records a migration as applied or as pending, without running it. This is how drift is resolved.
    pub async fn mark(&self, name: &str, is_applied: bool) -> Result<()> {
        let mut visit = self.visit(true).await?;
        let missing = visit
            .statuses
            .iter()
            .find(|status| status.version == name && !is_applied)
            .map(|status| &status.key);
        let version = missing.map_or_else(
            || {
                visit
                    .history
                    .named(name)
                    .map(|migration| &migration.version)
            },
            Ok,
        )?;
        let batch = visit
            .statuses
            .iter()
            .find(|status| status.key == *version)
            .and_then(|status| status.batch?.try_into().ok());
        let record = match visit.history.get(version).filter(|_| is_applied) {
            Some(migration) => Record::Applied(
                migration,
                batch.or(Some(next_batch(&visit.statuses))),
                Duration::ZERO,
            ),
            None => Record::Absent,
        };
        visit
            .books
            .commit(&mut visit.control, version, record)
            .await
    }

    pub(super) async fn visit(&self, writes: bool) -> Result<Visit> {
        let found = self.migrations.history(self.db.engine())?;
        let writes = writes && found.is_some();
        let history = found.unwrap_or_else(|| History {
            migrations: Vec::new(),
            ledger: Ledger::new(Format::Sqlx, None),
            schemas: Vec::new(),
            ignore_missing: true,
        });
        let mut control = self.db.own_session().await?;
        let (mut books, mut lock) = (
            Books {
                ledger: history.ledger.clone(),
                batches: None,
            },
            None,
        );
        if writes {
            lock = Some(take_lock(&mut control).await?);
            books.ledger = history
                .ledger
                .create(&mut control, &history.schemas)
                .await?;
            if self.has_batches {
                books.batches = Some(
                    Batches::new(&history.ledger.table)
                        .create(&mut control)
                        .await?,
                );
            }
        }
        Ok(Visit {
            statuses: status::read(&mut control, &history, &books.ledger).await?,
            control,
            history,
            books,
            _lock: lock,
        })
    }

    /// `choose` gets the pending migrations in order, or the applied ones from the last.
    async fn go(
        &self,
        is_up: bool,
        choose: impl FnOnce(&History, Vec<MigrationStatus>) -> Result<Vec<MigrationStatus>>,
    ) -> Result<Vec<MigrationStep>> {
        let mut visit = self.visit(!self.is_dry).await?;
        let mut bench = Workbench::of(self.db.clone());
        let steps = self.run_chosen(&mut visit, &mut bench, is_up, choose).await;
        self.db.forget_plans();
        bench.close().await;
        visit.control.close().await;
        steps
    }

    async fn run_chosen(
        &self,
        visit: &mut Visit,
        bench: &mut Workbench,
        is_up: bool,
        choose: impl FnOnce(&History, Vec<MigrationStatus>) -> Result<Vec<MigrationStatus>>,
    ) -> Result<Vec<MigrationStep>> {
        visit
            .statuses
            .iter()
            .find_map(MigrationStatus::drift)
            .map_or(Ok(()), Err)?;
        let mut candidates: Vec<_> = visit
            .statuses
            .iter()
            .filter(|status| (status.state == MigrationState::Pending) == is_up)
            .cloned()
            .collect();
        if !is_up {
            candidates.reverse();
        }
        let plan = |status: &MigrationStatus| {
            plan(
                &visit.history,
                &status.key,
                is_up,
                if is_up {
                    Some(next_batch(&visit.statuses))
                } else {
                    status.batch.and_then(|batch| batch.try_into().ok())
                },
            )
        };
        // All are looked at first, so that a rollback does not stop halfway for a missing `down`.
        let runs = choose(&visit.history, candidates)?
            .iter()
            .map(plan)
            .collect::<Result<Vec<_>>>()?;
        let mut steps = Vec::new();
        for run in runs {
            self.progress
                .iter()
                .for_each(|progress| progress(run.step.name()));
            let sql = match self.is_dry {
                true => Some(run.rehearse(bench).await?),
                false => {
                    let held = visit.control.batch("select 1").await;
                    held.map_err(|_| {
                        Error::migration(format!(
                            "the migration lock was lost before {}, which has not run",
                            run.step.name()
                        ))
                    })?;
                    run.carry_out(&visit.books, &mut visit.control, bench)
                        .await
                        .map(|()| None)?
                }
            };
            steps.push(MigrationStep {
                version: run.migration.version.to_string(),
                name: run.step.name().to_owned(),
                sql,
            });
        }
        Ok(steps)
    }
}

fn plan<'a>(
    history: &'a History,
    version: &Version,
    is_up: bool,
    batch: Option<i64>,
) -> Result<Run<'a>> {
    let migration = history.get(version).ok_or_else(|| {
        Error::migration(format!(
            "migration {version} cannot be undone, because its file is missing"
        ))
    })?;
    let irreversible = || {
        Error::migration(format!(
            "migration {} cannot be undone, so nothing was",
            migration.up.name()
        ))
        .hint("give it a `.down.sql` file, or a `down` function")
    };
    Ok(Run {
        migration,
        step: if is_up {
            &migration.up
        } else {
            migration.down.as_ref().ok_or_else(irreversible)?
        },
        is_up,
        batch,
    })
}

fn next_batch(statuses: &[MigrationStatus]) -> i64 {
    1 + statuses
        .iter()
        .filter_map(|status| status.batch?.try_into().ok())
        .max()
        .unwrap_or(0_i64)
}

/// Polls, because `CREATE INDEX CONCURRENTLY` waits for every statement that is running, and
/// would deadlock with one that is blocked on this lock.
async fn take_lock(session: &mut Session) -> Result<Lock> {
    let mut notice = Some(Instant::now() + Duration::from_secs(2));
    loop {
        if let Some(lock) = rules(session.engine()).try_lock(session).await? {
            return Ok(lock);
        }
        if notice.take_if(|due| *due < Instant::now()).is_some() {
            tracing::warn!(target: "yorm::migrate", "waiting for another process to finish migrating; if it hangs, run `yorm migrate unlock`");
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

impl fmt::Debug for Migrator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Migrator")
            .field("migrations", &self.migrations)
            .finish_non_exhaustive()
    }
}
