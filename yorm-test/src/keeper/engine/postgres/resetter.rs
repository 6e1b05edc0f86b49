//! Puts a Postgres database back to the state of its template, or says that it must be replaced.
//!
//! When a copy is made, the queries of the [`Checklist`] are run, and their answers are remembered.
//! After each test they are run again, and each difference goes into a [`Repair`].

use std::rc::Rc;

use async_trait::async_trait;
use yorm::__private::{Address, Session};

use super::checklist::{CheckDepth, Checklist};
use super::connect::connect_for_reset;
use super::repair::Repair;
use crate::keeper::server::{ResetOutcome, Resetter};
use crate::keeper::server_wait::wait_until_alone;
use crate::{Result, failure};

/// Indexes and TOAST tables gather dead rows that no repair clears, so a copy does not last for
/// ever.
const MAX_RESETS: u32 = 2000;

const COUNT_OTHER_CONNECTIONS: &str = "\
    select pg_stat_get_db_numbackends(oid) - 1 \
    from pg_database \
    where datname = current_database()";

pub(super) struct PostgresResetter {
    address: Address,
    connection: Option<Session>,
    checklist: Rc<Checklist>,
    /// What each of the checklist's queries gives when this database is clean.
    clean_states: Vec<String>,
    resets: u32,
}

impl PostgresResetter {
    /// Connects to a copy that no test has used yet, and remembers its state as the clean one.
    pub(super) async fn connect(address: Address, checklist: Rc<Checklist>) -> Result<Self> {
        let mut session = connect_and_prepare(&address, &checklist).await?;
        let clean_states = read_all_states(&mut session, &checklist).await?;

        Ok(Self {
            address,
            connection: Some(session),
            checklist,
            clean_states,
            resets: 0,
        })
    }
}

#[async_trait(?Send)]
impl Resetter for PostgresResetter {
    async fn reset(&mut self) -> Result<ResetOutcome> {
        self.resets += 1;
        let session = match self.connection.take() {
            Some(session) => session,
            None => connect_and_prepare(&self.address, &self.checklist).await?,
        };
        let session = self.connection.insert(session);

        if self.resets > MAX_RESETS {
            return Ok(ResetOutcome::MustReplace);
        }
        // A connection that is still open could write after the checks, into the next test's data.
        // Its writes may also be missing from the counters.
        if !wait_until_alone(session, COUNT_OTHER_CONNECTIONS).await? {
            return Ok(ResetOutcome::MustReplace);
        }

        let Some(repair) = plan_repair(session, &self.checklist, &self.clean_states).await? else {
            return Ok(ResetOutcome::MustReplace);
        };
        repair.execute(session).await?;

        // The database is clean, but its state is a new one: counters do not go back, and refilled
        // rows were written by a new transaction.
        if repair.counters_moved || repair.refills_rows() {
            self.clean_states = read_all_states(session, &self.checklist).await?;
        }
        Ok(ResetOutcome::Clean)
    }

    fn connection(&mut self) -> &mut Option<Session> {
        &mut self.connection
    }
}

/// Finds what has changed. Returns `None` if only a new copy will do.
async fn plan_repair<'a>(
    session: &mut Session,
    checklist: &'a Checklist,
    clean_states: &[String],
) -> Result<Option<Repair<'a>>> {
    let mut repair = Repair::default();
    for (index, (query, clean)) in checklist.queries.iter().zip(clean_states).enumerate() {
        // The quick queries come first, so by now the counters have been read.
        if query.depth == CheckDepth::Deep && !repair.counters_moved {
            break;
        }

        let found = read_states(session, index).await?;
        if !repair.add_changes(query, clean, &found) {
            return Ok(None);
        }
    }

    repair.follow_foreign_keys(checklist);
    Ok(repair.is_feasible().then_some(repair))
}

/// Connects, and prepares the checklist's queries.
///
/// They are prepared by name, because a debug build is slow to look up a statement by a long text.
async fn connect_and_prepare(address: &Address, checklist: &Checklist) -> Result<Session> {
    let (mut session, replication_role) = connect_for_reset(address).await?;
    // Under another role, a repair would set off triggers that the checklist does not know of.
    if replication_role != checklist.replication_role {
        return Err(failure!("the role's privileges have changed"));
    }

    for (index, query) in checklist.queries.iter().enumerate() {
        let sql = format!("prepare state{index} as {}", query.sql);
        session.batch(&sql).await?;
    }
    Ok(session)
}

/// Runs the checklist's query with this index.
async fn read_states(session: &mut Session, index: usize) -> Result<String> {
    let outcome = session.batch(&format!("execute state{index}")).await?;
    Ok(outcome.decode()?.pop().unwrap_or_default())
}

async fn read_all_states(session: &mut Session, checklist: &Checklist) -> Result<Vec<String>> {
    let mut states = Vec::new();
    for index in 0..checklist.queries.len() {
        states.push(read_states(session, index).await?);
    }
    Ok(states)
}
