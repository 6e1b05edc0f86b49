//! Changes to tables that have rows.

use yorm::prelude::*;
use yorm::schema::ColumnType;
use yorm::{Engine, ErrorKind, Result};

use super::{column_names, described, index_names};
use crate::failure;

async fn fill(db: &Db) -> Result<u64> {
    db.table("users")
        .insert(row! { "email" => "ada@example.com" })
        .await?;
    db.table("posts")
        .insert(row! { "author_id" => 1, "title" => "Notes", "views" => 7 })
        .await?;
    db.table("comments")
        .insert(row! { "post_id" => 1, "body" => "Fine" })
        .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn many_changes_in_one_call_keep_the_rows_and_the_children(db: Db) -> Result<()> {
    fill(&db).await?;
    db.schema()
        .alter_table("posts", |t| {
            t.drop_column("author_id");
            t.rename_column("title", "heading");
            t.string("heading").length(400).default("None").alter();
            t.big_integer("views").not_null().alter();
            t.big_integer("editor_id").unsigned().references("users");
            t.string("slug").not_null().default("s").unique();
            t.timestamps();
            t.drop_column("deleted_at");
        })
        .await?;
    let posts = described(&db, "posts").await;
    assert_eq!(
        column_names(&posts),
        [
            "id",
            "heading",
            "views",
            "editor_id",
            "slug",
            "created_at",
            "updated_at"
        ]
    );
    assert_eq!(
        (
            &posts.columns[1].kind,
            posts.columns[1].nullable,
            &posts.columns[2].default
        ),
        (&ColumnType::String(400), true, &None)
    );
    assert_eq!(
        (index_names(&posts), posts.foreign_keys.len()),
        (vec!["posts_slug_unique"], 1)
    );
    assert_eq!(
        db.table("posts")
            .select(["heading", "views"])
            .one::<(String, i64)>()
            .await?,
        ("Notes".into(), 7)
    );
    assert_eq!(db.table("comments").count().await?, 1);
    failure(
        db.table("posts").update(row! { "editor_id" => 9 }).await,
        ErrorKind::ForeignKey,
    );
    db.table("posts").delete().await?;
    assert_eq!(db.table("comments").count().await?, 0);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn constraints_are_added_and_dropped(db: Db) -> Result<()> {
    let before = db.schema().inspect().await?;
    db.schema()
        .alter_table("images", |t| {
            t.big_integer("owner_id").unsigned();
            t.foreign("owner_id", "users", "id");
            t.index(["subject_type", "subject_id"]);
            t.unique("url").name("one_url");
            t.check(col("subject_id").gt(0)).name("positive");
            t.set_nullable("url", true);
        })
        .await?;
    let add = |id: i64| {
        db.table("images")
            .insert(row! { "subject_type" => "a", "subject_id" => id })
    };
    failure(add(0).await, ErrorKind::Check);
    add(1).await?;
    let undo = || {
        db.schema().alter_table("images", |t| {
            t.set_nullable("url", false);
            t.drop_foreign("owner_id");
            t.drop_index(["subject_type", "subject_id"]);
            t.drop_index_named("one_url");
            t.drop_check("positive");
            t.drop_column("owner_id");
        })
    };
    assert!(undo().await.is_err());
    db.table("images").delete().await?;
    undo().await?;
    assert_eq!(db.schema().inspect().await?, before);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn keys_are_replaced_and_a_unique_key_under_a_foreign_key_is_dropped(db: Db) -> Result<()> {
    db.schema()
        .alter_table("posts_tags", |t| {
            t.set_nullable("weight", false);
            t.drop_primary();
            t.primary(["post_id", "weight"]);
        })
        .await?;
    assert_eq!(
        described(&db, "posts_tags").await.key(),
        ["post_id", "weight"]
    );
    db.schema()
        .alter_table("profiles", |t| t.drop_unique("user_id"))
        .await?;
    let profiles = described(&db, "profiles").await;
    assert_eq!(
        (profiles.indexes.len(), profiles.foreign_keys.len()),
        (0, 1)
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, sqlite), migrator = "crate::FORUM")]
async fn a_change_that_fails_halfway_changes_nothing(db: Db) -> Result<()> {
    fill(&db).await?;
    let before = db.schema().inspect().await?;
    let change = db.schema().alter_table("posts", |t| {
        t.drop_column("title");
        t.foreign("views", "users", "id");
    });
    assert!(change.await.is_err());
    assert_eq!(db.schema().inspect().await?, before);
    failure(
        db.table("posts").update(row! { "author_id" => 9 }).await,
        ErrorKind::ForeignKey,
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_narrower_type_never_cuts_a_value(db: Db) -> Result<()> {
    fill(&db).await?;
    let narrowed = db
        .schema()
        .alter_table("posts", |t| {
            t.string("title").length(2).alter();
        })
        .await;
    let fixed = db
        .schema()
        .alter_table("posts", |t| {
            t.specific_type("title", "char(2)").alter();
        })
        .await;
    assert_eq!(
        [narrowed.is_ok(), fixed.is_ok()],
        [db.engine() == Engine::Sqlite; 2]
    );
    assert_eq!(db.table("posts").pluck::<String>("title").await?, ["Notes"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_columns_own_check_outlives_changes_to_the_column(db: Db) -> Result<()> {
    db.raw("create table stock (size int check (size > 0))")
        .await?;
    db.schema()
        .alter_table("stock", |t| {
            t.set_nullable("size", false);
            t.rename_column("size", "amount");
            t.big_integer("amount").alter();
        })
        .await?;
    failure(
        db.table("stock").insert(row! { "amount" => -1 }).await,
        ErrorKind::Check,
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn no_value_is_invented_and_no_child_is_deleted(db: Db) -> Result<()> {
    fill(&db).await?;
    assert!(
        db.schema()
            .alter_table("posts", |t| {
                t.date("due").not_null();
            })
            .await
            .is_err()
    );
    assert!(db.schema().drop_table("posts").await.is_err());
    assert!(!db.schema().has_column("posts", "due").await? && db.table("comments").exists().await?);
    Ok(())
}
