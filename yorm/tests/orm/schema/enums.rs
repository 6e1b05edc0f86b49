//! Changing the values of an enum.

use yorm::prelude::*;
use yorm::schema::EnumChange;
use yorm::{Migrations, Result, RustMigration};

use super::inspect_table;
use crate::refused;

/// The enum columns of `orders`. On Postgres one is text with a check, and one has a named type.
const COLUMNS: [&str; 2] = ["plain", "native"];

/// Both enums have the values a, b and c, and default to b. The rows hold a, b, b and c.
async fn create_orders(db: &Db) -> Result<()> {
    db.schema()
        .create_table("orders", |t| {
            t.increments("id");
            t.enumeration("plain", ["a", "b", "c"])
                .not_null()
                .default("b");
            t.enumeration("native", ["a", "b", "c"])
                .native("letter")
                .not_null()
                .default("b");
        })
        .await?;

    let rows = ["a", "b", "b", "c"].map(|value| row! { "plain" => value, "native" => value });
    db.table("orders").insert(rows).await?;
    Ok(())
}

async fn change_enum(db: &Db, column: &str, change: EnumChange) -> Result<()> {
    db.schema().change_enum("orders", column, change).await
}

/// The enum's values, joined into one word.
async fn allowed_values(db: &Db, column: &str) -> String {
    let orders = inspect_table(db, "orders").await;
    let kind = &orders.column(column).unwrap().kind;
    kind.values().unwrap().concat()
}

/// What the rows hold, joined into one word.
async fn stored_values(db: &Db, column: &str) -> Result<String> {
    let values: Vec<String> = db.table("orders").order_by("id").pluck(column).await?;
    Ok(values.concat())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn one_call_swaps_and_adds_values_and_can_be_undone(db: Db) -> Result<()> {
    create_orders(&db).await?;
    let change = EnumChange::new()
        .rename("a", "b")
        .rename("b", "a")
        .add_before("x", "c");

    for column in COLUMNS {
        change_enum(&db, column, change.clone()).await?;
        assert_eq!(allowed_values(&db, column).await, "baxc");
        assert_eq!(stored_values(&db, column).await?, "baac");

        change_enum(&db, column, change.reversed()).await?;
        assert_eq!(allowed_values(&db, column).await, "abc");
        assert_eq!(stored_values(&db, column).await?, "abbc");
    }

    assert_eq!(insert_defaults(&db).await?, ["b", "b"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn rows_and_the_default_follow_a_replaced_or_renamed_value(db: Db) -> Result<()> {
    create_orders(&db).await?;
    let change = EnumChange::new()
        .replace("c", "d")
        .add_value("d")
        .rename("b", "e");

    for column in COLUMNS {
        change_enum(&db, column, change.clone()).await?;
        assert_eq!(allowed_values(&db, column).await, "aed");
        assert_eq!(stored_values(&db, column).await?, "aeed");

        let to_old_value = db.table("orders").update(row! { column => "c" });
        assert!(to_old_value.await.is_err());
    }

    assert_eq!(insert_defaults(&db).await?, ["e", "e"]);
    Ok(())
}

/// Inserts a row without values, and returns what each enum column got.
async fn insert_defaults(db: &Db) -> Result<[String; 2]> {
    let insert = db.table("orders").insert(row! {});
    let (plain, native) = insert.returning(COLUMNS).one().await?;
    Ok([plain, native])
}

/// The change must be refused with these words for both columns, and leave them as they were.
async fn assert_refused(db: &Db, change: EnumChange, words: &[&str]) -> Result<()> {
    create_orders(db).await?;

    for column in COLUMNS {
        refused(change_enum(db, column, change.clone()).await, words);
        assert_eq!(allowed_values(db, column).await, "abc");
        assert_eq!(stored_values(db, column).await?, "abbc");
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_value_in_use_is_not_removed(db: Db) -> Result<()> {
    let change = EnumChange::new().remove("b");
    assert_refused(&db, change, &["2 rows hold `b`", "replace"]).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_value_is_not_renamed_to_one_that_exists(db: Db) -> Result<()> {
    let change = EnumChange::new().rename("a", "c");
    assert_refused(&db, change, &["`c` twice"]).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn removing_a_missing_value_is_refused(db: Db) -> Result<()> {
    let change = EnumChange::new().remove("z");
    assert_refused(&db, change, &["no value `z`"]).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn the_next_migration_can_use_an_added_value(db: Db) -> Result<()> {
    let create = RustMigration::new(1, "create", async |db| create_orders(&db).await);
    let add_value = RustMigration::new(2, "add", async |db| {
        change_enum(&db, "native", EnumChange::new().add_value("d")).await
    });
    let use_value = RustMigration::new(3, "use", async |db| {
        db.table("orders").update(row! { "native" => "d" }).await?;
        Ok(())
    });

    let migrations = Migrations::none()
        .with(create)
        .with(add_value)
        .with(use_value);
    db.migrator(migrations).latest().await?;

    assert_eq!(allowed_values(&db, "native").await, "abcd");
    assert_eq!(stored_values(&db, "native").await?, "dddd");
    Ok(())
}
