//! Puts a Postgres database back to the state of its template.

use std::fs;
use std::rc::Rc;

use async_trait::async_trait;
use yorm::__private::EngineExt;
use yorm::__private::ErrorExt;
use yorm::__private::{Address, Session};

use super::ENGINE;
use super::survey::{Item, MOST_REFILLED_BYTES, Survey, Table};
use crate::keeper::server::{Janitor, differences, is_alone};
use crate::{Error, Result, failure};

/// Indexes and TOAST tables gather dead rows that nothing here clears.
const MOST_USES: u32 = 2000;

const PAGE_BYTES: i64 = 8192;

/// Rows must come back from their text exactly, and no policy may hide one. The functions in
/// indexes and checks may need the database's own search path.
const SETTINGS: &str = "set role none; set row_security = off; set extra_float_digits = 3; set datestyle = iso; \
    set intervalstyle = postgres; set xmloption = content; set array_nulls = on; set synchronize_seqscans = off; \
    set lock_timeout = '5s'; set vacuum_cost_delay = 0; reset search_path; \
    select pg_catalog.set_config('search_path', pg_catalog.concat_ws(', ', 'pg_catalog', nullif(pg_catalog.current_setting('search_path'), '')), false)";

pub(super) struct PostgresJanitor {
    address: Address,
    connection: Option<Session>,
    survey: Rc<Survey>,
    /// What each of the survey's probes gives when the database is clean.
    clean: Vec<String>,
    uses: u32,
}

/// Connects, and says whether this role could switch off triggers.
pub(super) async fn enter(address: &Address) -> Result<(Session, bool)> {
    let mut session = super::enter(address).await?;
    session.batch(SETTINGS).await?;
    let is_replica = session
        .batch("set session_replication_role = replica")
        .await
        .is_ok();
    Ok((session, is_replica))
}

/// The probes are prepared by name, because a debug build is slow to look up a long text.
async fn prepare(address: &Address, survey: &Survey) -> Result<Session> {
    let (mut session, is_replica) = enter(address).await?;
    if is_replica != survey.is_replica {
        return Err(failure!("the role's privileges have changed"));
    }
    for (index, probe) in survey.probes.iter().enumerate() {
        session
            .batch(&format!("prepare probe{index} as {}", probe.query))
            .await?;
    }
    Ok(session)
}

async fn run_probe(session: &mut Session, index: usize) -> Result<String> {
    Ok(session
        .batch(&format!("execute probe{index}"))
        .await?
        .decode()?
        .pop()
        .unwrap_or_default())
}

async fn look(session: &mut Session, survey: &Survey) -> Result<Vec<String>> {
    let mut states = Vec::new();
    for index in 0..survey.probes.len() {
        states.push(run_probe(session, index).await?);
    }
    Ok(states)
}

impl PostgresJanitor {
    pub(super) async fn hire(address: Address, survey: Rc<Survey>) -> Result<Self> {
        let mut session = prepare(&address, &survey).await?;
        let clean = look(&mut session, &survey).await?;
        Ok(Self {
            address,
            connection: Some(session),
            survey,
            clean,
            uses: 0,
        })
    }
}

#[async_trait(?Send)]
impl Janitor for PostgresJanitor {
    async fn reset(&mut self) -> Result<bool> {
        self.uses += 1;
        let session = match self.connection.take() {
            Some(session) => session,
            None => prepare(&self.address, &self.survey).await?,
        };
        let session = self.connection.insert(session);
        let others = "select pg_stat_get_db_numbackends(oid) - 1 from pg_database where datname = current_database()";
        if self.uses > MOST_USES || !is_alone(session, others).await? {
            return Ok(false);
        }
        let Some(repair) = Repair::plan(session, &self.survey, &self.clean).await? else {
            return Ok(false);
        };
        repair.carry_out(session).await?;
        // Refilled rows are the same but for their transaction, and counters do not go back.
        if repair.counters_moved || repair.tables.iter().any(|table| table.rows.is_some()) {
            self.clean = look(session, &self.survey).await?;
        }
        Ok(true)
    }

    fn connection(&mut self) -> &mut Option<Session> {
        &mut self.connection
    }
}

#[derive(Default)]
struct Repair<'a> {
    /// To be emptied together, and filled in this order.
    tables: Vec<&'a Table>,
    /// Calls of `setval`.
    sequences: Vec<String>,
    counters_moved: bool,
}

impl<'a> Repair<'a> {
    /// Finds what has changed. Gives nothing if only a new copy will do.
    async fn plan(
        session: &mut Session,
        survey: &'a Survey,
        clean: &[String],
    ) -> Result<Option<Self>> {
        let mut repair = Self::default();
        for (number, (probe, clean)) in survey.probes.iter().zip(clean).enumerate() {
            if probe.is_deep && !repair.counters_moved {
                break;
            }
            let found = run_probe(session, number).await?;
            for (index, clean) in differences(clean, &found) {
                match (probe.items.get(index), clean.split_once(':')) {
                    (Some(Item::Counters), _) => repair.counters_moved = true,
                    (Some(Item::Table(table)), _) => repair.tables.push(table),
                    (Some(Item::Sequence { name }), Some((value, is_called))) => {
                        repair.sequences.push(format!(
                            "setval({}, '{value}', {is_called})",
                            ENGINE.literal(name)
                        ));
                    }
                    _ => return Ok(None),
                }
            }
        }
        repair.follow_references(survey);
        let bytes: i64 = repair
            .tables
            .iter()
            .filter_map(|table| Some(table.rows.as_ref()?.1))
            .sum();
        Ok(
            (bytes <= MOST_REFILLED_BYTES && repair.tables.iter().all(|table| table.is_restorable))
                .then_some(repair),
        )
    }

    /// Where foreign keys are checked, rows that refer to a refilled table must be refilled after it.
    fn follow_references(&mut self, survey: &'a Survey) {
        let refers = |from: &Table, to: &Table| {
            from.rows.is_some()
                && to.rows.is_some()
                && from.family != to.family
                && survey.references.contains(&(from.family, to.family))
        };
        if survey.references.is_empty() || self.tables.iter().all(|table| table.rows.is_none()) {
            return;
        }
        // Partitions of one table may refer to each other.
        let depends = |from: &Table, to: &Table| {
            refers(from, to) || (from.family == to.family && from.rows.is_some())
        };
        while let Some(next) = survey.tables().find(|table| {
            self.tables.iter().all(|known| known.name != table.name)
                && self.tables.iter().any(|known| depends(table, known))
        }) {
            self.tables.push(next);
        }
        // A cycle is left in any order. Filling it fails, and the database is replaced.
        for done in 0..self.tables.len() {
            let rest = &mut self.tables[done..];
            let first = rest
                .iter()
                .position(|table| !rest.iter().any(|other| refers(table, other)));
            rest.swap(0, first.unwrap_or(0));
        }
    }

    async fn carry_out(&self, session: &mut Session) -> Result<()> {
        if self.tables.is_empty() && self.sequences.is_empty() {
            return Ok(());
        }
        // In one statement, foreign keys are checked only when all of the rows are gone.
        let deletions: Vec<_> = self
            .tables
            .iter()
            .enumerate()
            .map(|(index, table)| format!("d{index} as (delete from only {})", table.name))
            .collect();
        let with = if deletions.is_empty() {
            String::new()
        } else {
            format!("with {} ", deletions.join(", "))
        };
        let sql = format!(
            "{with}select {}, array[{}]::int8[] is null",
            outgrown(&self.tables),
            self.sequences.join(", ")
        );
        let (outgrown_tables, _): (String, bool) = session.one(&sql, &[]).await?;
        // New rows would soon land in the gaps that old ones leave, and so come back in another
        // order than from a new database. A vacuum cuts an empty table down to nothing.
        if !outgrown_tables.is_empty() {
            session.batch(&format!("vacuum {outgrown_tables}")).await?;
            if !session
                .one::<String>(&format!("select {}", outgrown(&self.tables)), &[])
                .await?
                .is_empty()
            {
                return Err(failure!("an old snapshot holds on to deleted rows"));
            }
        }
        for table in &self.tables {
            if let Some((file, _)) = &table.rows {
                let data = fs::read(file).map_err(|error| Error::file(file, None, error))?;
                session
                    .copy_in(&format!("copy {} from stdin", table.name), &data)
                    .await?;
            }
        }
        Ok(())
    }
}

/// An expression for the list of those tables that have grown past one page.
fn outgrown(tables: &[&Table]) -> String {
    let names: Vec<_> = tables
        .iter()
        .map(|table| ENGINE.literal(&table.name))
        .collect();
    format!(
        "array_to_string(array(select t from unnest(array[{}]::regclass[]) t where pg_relation_size(t) > {PAGE_BYTES}), ', ')",
        names.join(", ")
    )
}
