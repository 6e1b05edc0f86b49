//! JSON Lines, and the fixtures of Rails, Django and knex-yaml-schema.

use yorm::Result;
use yorm::prelude::*;

use super::{create_items, rows, seed};
use crate::refused;

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn json_lines_has_a_row_on_each_line(db: Db) -> Result<()> {
    seed(
        &db,
        &[("tags.jsonl", "{\"name\":\"a\"}\n\n{\"name\":\"b\"}\n")],
    )
    .await?;

    assert_eq!(rows(&db, "tags", &["id", "name"]).await?, ["1 a", "2 b"]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_sign_in_a_unicode_escape_is_refused(db: Db) {
    let outcome = seed(&db, &[("tags.jsonl", "{name:'a'}\n{name:'\\u+123'}")]).await;

    refused(outcome, &["tags.jsonl:2", "not a valid escape"]);
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn data_may_be_a_list_or_one_row(db: Db) -> Result<()> {
    let files = [
        ("a.yml", "Tags:\n  data:\n    name: a"),
        ("b.json", "{ tags: { data: { name: 'b' } } }"),
        (
            "c.json",
            "{ tags: { properties: {}, data: [{ name: 'c' }] } }",
        ),
    ];
    seed(&db, &files).await?;

    assert_eq!(rows(&db, "tags", &["name"]).await?, ["a", "b", "c"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn rails_fixtures_refer_to_each_other_by_label(db: Db) -> Result<()> {
    let users = "DEFAULTS: &defaults\n  email: $LABEL@example.com\n\
                 one:\n  <<: *defaults\n\
                 two:\n  <<: *defaults\n  id: 5";
    let posts = "first: { title: a, author: one }\nsecond: { title: b, author: ':two' }";
    seed(&db, &[("users.yml", users), ("posts.yml", posts)]).await?;

    // This is the id that Rails gives to `one`.
    let users = rows(&db, "users", &["id", "email"]).await?;
    assert_eq!(users, ["5 two@example.com", "980190962 one@example.com"]);

    let posts = rows(&db, "posts", &["title", "author_id"]).await?;
    assert_eq!(posts, ["a 980190962", "b 5"]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_rails_label_needs_no_foreign_key(db: Db) -> Result<()> {
    db.raw("create table marks (owner_id integer, owner_type text)")
        .await?;

    seed(&db, &[("marks.yml", "a:\n  owner: one (User)")]).await?;

    let marks = rows(&db, "marks", &["owner_id", "owner_type"]).await?;
    assert_eq!(marks, ["980190962 User"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_rails_fixture_gets_its_timestamps(db: Db) -> Result<()> {
    create_items(&db).await?;

    seed(&db, &[("items.yml", "a:\n  name: a")]).await?;

    let stamped = db.table("items").filter(col("created_at").is_not_null());
    assert_eq!(stamped.count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn erb_is_not_stored_as_text(db: Db) {
    let outcome = seed(&db, &[("tags.yml", "a:\n  name: <%= 1 + 1 %>")]).await;

    refused(outcome, &["tags.yml:2", "ERB"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_django_fixture_fills_its_models_and_their_links(db: Db) -> Result<()> {
    db.raw("create table posts_labels (post_id integer, tag_id integer)")
        .await?;

    let text = r#"[
        {"model": "forum.post", "pk": 3, "fields": {"title": "a", "author": 7, "labels": [8, 9]}},
        {"model": "forum.user", "pk": 7, "fields": {"email": "e", "groups": []}},
        {"model": "forum.post", "pk": 4, "fields": {"title": "b", "author": ["e"], "labels": []}}
    ]"#;
    seed(&db, &[("initial_data.json", text)]).await?;

    assert_eq!(
        rows(&db, "posts", &["id", "author_id"]).await?,
        ["3 7", "4 7"]
    );
    let links = rows(&db, "posts_labels", &["tag_id", "post_id"]).await?;
    assert_eq!(links, ["8 3", "9 3"]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn django_writes_bytes_in_base64(db: Db) -> Result<()> {
    create_items(&db).await?;

    let text = "- { model: shop.item, pk: 1, fields: { pic: AP8= } }";
    seed(&db, &[("shop.yaml", text)]).await?;

    let pictures: Vec<Vec<u8>> = db.table("items").pluck("pic").await?;
    assert_eq!(pictures, [[0, 255]]);
    Ok(())
}

#[yorm_test::db(engines(mysql, sqlite), migrator = "crate::FORUM")]
async fn a_django_fixture_is_stored_as_django_would_store_it(db: Db) -> Result<()> {
    db.raw("create table django_session (id char(32) primary key, age bigint)")
        .await?;

    let text = r#"[{
        "model": "sessions.session",
        "pk": "00000000-1111-2222-3333-444444444444",
        "fields": {"age": "-1 23:59:58.500000"}
    }]"#;
    seed(&db, &[("dump.json", text)]).await?;

    let sessions = rows(&db, "django_session", &["id", "age"]).await?;
    assert_eq!(sessions, ["00000000111122223333444444444444 -1500000"]);
    Ok(())
}
