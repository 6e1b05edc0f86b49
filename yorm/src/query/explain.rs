//! Asks the engine how it would run a statement.

use super::Query;
use super::engine::{QueryHooks, hooks};
use crate::sql::Sql;
use crate::{Db, Result, Row};

impl Query {
    /// The engine's plan for the query, which is not run. The text is for people to read, and
    /// differs between engines.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let by_email = db.table("users").filter(col("email").eq("ada@example.com"));
    ///
    /// let plan = by_email.explain().await?;
    /// assert!(plan.contains("USING INDEX"), "{plan}");
    /// # Ok(()) });
    /// ```
    pub async fn explain(self) -> Result<String> {
        let db = Db::or_current(self.db.as_ref())?;
        let sql = self.select.to_sql(db.flavor().await?)?;

        db.explain(sql).await
    }
}

impl Db {
    /// The plan of a statement, with one line for each row that the engine gives.
    pub(super) async fn explain(&self, sql: Sql) -> Result<String> {
        let flavor = self.flavor().await?;
        let hooks = hooks(flavor.engine);

        let sql = sql.prefixed(hooks.explain_keyword(), flavor);
        let plan = self.run(&sql).await?;

        let mut lines = Vec::new();
        for row in &plan.rows {
            lines.push(plan_line(hooks, row)?);
        }

        Ok(lines.join("\n"))
    }
}

fn plan_line(hooks: &dyn QueryHooks, row: &Row) -> Result<String> {
    let mut values = Vec::new();

    for (index, column) in row.columns().enumerate() {
        if hooks.shows_plan_column(column)
            && let Some(value) = row.get::<Option<String>>(index)?
        {
            values.push(hooks.format_plan_value(column, value));
        }
    }

    Ok(values.join(" "))
}
