//! Files as editors and `pg_dump` save them.

use std::process::Command;

use yorm::{Manager, Migrations, Result};
use yorm_test::TestDb;

use super::migrated;
use crate::{folder, sql};

#[yorm_test::db(migrations = false)]
async fn a_dump_is_a_migration_and_its_settings_go_no_further(source: TestDb) -> Result<()> {
    // The first name holds all that could end a statement or the data of a `COPY` too early.
    let pets = r"
        create table pets (id serial primary key, name text);
        insert into pets (name) values (e'it''s;\n\\.'), (null)";
    sql(&source, pets).await;
    let dump = Command::new("pg_dump").arg(source.url()).output().unwrap();

    // The dump empties the search path, and the next file takes a role that cannot delete.
    let next = "insert into pets (name) values ('third'); set role pg_monitor";
    let last = "delete from pets where id = 2";
    let db = migrated(&[
        ("1_dump.sql", dump.stdout.as_slice()),
        ("2_next.sql", next.as_bytes()),
        ("3_last.sql", last.as_bytes()),
    ])
    .await?;

    let rows = sql(&db, "select id || name from pets order by id").await;
    assert_eq!(rows, ["1it's;\n\\.", "3third"]);
    Ok(())
}

/// A migration with a byte-order mark and CRLF. Its `vacuum` fails unless the first line is heeded.
fn saved_on_windows(table: &str) -> String {
    format!(
        "\u{FEFF}-- no-transaction\r\n\
         create table {table} as select 'é\r\n' as a;\r\n\
         vacuum {table};\r\n"
    )
}

#[tokio::test]
async fn files_read_alike_however_they_were_saved() -> Result<()> {
    let utf8 = saved_on_windows("t1").into_bytes();
    let utf16 = saved_on_windows("t2")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();

    let db = migrated(&[("1_marked.sql", utf8), ("2_wide.sql", utf16)]).await?;

    let rows = sql(&db, "table t1 union all table t2").await;
    assert_eq!(rows, ["é\n", "é\n"]);
    Ok(())
}

/// Migrates the database from a folder whose one file, `1_a.sql`, has this text.
async fn migrate_with_text(db: &TestDb, text: &str) -> Result<Vec<String>> {
    let files = folder(&[("1_a.sql", text)]);
    let migrations = Migrations::from_dir(files.path());

    Manager::new(db.url())?.migrate(&migrations).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn crlf_does_not_change_a_checksum(db: TestDb) -> Result<()> {
    let applied = migrate_with_text(&db, "create table a\n(id int);\n").await?;
    assert_eq!(applied, ["1_a.sql"]);

    let applied = migrate_with_text(&db, "create table a\r\n(id int);\r\n").await?;
    assert!(applied.is_empty(), "{applied:?}");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn an_edit_changes_a_checksum(db: TestDb) -> Result<()> {
    migrate_with_text(&db, "create table a\n(id int);\n").await?;

    let result = migrate_with_text(&db, "create table b (id int);").await;

    let error = result.unwrap_err().to_string();
    assert!(error.contains("was edited"), "{error}");
    Ok(())
}
