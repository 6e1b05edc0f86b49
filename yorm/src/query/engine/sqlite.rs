//! How statements are run on SQLite.

use async_trait::async_trait;

use super::QueryHooks;
use crate::query::raw;
use crate::sql::{Expr, ExprNode, QualifiedName};
use crate::{Db, Error, Result};

/// The other tables whose rows change when a row of the table `:name` is deleted.
const CASCADING_TABLES: &str = r"
    select t.name
    from :catalog t, pragma_foreign_key_list(t.name, :schema) k
    where t.type = 'table'
      and t.name <> :name collate nocase
      and k.`table` = :name collate nocase
      and k.on_delete not in ('NO ACTION', 'RESTRICT')";

/// The schema in which a name without one is found.
const SCHEMA_OF_TABLE: &str = r"
    select t.schema
    from pragma_table_list(?) t
    join pragma_database_list d on d.name = t.schema
    order by d.name <> 'temp', d.seq";

pub(super) struct SqliteQueries;

#[async_trait]
impl QueryHooks for SqliteQueries {
    /// There is no `truncate`, so the rows are deleted.
    async fn truncate(&self, db: &Db, table: QualifiedName) -> Result<()> {
        db.transaction(async {
            let schema = schema_of(db, &table).await?;
            refuse_cascade_in(db, &schema, "truncating", &table.last).await?;
            db.table(Expr(ExprNode::Column(table.clone())))
                .delete()
                .await?;

            restart_ids(db, &schema, &table.last).await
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

async fn schema_of(db: &Db, table: &QualifiedName) -> Result<String> {
    if let Some(schema) = table.path.last() {
        return Ok(schema.to_string());
    }

    let found = db
        .raw(SCHEMA_OF_TABLE)
        .bind(&*table.last)
        .first_as()
        .await?;
    Ok(found.unwrap_or_else(|| "main".to_owned()))
}

fn table_in(schema: &str, table: &str) -> Expr {
    let name = QualifiedName::exact(schema.to_owned()).child(table.to_owned());
    Expr(ExprNode::Column(name))
}

async fn restart_ids(db: &Db, schema: &str, table: &str) -> Result<()> {
    // `sqlite_sequence` exists only once some table has had an `autoincrement` column.
    let has_sequences = db
        .table(table_in(schema, "sqlite_schema"))
        .filter(raw("name = 'sqlite_sequence'"))
        .exists()
        .await?;

    if has_sequences {
        db.raw("delete from ? where name = ? collate nocase")
            .bind(table_in(schema, "sqlite_sequence"))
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
        refuse_cascade_in(self, "main", action, table).await
    }
}

async fn refuse_cascade_in(db: &Db, schema: &str, action: &str, table: &str) -> Result<()> {
    let children: Vec<String> = db
        .raw(CASCADING_TABLES)
        .bind_named("catalog", table_in(schema, "sqlite_schema"))
        .bind_named("schema", schema)
        .bind_named("name", table)
        .all_as()
        .await?;

    for child in children {
        let has_rows = db.table(table_in(schema, &child)).exists().await?;

        if has_rows {
            return Err(Error::invalid(format!(
                "{action} {table} would change the rows of {child}, which refer to it"
            ))
            .hint("delete its rows first, if that is meant"));
        }
    }

    Ok(())
}
