//! How statements are run on MySQL and MariaDB.
//!
//! Neither has a safe way to skip a conflicting row, or `returning` on an update, and Oracle's
//! MySQL has no `returning` at all. The modules below do those in several statements.

mod insert;
mod primary_key;
mod write;

use async_trait::async_trait;

use super::{ClauseEmulator, QueryHooks};
use crate::connection::QueryOutcome;
use crate::sql::{Expr, ExprNode, Flavor, InsertStatement, QualifiedName, UpdateOrDelete, Values};
use crate::{Db, Engine, Error, Result};

pub(super) struct MySqlQueries;

#[async_trait]
impl QueryHooks for MySqlQueries {
    fn insert_emulator(
        &self,
        insert: &InsertStatement,
        flavor: Flavor,
    ) -> Option<&'static dyn ClauseEmulator> {
        if insert.ignores_conflicts() || insert::must_read_back(insert, flavor) {
            Some(&MySqlQueries)
        } else {
            None
        }
    }

    fn write_emulator(&self, write: &UpdateOrDelete) -> Option<&'static dyn ClauseEmulator> {
        if write.returning.is_empty() {
            None
        } else {
            Some(&MySqlQueries)
        }
    }

    fn counts_merged_rows_twice(&self) -> bool {
        true
    }

    async fn truncate(&self, db: &Db, table: QualifiedName) -> Result<()> {
        if db.in_transaction() {
            return Err(Error::unsupported(
                Engine::MySql,
                "truncating inside a transaction, which it would commit",
            )
            .hint("use `delete`"));
        }

        db.raw("truncate ?")
            .bind(Expr(ExprNode::Column(table)))
            .await?;
        Ok(())
    }

    /// A plan has a dozen columns here, so each value needs its label.
    fn format_plan_value(&self, column: &str, value: String) -> String {
        format!("{column}={value}")
    }
}

#[async_trait]
impl ClauseEmulator for MySqlQueries {
    async fn insert(
        &self,
        db: &Db,
        flavor: Flavor,
        insert: &InsertStatement,
        rows: &[Values],
    ) -> Result<QueryOutcome> {
        if insert::must_read_back(insert, flavor) {
            insert::insert_and_read_back(db, flavor, insert, rows).await
        } else {
            insert::insert_skipping_conflicts(db, flavor, insert, rows).await
        }
    }

    async fn update_or_delete(&self, db: &Db, write: UpdateOrDelete) -> Result<QueryOutcome> {
        write::write_and_read_back(db, write).await
    }
}
