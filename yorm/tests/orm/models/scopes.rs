//! A model's conditions, after its query has become a plain one.

use yorm::prelude::*;
use yorm::{Query, Result};

use super::{Post, User};

/// A user whose posts are 1, 2 and the deleted 3. The post 4 is someone else's.
async fn author() -> Result<User> {
    let author = User::factory().await?;
    for title in ["a", "b", "b"] {
        Post::create().author_id(author.id).title(title).await?;
    }

    Post::find_or_fail(3).await?.delete().await?;
    Post::factory().title("b").await?;
    Ok(author)
}

fn titled_a_or_b(posts: Query) -> Query {
    posts
        .filter(Post::TITLE.eq("a"))
        .or_filter(Post::TITLE.eq("b"))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_or_filter_after_select_finds_no_deleted_or_foreign_row() -> Result<()> {
    let ids = author().await?.related(User::POSTS).select(Post::ID);

    let found: Vec<i64> = titled_a_or_b(ids).order_by("id").all_as().await?;
    assert_eq!(found, [1, 2]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_plain_update_keeps_the_scopes() -> Result<()> {
    let posts = titled_a_or_b(author().await?.related(User::POSTS).into());
    let joined = posts
        .clone()
        .join("users", User::ID.expr().eq(Post::AUTHOR_ID.expr()));

    assert_eq!(posts.clone().increment("views", 1).await?, 2);
    assert_eq!(posts.clone().limit(9).increment("views", 1).await?, 2);
    assert_eq!(joined.increment("views", 1).await?, 2);
    assert_eq!(posts.increment("views", 1).returning("id").await?.len(), 2);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_plain_delete_keeps_the_scopes() -> Result<()> {
    let posts = titled_a_or_b(author().await?.related(User::POSTS).into());

    assert_eq!(posts.delete().await?, 2);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_scoped_query_cannot_truncate_its_table() -> Result<()> {
    crate::refused(
        Query::from(Post::query()).truncate().await,
        &["would be lost"],
    );
    Ok(())
}
