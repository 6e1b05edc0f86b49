//! Replaces a SQLite table by one with another definition, and loses nothing of the old one.
//!
//! The new table is created under a temporary name, is given the rows, and takes the old one's
//! place. Then the indexes and the triggers are created again.

use super::ENGINE;
use super::definition::TableDefinition;
use super::foreign_keys::SQLITE_FOREIGN_KEYS_OFF;
use super::recorder::StatementRecorder;
use crate::Result;
use crate::connection::Session;
use crate::schema::ddl::column_list;

pub(super) async fn rebuild_table(
    recorder: &mut StatementRecorder,
    name: &str,
    definition: &TableDefinition,
) -> Result<()> {
    let temporary_name = format!("yorm_rebuilt_{name}");
    let old_table = ENGINE.quote(name);
    let new_table = ENGINE.quote(&temporary_name);
    let indexes_and_triggers = read_indexes_and_triggers(recorder.schema_copy()?, name).await?;

    recorder.record(SQLITE_FOREIGN_KEYS_OFF.to_owned()).await?;
    recorder.record(definition.to_sql(&new_table)).await?;

    let columns = columns_to_copy(recorder.schema_copy()?, name, &temporary_name).await?;
    let columns = column_list(ENGINE, &columns);

    if definition.has_autoincrement() {
        recorder.record(copy_counter(name, &temporary_name)).await?;
    }

    // `or abort` overrules any `on conflict` of the table's, which could drop rows in silence.
    let copy_rows =
        format!("insert or abort into {new_table} ({columns}) select {columns} from {old_table}");
    recorder.record(copy_rows).await?;

    // The modern way of renaming would fail on any view of the table, which is missing just then.
    let swap_tables = vec![
        format!("drop table {old_table}"),
        "pragma legacy_alter_table = on".to_owned(),
        format!("alter table {new_table} rename to {old_table}"),
        "pragma legacy_alter_table = off".to_owned(),
    ];
    recorder.record_all(swap_tables).await?;

    recorder.record_all(indexes_and_triggers).await
}

/// The statements that create a table's indexes and triggers, which are dropped with it.
async fn read_indexes_and_triggers(session: &mut Session, table: &str) -> Result<Vec<String>> {
    let sql = r"
        select sql
        from sqlite_schema
        where tbl_name = ? collate nocase
          and type in ('index', 'trigger')
          and sql is not null
        order by rowid";

    session.all(sql, &[table.into()]).await
}

/// The columns that both tables have, but for those that the new one generates.
async fn columns_to_copy(session: &mut Session, old: &str, new: &str) -> Result<Vec<String>> {
    let sql = r"
        select name
        from pragma_table_xinfo(?1)
        where hidden = 0
          and name in (select name from pragma_table_xinfo(?2))";
    let mut columns: Vec<String> = session.all(sql, &[new.into(), old.into()]).await?;

    // A full-text index may refer to rows by their rowid, so that must not change.
    if has_hidden_rowid(session, new).await? {
        columns.push("_rowid_".to_owned());
    }
    Ok(columns)
}

/// Every table has a rowid unless it is `without rowid`. A key of one integer is the rowid itself.
async fn has_hidden_rowid(session: &mut Session, table: &str) -> Result<bool> {
    let sql = r"
        select not wr and not (
            select count(*) = 1 and max(type) like 'integer'
            from pragma_table_info(?1)
            where pk
        )
        from pragma_table_list(?1)";

    session.one(sql, &[table.into()]).await
}

/// The statement that hands on the `autoincrement` counter, so that the ids of deleted rows are
/// not used again.
fn copy_counter(old: &str, new: &str) -> String {
    let old = ENGINE.literal(old);
    let new = ENGINE.literal(new);
    format!("insert into sqlite_sequence select {new}, seq from sqlite_sequence where name = {old}")
}
