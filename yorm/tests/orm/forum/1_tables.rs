//! The tables of a small forum, which most of the suite runs on.

use yorm::prelude::*;
use yorm::schema::Action;

pub(crate) async fn up(db: &Db) -> yorm::Result<()> {
    create_users(db).await?;
    create_profiles(db).await?;
    create_posts(db).await?;
    create_comments(db).await?;
    create_tags(db).await?;
    create_posts_tags(db).await?;
    create_images(db).await?;
    create_categories(db).await
}

pub(crate) async fn down(db: &Db) -> yorm::Result<()> {
    // Each table is dropped before those that it refers to.
    let tables = [
        "categories",
        "images",
        "posts_tags",
        "tags",
        "comments",
        "posts",
        "profiles",
        "users",
    ];

    for table in tables {
        db.schema().drop_table(table).await?;
    }
    Ok(())
}

async fn create_users(db: &Db) -> yorm::Result<()> {
    db.schema()
        .create_table("users", |t| {
            t.big_increments("id");
            t.string("email").not_null().unique();
            t.string("name");
            t.integer("age");
            t.check(col("age").ge(0)).name("age_is_positive");
            t.string("password_hash");
            t.text("biography");
            t.jsonb("settings");
            t.enumeration("role", ["member", "site_admin"])
                .not_null()
                .default("member");
            t.integer("version").not_null().default(1);
            t.timestamps();
            t.datetime("deleted_at").precision(6);
        })
        .await
}

/// A user has at most one.
async fn create_profiles(db: &Db) -> yorm::Result<()> {
    db.schema()
        .create_table("profiles", |t| {
            t.big_increments("id");
            t.big_integer("user_id")
                .unsigned()
                .not_null()
                .unique()
                .references("users");
            t.string("city").not_null();
        })
        .await
}

async fn create_posts(db: &Db) -> yorm::Result<()> {
    db.schema()
        .create_table("posts", |t| {
            t.big_increments("id");
            t.big_integer("author_id")
                .unsigned()
                .not_null()
                .references("users");
            t.string("title").not_null();
            t.integer("views").not_null().default(0);
            t.datetime("deleted_at").precision(6);
        })
        .await
}

async fn create_comments(db: &Db) -> yorm::Result<()> {
    db.schema()
        .create_table("comments", |t| {
            t.big_increments("id");
            t.big_integer("post_id")
                .unsigned()
                .not_null()
                .references("posts")
                .on_delete(Action::Cascade);
            t.string("body").not_null();
        })
        .await
}

async fn create_tags(db: &Db) -> yorm::Result<()> {
    db.schema()
        .create_table("tags", |t| {
            t.big_increments("id");
            t.string("name").not_null().unique();
            t.integer("uses").not_null().default(0);
        })
        .await
}

/// Joins posts to tags, and has a column of its own.
async fn create_posts_tags(db: &Db) -> yorm::Result<()> {
    db.schema()
        .create_table("posts_tags", |t| {
            t.big_integer("post_id")
                .unsigned()
                .not_null()
                .references("posts");
            t.big_integer("tag_id")
                .unsigned()
                .not_null()
                .references("tags");
            t.integer("weight");
            t.primary(["post_id", "tag_id"]);
        })
        .await
}

/// An image belongs to a row of any table, which `subject_type` and `subject_id` name.
async fn create_images(db: &Db) -> yorm::Result<()> {
    db.schema()
        .create_table("images", |t| {
            t.big_increments("id");
            t.string("subject_type").not_null();
            t.big_integer("subject_id").not_null();
            t.string("url").not_null();
        })
        .await
}

/// Categories form a tree.
async fn create_categories(db: &Db) -> yorm::Result<()> {
    db.schema()
        .create_table("categories", |t| {
            t.big_increments("id");
            t.big_integer("parent_id")
                .unsigned()
                .references("categories");
            t.string("name").not_null();
        })
        .await
}
