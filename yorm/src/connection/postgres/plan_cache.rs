//! Remembers the plan of each statement, so that the server is asked about it only once.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use sqlx::PgConnection;

use super::plan::{StatementPlan, random_tag};
use super::route::Route;
use crate::Result;
use crate::connection::backend::BoundStatement;
use crate::connection::time_zone::TimeZoneWatch;

/// When the cache passes this size, it is emptied and its plans are learnt again.
const MAX_CACHED_BYTES: usize = 8 * 1024 * 1024;

/// The plans of the statements that one database has seen.
#[derive(Default)]
pub(crate) struct PlanCache {
    plans: RwLock<CachedPlans>,
    route: OnceLock<Route>,
    pub(super) time_zone: TimeZoneWatch,
}

#[derive(Default)]
struct CachedPlans {
    /// One text has a plan for each combination of types that was bound to it.
    by_sql: HashMap<String, Vec<Arc<StatementPlan>>>,
    estimated_bytes: usize,
    /// Changes when the schema does. It goes into the text of each statement, so that sqlx, which
    /// has a cache of its own on every connection, also prepares the statement again.
    generation: u64,
}

impl CachedPlans {
    fn empty(generation: u64) -> Self {
        Self {
            generation,
            ..Self::default()
        }
    }
}

impl PlanCache {
    /// How statements reach the server. Only the first call asks it.
    pub(super) async fn route(&self, connection: &mut PgConnection) -> Result<Route> {
        if let Some(route) = self.route.get() {
            return Ok(*route);
        }

        let route = Box::pin(Route::detect(connection, &self.time_zone)).await?;
        Ok(*self.route.get_or_init(|| route))
    }

    pub(super) async fn get_or_learn(
        &self,
        connection: &mut PgConnection,
        statement: BoundStatement<'_>,
        route: Route,
    ) -> Result<Arc<StatementPlan>> {
        if let Some(plan) = self.get(statement) {
            return Ok(plan);
        }

        // Boxed because it is rare and large, and would swell the future of every query.
        Box::pin(self.learn(connection, statement, route)).await
    }

    pub(super) async fn learn(
        &self,
        connection: &mut PgConnection,
        statement: BoundStatement<'_>,
        route: Route,
    ) -> Result<Arc<StatementPlan>> {
        let sql = self.with_generation(statement.sql, route);
        let marked = BoundStatement {
            sql: &sql,
            ..statement
        };

        let plan = Arc::new(StatementPlan::learn(connection, marked, route).await?);
        self.insert(statement, plan.clone());
        Ok(plan)
    }

    /// Forgets every plan, after the schema has changed.
    pub(super) fn forget(&self) {
        *self.write() = CachedPlans::empty(random_tag());
    }

    /// Forgets the plans of one statement, if they depend on the types of columns.
    pub(super) fn forget_statement(&self, sql: &str) {
        let mut cached = self.write();

        if let Some(plans) = cached.by_sql.get(sql)
            && plans.iter().any(|plan| plan.has_inferred_types)
        {
            cached.by_sql.remove(sql);
            cached.generation = random_tag();
        }
    }

    fn get(&self, statement: BoundStatement<'_>) -> Option<Arc<StatementPlan>> {
        let cached = self.read();
        let plans = cached.by_sql.get(statement.sql)?;
        let plan = plans.iter().find(|plan| plan.fits(statement.values))?;
        Some(plan.clone())
    }

    fn insert(&self, statement: BoundStatement<'_>, plan: Arc<StatementPlan>) {
        let mut cached = self.write();
        if cached.estimated_bytes > MAX_CACHED_BYTES {
            *cached = CachedPlans::empty(cached.generation);
        }

        cached.estimated_bytes += estimated_bytes(statement);
        let plans = cached.by_sql.entry(statement.sql.to_owned()).or_default();
        plans.push(plan);
    }

    /// The comment comes last, so that the positions in the server's errors stay true.
    fn with_generation(&self, sql: &str, route: Route) -> String {
        match self.read().generation {
            0 if route != Route::ThroughPooler => sql.to_owned(),
            // Behind a pooler, the text must not be one that the user has had sqlx prepare.
            generation => format!("{sql}\n/* yorm {generation:x} */"),
        }
    }

    fn read(&self) -> RwLockReadGuard<'_, CachedPlans> {
        self.plans.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, CachedPlans> {
        self.plans.write().unwrap_or_else(PoisonError::into_inner)
    }
}

fn estimated_bytes(statement: BoundStatement<'_>) -> usize {
    const PER_PARAMETER: usize = 64;
    const PER_PLAN: usize = 100;

    // The text is held twice: as the key, and in the plan.
    2 * statement.sql.len() + PER_PARAMETER * statement.values.len() + PER_PLAN
}
