//! Writes operations as SQLite's statements, with as few rebuilds as their order allows.

use super::alter::SqliteTableEditor;
use super::create::create_table;
use super::definition::TableDefinition;
use super::rebuild::rebuild_table;
use super::recorder::StatementRecorder;
use super::{ENGINE, inspect};
use crate::schema::operation::{Alteration, SchemaOperation};
use crate::{Db, Error, Result};

pub(super) async fn compile(db: &Db, operations: &[SchemaOperation]) -> Result<Vec<Vec<String>>> {
    let alters_a_table = operations
        .iter()
        .any(|operation| matches!(operation, SchemaOperation::AlterTable { .. }));
    let mut recorder = if alters_a_table {
        StatementRecorder::with_copy_of(db).await?
    } else {
        StatementRecorder::without_copy()
    };

    let mut compiled = Vec::new();
    for operation in operations {
        match operation {
            SchemaOperation::Sql(sql) => recorder.record(sql.clone()).await?,
            SchemaOperation::CreateTable(table) => {
                recorder.record_all(create_table(table)?).await?
            }
            SchemaOperation::AlterTable {
                name, alterations, ..
            } => alter_table(&mut recorder, name, alterations).await?,
        }
        compiled.push(recorder.take_statements());
    }
    Ok(compiled)
}

/// Edits to the definition are gathered, so that a run of them is one rebuild. An alteration that
/// has statements of its own ends the run, because those must see the edits before it.
async fn alter_table(
    recorder: &mut StatementRecorder,
    name: &str,
    alterations: &[Alteration],
) -> Result<()> {
    let mut editor = start_editing(recorder, name).await?;

    for alteration in alterations {
        let in_place = editor.apply(alteration, alterations)?;
        if in_place.is_empty() {
            continue;
        }

        recorder.record_all(in_place.before_rebuild).await?;
        rebuild_if_edited(recorder, &editor).await?;
        recorder.record_all(in_place.after_rebuild).await?;

        editor = start_editing(recorder, name).await?;
    }

    rebuild_if_edited(recorder, &editor).await
}

/// Reads a table as the statements so far have left it.
async fn start_editing(recorder: &mut StatementRecorder, name: &str) -> Result<SqliteTableEditor> {
    let copy = recorder.schema_copy()?;

    let Some(table) = inspect::read(copy, Some(name)).await?.tables.pop() else {
        let message = format!("there is no table `{name}` to alter");
        return Err(Error::invalid(message));
    };

    let sql = r"
        select sql
        from sqlite_schema
        where type = 'table' and name = ?";
    let create_table: String = copy.one(sql, &[(&table.name).into()]).await?;

    let Some(definition) = TableDefinition::parse(&create_table) else {
        let what = format!("altering the virtual table {name}");
        return Err(Error::unsupported(ENGINE, what));
    };
    Ok(SqliteTableEditor::new(table, definition))
}

async fn rebuild_if_edited(
    recorder: &mut StatementRecorder,
    editor: &SqliteTableEditor,
) -> Result<()> {
    match editor.edited_definition() {
        Some(definition) => rebuild_table(recorder, editor.table_name(), definition).await,
        None => Ok(()),
    }
}
