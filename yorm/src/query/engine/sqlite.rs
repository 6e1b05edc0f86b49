//! How statements are run on SQLite.

use async_trait::async_trait;

use super::QueryHooks;
use crate::query::raw;
use crate::sql::{Expr, ExprNode, QualifiedName};
use crate::{Db, Error, Result};

/// The other tables whose rows change when a row of the table `:name` is deleted.
const CASCADING_TABLES: &str = r"
    select t.name
    from sqlite_schema t, pragma_foreign_key_list(t.name) k
    where t.type = 'table'
      and t.name <> :name collate nocase
      and k.`table` = :name collate nocase
      and k.on_delete not in ('NO ACTION', 'RESTRICT')";

pub(super) struct SqliteQueries;

#[async_trait]
impl QueryHooks for SqliteQueries {
    /// There is no `truncate`, so the rows are deleted.
    async fn truncate(&self, db: &Db, table: QualifiedName) -> Result<()> {
        db.transaction(async {
            db.refuse_cascade("truncating", &table.last).await?;
            db.table(Expr(ExprNode::Column(table.clone())))
                .delete()
                .await?;

            restart_ids(db, &table.last).await
        })
        .await
    }

    /// A plain `explain` lists the instructions of SQLite's virtual machine.
    fn explain_keyword(&self) -> &'static str {
        "explain query plan"
    }

    fn shows_plan_column(&self, column: &str) -> bool {
        column == "detail"
    }
}

async fn restart_ids(db: &Db, table: &str) -> Result<()> {
    // `sqlite_sequence` exists only once some table has had an `autoincrement` column.
    let has_sequences = db
        .table("sqlite_schema")
        .filter(raw("name = 'sqlite_sequence'"))
        .exists()
        .await?;

    if has_sequences {
        db.raw("delete from sqlite_sequence where name = ? collate nocase")
            .bind(table)
            .await?;
    }

    Ok(())
}

impl Db {
    /// Fails if deleting a table's rows could cascade to another table that has rows. Only for
    /// SQLite, which empties a table, and also drops one, by deleting its rows.
    ///
    /// `action` begins the error's message, as in "truncating".
    pub(crate) async fn refuse_cascade(&self, action: &str, table: &str) -> Result<()> {
        let children: Vec<String> = self
            .raw(CASCADING_TABLES)
            .bind_named("name", table)
            .all_as()
            .await?;

        for child in children {
            let has_rows = self.table(Expr::column(child.clone())).exists().await?;

            if has_rows {
                return Err(Error::invalid(format!(
                    "{action} {table} would change the rows of {child}, which refer to it"
                ))
                .hint("delete its rows first, if that is meant"));
            }
        }

        Ok(())
    }
}
