//! MySQL has no templates, so a database is copied by replaying the definition of each object.

use std::collections::BTreeMap;

use super::ENGINE;
use super::object::{COPY_SETTINGS, MySqlObject, MySqlObjectKind};
use crate::connection::Session;
use crate::{ErrorKind, Result};

/// For each table, the name and type of the columns that can be written.
type WritableColumns = BTreeMap<String, Vec<(String, String)>>;

/// All that it takes to build a copy of a database. The rows are read from the original.
#[derive(Debug)]
pub struct DatabaseDefinition {
    database: String,
    collation: String,
    /// Every object, in the order of creation.
    pub objects: Vec<MySqlObject>,
    /// For each table that has rows, the name and type of the columns that can be written.
    pub tables_with_rows: WritableColumns,
}

impl DatabaseDefinition {
    /// Makes a session fit for reading definitions and for copying rows exactly.
    pub const SETTINGS: &str = COPY_SETTINGS;

    /// Reads a database, and leaves the session inside it.
    pub async fn read(session: &mut Session, database: &str) -> Result<Self> {
        let enter = format!("use {}; {COPY_SETTINGS}", ENGINE.quote(database));
        session.batch(&enter).await?;

        let mut columns = writable_columns(session, database).await?;
        let objects = MySqlObject::read_all(session, database).await?;

        let mut tables_with_rows = BTreeMap::new();
        for object in &objects {
            if object.kind == MySqlObjectKind::Table
                && has_rows(session, &object.name).await?
                && let Some((table, columns)) = columns.remove_entry(&object.name)
            {
                tables_with_rows.insert(table, columns);
            }
        }

        let outcome = session.batch("select @@collation_database").await?;
        let collation = outcome.decode::<String>()?.concat();

        Ok(Self {
            database: database.to_owned(),
            collation,
            objects,
            tables_with_rows,
        })
    }

    /// Creates the copy, and leaves the session inside it. A copy that fails is dropped again.
    pub async fn create_copy(&self, session: &mut Session, name: &str) -> Result<()> {
        let name = ENGINE.quote(name);
        let collation = ENGINE.literal(&self.collation);
        let create =
            format!("create database {name} collate {collation}; use {name}; {COPY_SETTINGS}");
        session.batch(&create).await?;

        for same_kind in self.objects.chunk_by(|a, b| a.kind == b.kind) {
            if let Err(error) = self.create_objects(session, same_kind).await {
                session.batch(&format!("drop database {name}")).await?;
                return Err(error);
            }
        }

        Ok(())
    }

    /// Creates and fills objects of one kind. A view may rest on one whose name comes later, so
    /// those that miss a table are tried again, for as long as each round creates something.
    async fn create_objects(&self, session: &mut Session, objects: &[MySqlObject]) -> Result<()> {
        let mut pending: Vec<&MySqlObject> = objects.iter().collect();

        while !pending.is_empty() {
            let mut postponed = Vec::new();

            for &object in &pending {
                let Err(error) = object.create(session).await else {
                    self.fill(session, object).await?;
                    continue;
                };

                postponed.push(object);
                let is_stuck = postponed.len() == pending.len();
                if is_stuck || error.kind() != ErrorKind::UndefinedTable {
                    return Err(error);
                }
            }

            pending = postponed;
        }

        Ok(())
    }

    /// Copies the original's rows into a table, which must be empty and have no trigger yet.
    /// Then it sets the object's counter, if it has one.
    pub async fn fill(&self, session: &mut Session, object: &MySqlObject) -> Result<()> {
        if object.kind == MySqlObjectKind::Table
            && let Some(columns) = self.tables_with_rows.get(&object.name)
        {
            let names: Vec<String> = columns.iter().map(|(name, _)| ENGINE.quote(name)).collect();
            let names = names.join(", ");
            let table = ENGINE.quote(&object.name);
            let original = ENGINE.quote(&self.database);

            let sql =
                format!("insert into {table} ({names}) select {names} from {original}.{table}");
            session.batch(&sql).await?;
        }

        object.restore_counter(session).await
    }

    /// Ends the connections inside a database, whose open transactions would block a drop.
    pub async fn disconnect_others(session: &mut Session, database: &str) -> Result<()> {
        let sql = r"
            select id
            from information_schema.processlist
            where binary db = ? and id <> connection_id()";
        let others: Vec<u64> = session.all(sql, &[database.into()]).await?;

        for id in others {
            // It may have left by itself since.
            let _ = session.batch(&format!("kill {id}")).await;
        }

        Ok(())
    }
}

/// Lists every column that is not generated.
async fn writable_columns(session: &mut Session, database: &str) -> Result<WritableColumns> {
    let sql = r"
        select table_name, column_name, data_type
        from information_schema.columns
        where table_schema = ? and coalesce(generation_expression, '') = ''
        order by ordinal_position";
    let rows: Vec<(String, String, String)> = session.all(sql, &[database.into()]).await?;

    let mut columns = WritableColumns::new();
    for (table, column, data_type) in rows {
        columns.entry(table).or_default().push((column, data_type));
    }

    Ok(columns)
}

async fn has_rows(session: &mut Session, table: &str) -> Result<bool> {
    let sql = format!("select 1 from {} limit 1", ENGINE.quote(table));
    let outcome = session.batch(&sql).await?;
    Ok(!outcome.rows.is_empty())
}
