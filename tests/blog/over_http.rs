//! The service, tested over HTTP.

use blog::models::{Category, Post, User};
use yorm::prelude::*;
use yorm::types::{JsonValue, json};

use crate::client::Blog;

fn new_post(author: &User, categories: [&str; 2]) -> JsonValue {
    json!({ "author_id": author.id, "title": "Notes", "categories": categories })
}

#[yorm_test::db]
async fn a_post_creates_the_categories_that_are_new() -> yorm::Result<()> {
    let blog = Blog::start().await;
    let ada = User::factory().await?;

    // The migrations made "General".
    let reply = blog
        .post("/posts", new_post(&ada, ["Rust", "General"]))
        .await;

    assert_eq!(reply.status, 201);
    assert_eq!(reply.body["categories"][1]["name"], "Rust");
    assert_eq!(Category::count().await?, 2);
    Ok(())
}

#[yorm_test::db]
async fn a_post_with_a_bad_category_leaves_nothing_behind() -> yorm::Result<()> {
    let blog = Blog::start().await;
    let ada = User::factory().await?;

    let reply = blog.post("/posts", new_post(&ada, ["Lost", ""])).await;

    assert_eq!(reply.status, 422);
    assert_eq!(Post::count().await?, 0);
    assert_eq!(Category::count().await?, 1);
    Ok(())
}

#[yorm_test::db]
async fn an_update_without_an_etag_gets_428() -> yorm::Result<()> {
    let blog = Blog::start().await;
    Post::factory().await?;

    let reply = blog.patch("/posts/1", None, json!({ "title": "A" })).await;

    assert_eq!(reply.status, 428);
    Ok(())
}

#[yorm_test::db]
async fn an_update_from_an_old_version_gets_412() -> yorm::Result<()> {
    let blog = Blog::start().await;
    Post::factory().await?;
    let original = blog.get("/posts/1").await;
    let etag = original.etag.as_deref();

    let first = blog.patch("/posts/1", etag, json!({ "title": "A" })).await;
    let second = blog.patch("/posts/1", etag, json!({ "title": "B" })).await;

    assert_eq!(first.status, 200);
    assert_eq!(second.status, 412);

    let shown = blog.get("/posts/1").await;
    assert_eq!(shown.etag, first.etag);
    assert_eq!(shown.body["title"], "A");
    Ok(())
}

#[yorm_test::db]
async fn a_password_hash_is_neither_accepted_nor_shown() {
    let blog = Blog::start().await;

    let with_hash = json!({ "email": "ada@example.com", "password_hash": "x" });
    let refused = blog.post("/users", with_hash).await;
    assert_eq!(refused.status, 422);

    let without_hash = json!({ "email": "ada@example.com" });
    let created = blog.post("/users", without_hash).await;
    assert_eq!(created.status, 201);
    assert_eq!(created.body.get("password_hash"), None);
}

#[yorm_test::db(rollback)]
async fn an_email_signs_up_only_once() {
    let blog = Blog::start().await;
    let ada = json!({ "email": "ada@example.com" });

    assert_eq!(blog.post("/users", ada.clone()).await.status, 201);
    assert_eq!(blog.post("/users", ada).await.status, 409);
}

#[yorm_test::db(rollback)]
async fn a_user_who_has_left_is_not_found() -> yorm::Result<()> {
    let blog = Blog::start().await;
    let ada = User::factory().await?;

    let reply = blog.delete("/users/1", Some(&ada.etag())).await;

    assert_eq!(reply.status, 204);
    assert_eq!(blog.get("/users/1").await.status, 404);
    Ok(())
}

#[yorm_test::db]
async fn a_page_of_posts_takes_three_queries() -> yorm::Result<()> {
    let blog = Blog::start().await;
    Post::create_many((0..25).map(|_| Post::factory())).await?;

    let reply = yorm_test::assert_queries(3, blog.get("/posts")).await;

    assert_eq!(reply.body["items"][0]["id"], 25);
    Ok(())
}

#[yorm_test::db]
async fn the_second_page_continues_the_first() -> yorm::Result<()> {
    let blog = Blog::start().await;
    Post::create_many((0..25).map(|_| Post::factory())).await?;

    let first = blog.get("/posts").await.body;
    let cursor = first["next"].as_str().unwrap();
    let second = blog.get(&format!("/posts?after={cursor}")).await.body;

    assert_eq!(second["items"][0]["id"], 5);
    assert_eq!(second["next"], JsonValue::Null);
    Ok(())
}

#[yorm_test::db]
async fn posts_can_be_listed_by_category() -> yorm::Result<()> {
    let blog = Blog::start().await;
    let filed = Post::factory().await?;
    filed.links(Post::CATEGORIES).attach([1]).await?;
    Post::factory().await?;

    let page = blog.get("/posts?category=General").await.body;

    assert_eq!(page["items"].as_array().unwrap().len(), 1);
    assert_eq!(page["items"][0]["id"], filed.id);
    Ok(())
}
