//! Counts and slices of relations, where a join repeats their rows.

use yorm::model::Relation;
use yorm::prelude::*;
use yorm::{Engine, Result};
use yorm_test::TestDb;

use super::{Comment, Post, Profile, User};

/// Adds a user with three posts, each of which has two comments.
async fn add_commented_posts() -> Result<User> {
    let user = User::factory().await?;

    for _ in 0..3 {
        let post = Post::factory().author_id(user.id).await?;
        Comment::factory().post_id(post.id).await?;
        Comment::factory().post_id(post.id).await?;
    }
    Ok(user)
}

fn post_for_each_comment() -> Relation<User, HasMany<Post>> {
    User::POSTS.join("comments", col("comments.post_id").eq(col("posts.id")))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_limit_counts_distinct_records() -> Result<()> {
    let mut user = add_commented_posts().await?;
    let newest = post_for_each_comment().distinct().order_by(Post::ID.desc());

    user.load(newest.offset(1).limit(5)).await?;
    assert_eq!(user.posts.get()?.pluck(Post::ID)?, [2, 1]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_distinct_or_grouped_relation_counts_each_record_once() -> Result<()> {
    let mut user = add_commented_posts().await?;
    let distinct = post_for_each_comment().distinct();
    let grouped = post_for_each_comment().group_by((Post::ID, Post::AUTHOR_ID));

    for posts in [distinct, grouped] {
        user.load(posts.clone().counted()).await?;
        assert_eq!(user.posts.count()?, 3);
        assert_eq!(User::query().filter(posts.count().eq(3)).count().await?, 1);
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_relation_to_one_record_keeps_its_count() -> Result<()> {
    Profile::factory().await?;
    User::factory().await?;

    let users = User::query()
        .order_by(User::ID)
        .with(User::PROFILE.counted())
        .all()
        .await?;
    assert_eq!(users[0].profile.count()?, 1);
    assert_eq!(users[1].profile.count()?, 0);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_relation_is_counted_on_its_own_database() -> Result<()> {
    let mut user = add_commented_posts().await?;
    let empty = TestDb::builder()
        .engine(Engine::Sqlite)
        .migrations(&crate::FORUM)
        .create()
        .await?;

    user.load(User::POSTS.on(&empty.db()).counted()).await?;
    assert_eq!(user.posts.count()?, 0);
    Ok(())
}
