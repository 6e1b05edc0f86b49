//! SQLite has no `TRUNCATE`. This does what that statement does on other engines.

use super::ENGINE;
use crate::Result;
use crate::admin::tables::QualifiedTableName;
use crate::connection::Session;

/// A table or a trigger, as `sqlite_schema` lists it.
struct SqliteDefinition {
    name: String,
    sql: String,
}

struct SqliteDefinitions {
    tables: Vec<SqliteDefinition>,
    /// In the order in which they were created.
    triggers: Vec<SqliteDefinition>,
}

/// Empties the tables and restarts their ids, wholly or not at all.
pub(super) async fn truncate(session: &mut Session, tables: &[&QualifiedTableName]) -> Result<()> {
    let definitions = SqliteDefinitions::read(session).await?;
    let statements = definitions.truncation_sql(tables);

    // With foreign keys deferred, the tables can be emptied in any order.
    let sql = format!(
        r"
        savepoint yorm_empty;
        pragma defer_foreign_keys = on;
        {statements}
        pragma defer_foreign_keys = off;
        release yorm_empty"
    );

    if let Err(error) = session.batch(&sql).await {
        let undo = "rollback to yorm_empty; release yorm_empty";
        session.batch(undo).await?;
        return Err(error.without_statement());
    }

    Ok(())
}

impl SqliteDefinitions {
    async fn read(session: &mut Session) -> Result<Self> {
        let query = r"
            select type, name, sql
            from sqlite_schema
            where type in ('trigger', 'table')
            order by rowid";
        let rows: Vec<(String, String, String)> = session.all(query, &[]).await?;

        let mut tables = Vec::new();
        let mut triggers = Vec::new();
        for (kind, name, sql) in rows {
            let definition = SqliteDefinition { name, sql };
            if kind == "trigger" {
                triggers.push(definition);
            } else {
                tables.push(definition);
            }
        }

        Ok(Self { tables, triggers })
    }

    fn truncation_sql(&self, tables: &[&QualifiedTableName]) -> String {
        // This table exists only once some table has `AUTOINCREMENT`.
        let has_counters = self.table("sqlite_sequence").is_some();
        let mut sql = String::new();

        // Triggers are dropped meanwhile, since `TRUNCATE` on other engines fires none.
        for trigger in &self.triggers {
            sql += &format!("drop trigger {};", ENGINE.quote(&trigger.name));
        }

        for table in tables {
            let name = table.quoted(ENGINE);
            if self.is_index_without_content(&table.name) {
                sql += &format!("insert into {name} ({name}) values ('delete-all');");
            } else {
                sql += &format!("delete from {name};");
            }

            if has_counters {
                let name = ENGINE.literal(&table.name);
                sql += &format!("delete from sqlite_sequence where name = {name};");
            }
        }

        for trigger in &self.triggers {
            sql += &format!("{};", trigger.sql);
        }

        sql
    }

    fn table(&self, name: &str) -> Option<&SqliteDefinition> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// Whether it is a full-text index that does not hold its own content. `DELETE` does not work
    /// on those.
    fn is_index_without_content(&self, name: &str) -> bool {
        let Some(table) = self.table(name) else {
            return false;
        };

        let sql = table.sql.to_lowercase().replace(' ', "");
        sql.contains("usingfts5") && sql.contains("content=")
    }
}
