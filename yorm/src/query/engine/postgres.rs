//! How statements are run on Postgres.

use async_trait::async_trait;

use super::QueryHooks;
use crate::sql::{Expr, ExprNode, QualifiedName, Text, UpdateOrDelete};
use crate::{Db, Engine, Result};

/// Gives no rows for a table that is missing. Nor does it for a table that others inherit from,
/// unless they are its partitions, because its key is not unique among them.
const PRIMARY_KEY: &str = r"
    select attname::text
    from pg_constraint
    join pg_attribute on attrelid = conrelid and attnum = any(conkey)
    join pg_class c on c.oid = conrelid
    where conrelid = to_regclass($1)
      and contype = 'p'
      and (relkind = 'p' or not relhassubclass)";

pub(super) struct PostgresQueries;

#[async_trait]
impl QueryHooks for PostgresQueries {
    /// A row's hidden id changes when another transaction updates it. A subquery that chose rows
    /// by that id would miss such a row, so it goes by the primary key wherever there is one.
    fn needs_primary_key(&self, write: &UpdateOrDelete) -> bool {
        write.needs_subquery()
    }

    async fn load_primary_key(&self, db: &Db, table: &QualifiedName) -> Result<Vec<Text>> {
        let quoted_parts: Vec<String> = table
            .parts()
            .map(|part| Engine::Postgres.quote(part))
            .collect();
        let bindings = [quoted_parts.join(".").into()];

        let columns: Vec<String> = db
            .with_session(async |session| session.all(PRIMARY_KEY, &bindings).await)
            .await?;

        Ok(columns.into_iter().map(Text::Owned).collect())
    }

    async fn truncate(&self, db: &Db, table: QualifiedName) -> Result<()> {
        let table = Expr(ExprNode::Column(table));
        db.raw("truncate ? restart identity").bind(table).await?;

        Ok(())
    }
}
