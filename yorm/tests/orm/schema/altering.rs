//! Changes to tables that have rows.

use yorm::prelude::*;
use yorm::schema::{ColumnType, TableBuilder};
use yorm::{Engine, ErrorKind, Result};

use super::{column_names, index_names, inspect_table};
use crate::failure;

async fn insert_a_post_with_a_comment(db: &Db) -> Result<()> {
    let user = row! { "email" => "ada@example.com" };
    let post = row! { "author_id" => 1, "title" => "Notes", "views" => 7 };
    let comment = row! { "post_id" => 1, "body" => "Fine" };

    db.table("users").insert(user).await?;
    db.table("posts").insert(post).await?;
    db.table("comments").insert(comment).await?;
    Ok(())
}

fn many_changes_to_posts(t: &mut TableBuilder) {
    t.drop_column("author_id");
    t.rename_column("title", "heading");
    t.string("heading").length(400).default("None").alter();
    t.big_integer("views").not_null().alter();
    t.big_integer("editor_id").unsigned().references("users");
    t.string("slug").not_null().default("s").unique();
    t.timestamps();
    t.drop_column("deleted_at");
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn many_changes_in_one_call_are_all_made(db: Db) -> Result<()> {
    insert_a_post_with_a_comment(&db).await?;

    let schema = db.schema();
    schema.alter_table("posts", many_changes_to_posts).await?;

    let posts = inspect_table(&db, "posts").await;
    let expected_columns = [
        "id",
        "heading",
        "views",
        "editor_id",
        "slug",
        "created_at",
        "updated_at",
    ];
    assert_eq!(column_names(&posts), expected_columns);

    let heading = posts.column("heading").unwrap();
    assert_eq!(heading.kind, ColumnType::String(400));
    assert!(heading.nullable);
    assert_eq!(posts.column("views").unwrap().default, None);

    assert_eq!(index_names(&posts), ["posts_slug_unique"]);
    assert_eq!(posts.foreign_keys.len(), 1);

    let missing_editor = db.table("posts").update(row! { "editor_id" => 9 });
    failure(missing_editor.await, ErrorKind::ForeignKey);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn many_changes_in_one_call_keep_the_rows_and_the_children(db: Db) -> Result<()> {
    insert_a_post_with_a_comment(&db).await?;

    let schema = db.schema();
    schema.alter_table("posts", many_changes_to_posts).await?;

    let post: Row = db.table("posts").one().await?;
    assert_eq!(post.get::<String>("heading")?, "Notes");
    assert_eq!(post.get::<i64>("views")?, 7);
    assert_eq!(db.table("comments").count().await?, 1);

    // The comment still belongs to the post, and so is deleted with it.
    db.table("posts").delete().await?;
    assert_eq!(db.table("comments").count().await?, 0);
    Ok(())
}

fn add_image_constraints(t: &mut TableBuilder) {
    t.big_integer("owner_id").unsigned();
    t.foreign("owner_id", "users", "id");
    t.index(["subject_type", "subject_id"]);
    t.unique("url").name("one_url");
    t.check(col("subject_id").gt(0)).name("positive");
    t.set_nullable("url", true);
}

fn drop_image_constraints(t: &mut TableBuilder) {
    t.set_nullable("url", false);
    t.drop_foreign("owner_id");
    t.drop_index(["subject_type", "subject_id"]);
    t.drop_index_named("one_url");
    t.drop_check("positive");
    t.drop_column("owner_id");
}

async fn insert_image_without_url(db: &Db, subject_id: i64) -> Result<u64> {
    let image = row! { "subject_type" => "a", "subject_id" => subject_id };
    db.table("images").insert(image).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_added_check_is_enforced(db: Db) -> Result<()> {
    let schema = db.schema();
    schema.alter_table("images", add_image_constraints).await?;

    failure(insert_image_without_url(&db, 0).await, ErrorKind::Check);
    insert_image_without_url(&db, 1).await?;
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn added_constraints_are_dropped_without_a_trace(db: Db) -> Result<()> {
    let schema = db.schema();
    let before = schema.inspect().await?;
    schema.alter_table("images", add_image_constraints).await?;

    // `url` cannot be required again while a row has none.
    insert_image_without_url(&db, 1).await?;
    let too_early = schema.alter_table("images", drop_image_constraints).await;
    assert!(too_early.is_err());

    db.table("images").delete().await?;
    schema.alter_table("images", drop_image_constraints).await?;
    assert_eq!(schema.inspect().await?, before);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_primary_key_is_replaced(db: Db) -> Result<()> {
    db.schema()
        .alter_table("posts_tags", |t| {
            t.set_nullable("weight", false);
            t.drop_primary();
            t.primary(["post_id", "weight"]);
        })
        .await?;

    let links = inspect_table(&db, "posts_tags").await;
    assert_eq!(links.key(), ["post_id", "weight"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_unique_key_is_dropped_from_under_a_foreign_key(db: Db) -> Result<()> {
    db.schema()
        .alter_table("profiles", |t| t.drop_unique("user_id"))
        .await?;

    let profiles = inspect_table(&db, "profiles").await;
    assert_eq!(profiles.indexes.len(), 0);
    assert_eq!(profiles.foreign_keys.len(), 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, sqlite), migrator = "crate::FORUM")]
async fn a_change_that_fails_halfway_changes_nothing(db: Db) -> Result<()> {
    insert_a_post_with_a_comment(&db).await?;
    let before = db.schema().inspect().await?;

    // The post has 7 views, and no user has that id.
    let change = db.schema().alter_table("posts", |t| {
        t.drop_column("title");
        t.foreign("views", "users", "id");
    });
    assert!(change.await.is_err());
    assert_eq!(db.schema().inspect().await?, before);

    // SQLite's foreign keys were off for the change, and must be on again.
    let missing_author = db.table("posts").update(row! { "author_id" => 9 });
    failure(missing_author.await, ErrorKind::ForeignKey);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_narrower_type_never_cuts_a_value(db: Db) -> Result<()> {
    insert_a_post_with_a_comment(&db).await?;

    // SQLite takes the new type, since it enforces no lengths. The others refuse it.
    let ignores_lengths = db.engine() == Engine::Sqlite;

    let to_varchar = db.schema().alter_table("posts", |t| {
        t.string("title").length(2).alter();
    });
    assert_eq!(to_varchar.await.is_ok(), ignores_lengths);

    let to_char = db.schema().alter_table("posts", |t| {
        t.specific_type("title", "char(2)").alter();
    });
    assert_eq!(to_char.await.is_ok(), ignores_lengths);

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

    let negative = db.table("stock").insert(row! { "amount" => -1 });
    failure(negative.await, ErrorKind::Check);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn no_value_is_invented_for_a_new_required_column(db: Db) -> Result<()> {
    insert_a_post_with_a_comment(&db).await?;

    let change = db.schema().alter_table("posts", |t| {
        t.date("due").not_null();
    });

    assert!(change.await.is_err());
    assert!(!db.schema().has_column("posts", "due").await?);
    assert!(db.table("comments").exists().await?);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn dropping_a_table_never_deletes_its_childrens_rows(db: Db) -> Result<()> {
    insert_a_post_with_a_comment(&db).await?;

    assert!(db.schema().drop_table("posts").await.is_err());
    assert!(db.table("comments").exists().await?);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_key_that_becomes_auto_increment_keeps_its_numbers(db: Db) -> Result<()> {
    db.raw("create table t (id int primary key, a int); insert into t values (0, 1), (7, 2)")
        .await?;
    let count_up = || {
        db.schema().alter_table("t", |t| {
            t.big_increments("id").alter();
        })
    };

    let mut expected = vec![0, 7, 8];
    if db.engine() == Engine::MySql {
        crate::refused(count_up().await, &["has 0 in `id`"]);
        db.raw("update t set id = 1 where id = 0").await?;
        expected[0] = 1;
    }
    count_up().await?;
    db.table("t").insert(row! { "a" => 3 }).await?;

    let ids: Vec<i64> = db.table("t").order_by("a").pluck("id").await?;
    assert_eq!(ids, expected);
    Ok(())
}

#[yorm_test::db(engines(postgres), migrations = false)]
async fn a_table_that_is_yet_to_be_made_can_be_added_to_and_then_altered(db: Db) -> Result<()> {
    let change = db.schema().alter_table("later", |t| {
        t.text("new");
        t.text("old").alter();
    });

    let statements = change.to_sql().await?.join("\n");
    assert!(
        statements.contains(r#"column "old" type text"#),
        "{statements}"
    );
    Ok(())
}
