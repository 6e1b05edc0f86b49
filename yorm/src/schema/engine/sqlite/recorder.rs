//! Records the statements of a change, while trying them out on an empty copy of the schema.
//!
//! A rebuild begins from the text of a table's definition, as the statements before it left it.
//! The copy supplies that text without any change to the real database.

use super::foreign_keys::SQLITE_FOREIGN_KEYS_OFF;
use crate::connection::{Address, Session};
use crate::{Db, Error, Result};

/// The statements that create the schema, tables first. It leaves out SQLite's own tables and the
/// shadow tables that a virtual table creates for itself.
const SCHEMA_STATEMENTS: &str = r"
    select sql
    from sqlite_schema
    where sql is not null
      and name not like 'sqlite\_%' escape '\'
      and name not in (select name from pragma_table_list where type = 'shadow')
    order by type <> 'table', rowid";

pub(super) struct StatementRecorder {
    /// A database in memory, with the schema of the real one and no rows.
    schema_copy: Option<Session>,
    statements: Vec<String>,
}

impl StatementRecorder {
    /// A recorder that tries nothing out, which is enough for a change that alters no table.
    pub(super) fn without_copy() -> Self {
        Self {
            schema_copy: None,
            statements: Vec::new(),
        }
    }

    pub(super) async fn with_copy_of(db: &Db) -> Result<Self> {
        let mut copy = Session::connect(&Address::parse("sqlite::memory:")?).await?;
        copy.batch(SQLITE_FOREIGN_KEYS_OFF).await?;

        let statements: Vec<String> = db
            .batch_without_listeners(SCHEMA_STATEMENTS)
            .await?
            .decode()?;
        for statement in statements {
            // A statement fails if it needs an extension that the copy lacks. That matters only
            // for the table that is being altered, which is then reported as missing.
            let _ = copy.batch(&statement).await;
        }

        Ok(Self {
            schema_copy: Some(copy),
            statements: Vec::new(),
        })
    }

    pub(super) fn schema_copy(&mut self) -> Result<&mut Session> {
        self.schema_copy
            .as_mut()
            .ok_or_else(|| Error::invalid("there is no copy of the schema to try the change on"))
    }

    pub(super) async fn record(&mut self, statement: String) -> Result<()> {
        if let Some(copy) = &mut self.schema_copy {
            copy.batch(&statement).await?;
        }

        self.statements.push(statement);
        Ok(())
    }

    pub(super) async fn record_all(&mut self, statements: Vec<String>) -> Result<()> {
        for statement in statements {
            self.record(statement).await?;
        }
        Ok(())
    }

    /// The statements that were recorded since the last call.
    pub(super) fn take_statements(&mut self) -> Vec<String> {
        std::mem::take(&mut self.statements)
    }
}
