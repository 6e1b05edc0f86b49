//! Renaming and dropping whole tables, and making views of them.

use yorm::prelude::*;
use yorm::{ErrorKind, Result};

use super::inspect_table;
use crate::failure;

/// One name has a quote, which a view's text must escape.
async fn insert_tags(db: &Db) -> Result<u64> {
    let tags = [row! { "name" => "a'" }, row! { "name" => "b" }];
    db.table("tags").insert(tags).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn create_table_if_not_exists_leaves_an_existing_table_alone(db: Db) -> Result<()> {
    let schema = db.schema();
    schema
        .create_table_if_not_exists("tags", |t| {
            t.integer("other").index();
        })
        .await?;

    assert!(schema.has_column("tags", "name").await?);
    assert!(!schema.has_column("tags", "other").await?);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_renamed_table_keeps_its_rows_and_the_keys_that_refer_to_it(db: Db) -> Result<()> {
    insert_tags(&db).await?;

    let schema = db.schema();
    schema.rename_table("tags", "labels").await?;

    assert!(schema.has_table("labels").await?);
    assert!(!schema.has_table("tags").await?);
    assert_eq!(db.table("labels").count().await?, 2);

    let keys = inspect_table(&db, "posts_tags").await.foreign_keys;
    let keys_to_labels = keys.iter().filter(|key| key.table == "labels");
    assert_eq!(keys_to_labels.count(), 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn dropping_a_missing_table_fails_unless_that_is_allowed(db: Db) -> Result<()> {
    let schema = db.schema();
    schema.drop_table("images").await?;

    schema.drop_table_if_exists("images").await?;
    failure(schema.drop_table("images").await, ErrorKind::UndefinedTable);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_view_is_created_replaced_and_dropped(db: Db) -> Result<()> {
    insert_tags(&db).await?;
    let schema = db.schema();

    let second_tag = table("tags").filter(col("name").is_in(["b"]));
    schema.create_view("chosen", second_tag).await?;

    let first_tag = table("tags").filter(col("name").eq("a'"));
    schema.create_or_replace_view("chosen", first_tag).await?;

    assert_eq!(db.table("chosen").pluck::<i64>("id").await?, [1]);
    assert_eq!(schema.inspect().await?.views[0].name, "chosen");

    schema.drop_view("chosen").await?;
    schema.drop_view_if_exists("chosen").await
}

#[yorm_test::db(engines(postgres), migrator = "crate::FORUM")]
async fn a_materialized_view_keeps_its_rows_until_it_is_refreshed(db: Db) -> Result<()> {
    insert_tags(&db).await?;
    let schema = db.schema();
    schema
        .create_materialized_view("copy", table("tags"))
        .await?;

    db.table("tags").delete().await?;
    assert_eq!(db.table("copy").count().await?, 2);

    schema.refresh_materialized_view("copy").await?;
    assert_eq!(db.table("copy").count().await?, 0);

    schema.drop_materialized_view("copy").await
}

#[yorm_test::db(engines(mysql, sqlite), migrator = "crate::FORUM")]
async fn other_engines_refuse_a_materialized_view(db: Db) {
    let change = db.schema().create_materialized_view("copy", table("tags"));

    failure(change.await, ErrorKind::Unsupported);
}
