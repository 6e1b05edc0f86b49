//! Each tool's layout has its own order and its own ledger.

use yorm::Result;

use super::migrated;
use crate::sql;

#[tokio::test]
async fn sqlx_orders_by_number_and_other_files_are_passed_over() -> Result<()> {
    // The ledger exists, and is empty, while the first migration runs.
    let first = "create table steps as select count(*)::int as n from _sqlx_migrations";
    let second = r"-- no-transaction
        insert into steps values (10);
        create index concurrently on steps (n);";

    let db = migrated(&[
        ("2_first.up.sql", first),
        ("2_first.down.sql", "drop table steps"),
        ("10_second.sql", second),
        ("README.md", "not SQL"),
        ("notes.sql", "not SQL"),
        (".3_swap.sql", "not SQL"),
    ])
    .await?;

    assert_eq!(sql(&db, "select n from steps").await, ["0", "10"]);

    let ledger = "select version || description from _sqlx_migrations order by version";
    assert_eq!(sql(&db, ledger).await, ["2first", "10second"]);
    Ok(())
}

#[tokio::test]
async fn diesel_orders_by_text_and_has_its_own_ledger() -> Result<()> {
    let first = "create table steps (n int); select from __diesel_schema_migrations";

    let db = migrated(&[
        ("10-00_first/up.sql", first),
        ("10-00_first/down.sql", "drop table steps"),
        ("2_second/up.sql", "create index concurrently on steps (n)"),
        ("2_second/metadata.toml", "run_in_transaction = false"),
    ])
    .await?;

    let ledger = "select version from __diesel_schema_migrations order by run_on";
    assert_eq!(sql(&db, ledger).await, ["1000", "2"]);

    let sqlx_ledger = "select to_regclass('_sqlx_migrations')";
    assert_eq!(sql(&db, sqlx_ledger).await, [""]);
    Ok(())
}
