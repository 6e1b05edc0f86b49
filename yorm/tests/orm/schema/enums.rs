//! Changing the values of an enum.

use yorm::prelude::*;
use yorm::schema::EnumChange;
use yorm::{Migrations, Result, RustMigration};

use super::described;
use crate::refused;

/// The columns `plain` and `native` each hold a, b, b and c.
async fn create(db: &Db) -> Result<()> {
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
    db.table("orders")
        .insert(["a", "b", "b", "c"].map(|value| row! { "plain" => value, "native" => value }))
        .await
        .map(drop)
}

/// The values, and what the rows hold.
async fn state(db: &Db, column: &str) -> Result<String> {
    let values = described(db, "orders")
        .await
        .column(column)
        .unwrap()
        .kind
        .values()
        .unwrap()
        .concat();
    Ok(format!(
        "{values} {}",
        db.table("orders")
            .order_by("id")
            .pluck::<String>(column)
            .await?
            .concat()
    ))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn one_call_adds_renames_and_removes_and_can_be_undone(db: Db) -> Result<()> {
    create(&db).await?;
    for column in ["plain", "native"] {
        let change = |change: EnumChange| db.schema().change_enum("orders", column, change);
        let swap = EnumChange::new()
            .rename("a", "b")
            .rename("b", "a")
            .add_before("x", "c");
        change(swap.clone()).await?;
        assert_eq!(state(&db, column).await?, "baxc baac");
        change(swap.reversed()).await?;
        assert_eq!(state(&db, column).await?, "abc abbc");
        change(
            EnumChange::new()
                .replace("c", "d")
                .add_value("d")
                .rename("b", "e"),
        )
        .await?;
        assert_eq!(state(&db, column).await?, "aed aeed");
        assert!(
            db.table("orders")
                .update(row! { column => "c" })
                .await
                .is_err()
        );
    }
    assert_eq!(
        db.table("orders")
            .insert(row! {})
            .returning(["plain", "native"])
            .one::<(String, String)>()
            .await?,
        ("e".into(), "e".into())
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_value_in_use_is_not_removed(db: Db) -> Result<()> {
    create(&db).await?;
    for column in ["plain", "native"] {
        let change = |change: EnumChange| db.schema().change_enum("orders", column, change);
        refused(
            change(EnumChange::new().remove("b")).await,
            &["2 rows hold `b`", "replace"],
        );
        refused(
            change(EnumChange::new().rename("a", "c")).await,
            &["`c` twice"],
        );
        refused(
            change(EnumChange::new().remove("z")).await,
            &["no value `z`"],
        );
        assert_eq!(state(&db, column).await?, "abc abbc");
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn the_next_migration_can_use_an_added_value(db: Db) -> Result<()> {
    let add = async |db: Db| {
        db.schema()
            .change_enum("orders", "native", EnumChange::new().add_value("d"))
            .await
    };
    let migrations = (Migrations::none().with(RustMigration::new(1, "create", async |db| {
        create(&db).await
    })))
    .with(RustMigration::new(2, "add", add))
    .with(RustMigration::new(3, "use", async |db| {
        db.table("orders")
            .update(row! { "native" => "d" })
            .await
            .map(drop)
    }));
    db.migrator(migrations).latest().await?;
    assert_eq!(state(&db, "native").await?, "abcd dddd");
    Ok(())
}
