//! Statements on Postgres after another process has changed the type of their column.

use yorm::prelude::*;
use yorm::{DbOptions, Result, Value};
use yorm_test::TestDb;

/// A pool that has written `value` to a column of one type, which now has another.
async fn after_change(test: &TestDb, old: &str, value: Value, new: &str) -> Result<Db> {
    let other_process = test.db();
    let create = format!("drop table if exists cells; create table cells (n int, v {old})");
    other_process.raw(create).await?;

    let options = DbOptions::new().max_connections(2);
    let db = options.connect(test.url()).await?;
    write(&db, value).await?;

    let alter = format!("delete from cells; alter table cells alter v type {new} using null");
    other_process.raw(alter).await?;
    Ok(db)
}

async fn write(db: &Db, value: impl Into<Value>) -> Result<u64> {
    let row = row! { "n" => 1, "v" => value.into() };
    db.table("cells").insert(row).await
}

async fn stored(db: &Db) -> Result<String> {
    db.raw("select format('%s', v) from cells").one().await
}

#[yorm_test::db(migrations = false)]
async fn the_first_string_after_a_change_is_stored_as_it_is(test: TestDb) -> Result<()> {
    let uuid = "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11";
    let changes = [
        ("int", "10115", "text", "01067"),
        ("int", "1", "text", "SW1A"),
        ("int", "1", "bigint", "5000000000"),
        ("uuid", uuid, "text", uuid),
        ("jsonb", "{}", "json", r#"{"b":1,  "a":2}"#),
        ("bytea", "a", "text", "b"),
        ("boolean", "true", "text", "yes"),
        ("real", "1", "double precision", "0.123456789012"),
        ("date", "2030-01-01", "timestamp", "2030-01-01 12:30:00"),
        ("char(3)", "a", "text", "a "),
        ("inet", "10.0.0.1", "text", "10.0.0.2"),
    ];

    for (old, before, new, after) in changes {
        let db = after_change(&test, old, before.into(), new).await?;
        write(&db, after).await?;
        assert_eq!(stored(&db).await?, after, "from {old} to {new}");
        db.close().await;
    }
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_transaction_stores_the_right_value_and_can_still_undo_it(test: TestDb) -> Result<()> {
    let db = after_change(&test, "int", "10115".into(), "text").await?;

    let transaction = db.begin().await?;
    write(&transaction, "01067").await?;
    assert_eq!(stored(&transaction).await?, "01067");
    transaction.rollback().await?;

    assert_eq!(db.table("cells").count().await?, 0);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn the_elements_of_an_array_are_stored_as_they_are(test: TestDb) -> Result<()> {
    let array = |item: Value| Value::Array(vec![item]);

    let db = after_change(&test, "int[]", array("1".into()), "text[]").await?;
    write(&db, array("007".into())).await?;
    assert_eq!(stored(&db).await?, "{007}");

    let db = after_change(&test, "real[]", array(1.5.into()), "float8[]").await?;
    write(&db, array(0.1.into())).await?;
    assert_eq!(stored(&db).await?, "{0.1}");
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_new_connection_does_not_take_a_label_for_a_binary_number(test: TestDb) -> Result<()> {
    test.db().raw("create type years as enum ('2030')").await?;
    let db = after_change(&test, "years", "2030".into(), "int").await?;

    let _holds_the_old_connection = db.begin().await?;
    write(&db, "2030").await?;

    assert_eq!(stored(&db).await?, "2030");
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_read_whose_value_fits_only_the_new_type_fails_once_at_most(test: TestDb) -> Result<()> {
    let db = Db::connect(test.url()).await?;
    let count = async |value: &str| db.table("cells").filter(col("v").eq(value)).count().await;
    test.db().raw("create table cells (v uuid)").await?;
    count("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11").await?;

    test.db().raw("alter table cells alter v type text").await?;

    let _ = count("not a UUID").await;
    assert_eq!(count("not a UUID").await?, 0);
    Ok(())
}
