//! The links of many-to-many relations.

use yorm::prelude::*;
use yorm::{ErrorKind, Result};

use super::{Post, Tag};
use crate::failure;

/// Creates the tags 1 to 3, and a post that is linked to some of them.
async fn post_with_tags(tag_ids: impl IntoIterator<Item = i64>) -> Result<Post> {
    let post = Post::factory().await?;
    Tag::create_many((0..3).map(|_| Tag::factory())).await?;

    post.links(Post::TAGS).attach(tag_ids).await?;
    Ok(post)
}

async fn linked_tag_ids(post: &Post) -> Result<Vec<i64>> {
    post.related(Post::TAGS)
        .order_by(Tag::ID)
        .pluck(Tag::ID)
        .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn attach_skips_links_that_exist_or_are_repeated() -> Result<()> {
    let post = post_with_tags([1]).await?;

    post.links(Post::TAGS).attach([1, 2, 2]).await?;

    assert_eq!(linked_tag_ids(&post).await?, [1, 2]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn sync_leaves_exactly_the_given_links() -> Result<()> {
    let post = post_with_tags([1, 2]).await?;

    post.links(Post::TAGS).sync([1, 3]).await?;

    assert_eq!(linked_tag_ids(&post).await?, [1, 3]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_sync_that_fails_changes_nothing() -> Result<()> {
    let post = post_with_tags([1, 3]).await?;

    let synced = post.links(Post::TAGS).sync([2, 99]).await;

    failure(synced, ErrorKind::ForeignKey);
    assert_eq!(linked_tag_ids(&post).await?, [1, 3]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_link_keeps_its_columns_through_attach_and_sync() -> Result<()> {
    let post = post_with_tags([]).await?;
    let columns = row! { "weight" => 9 };
    post.links(Post::TAGS).attach_with(1, columns).await?;

    post.links(Post::TAGS).attach([1, 2]).await?;
    post.links(Post::TAGS).sync([1, 3]).await?;

    let first_tag = Post::TAGS.with_pivot("weight").order_by(Tag::ID).limit(1);
    let loaded = Post::query().with(first_tag).first_or_fail().await?;
    assert_eq!(loaded.tags.get()?[0].pivot::<i32>("weight")?, 9);
    assert_eq!(loaded.to_json()?["tags"][0]["pivot"]["weight"], 9);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn detach_removes_only_the_given_links() -> Result<()> {
    let post = post_with_tags([1, 3]).await?;

    post.links(Post::TAGS).detach([1]).await?;

    assert_eq!(linked_tag_ids(&post).await?, [3]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn detach_all_removes_every_link() -> Result<()> {
    let post = post_with_tags([1, 3]).await?;

    post.links(Post::TAGS).detach_all().await?;

    assert!(linked_tag_ids(&post).await?.is_empty());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn create_related_links_the_new_record() -> Result<()> {
    let post = post_with_tags([3]).await?;

    post.create_related(Post::TAGS, Tag::create().name("new"))
        .await?;

    let used_tags = Tag::query().filter(Tag::POSTS.exists()).order_by(Tag::ID);
    assert_eq!(used_tags.pluck(Tag::ID).await?, [3, 4]);
    Ok(())
}
