//! Loading, counting and filtering by relations.

use yorm::model::ModelQuery;
use yorm::prelude::*;
use yorm::types::json;
use yorm::{ErrorKind, Expr, Result};
use yorm_test::assert_queries;

use super::{Category, Comment, Post, Profile, User};
use crate::{failure, refused};

/// Creates three users. The first has the posts 1 to 3, the second has the post 4, and each post
/// has two comments.
async fn create_forum() -> Result<Vec<User>> {
    let users = User::create_many((0..3).map(|_| User::factory())).await?;

    for author in [&users[0], &users[0], &users[0], &users[1]] {
        let post = author.create_related(User::POSTS, Post::factory()).await?;
        Comment::create_many((0..2).map(|_| Comment::factory().post_id(post.id))).await?;
    }
    Ok(users)
}

/// Like `create_forum`, and soft-deletes the first user's first post and the second's only one.
async fn create_forum_with_deleted_posts() -> Result<Vec<User>> {
    let users = create_forum().await?;
    Post::query()
        .filter(Post::ID.is_in([1, 4]))
        .delete()
        .await?;
    Ok(users)
}

/// The second user of a new forum, with its posts counted and loaded, and its profile loaded.
async fn user_with_loaded_relations() -> Result<User> {
    let mut user = create_forum().await?.remove(1);

    user.load(User::POSTS.counted()).await?;
    user.load(User::POSTS).await?;
    user.load(User::PROFILE).await?;
    Ok(user)
}

fn users_by_id() -> ModelQuery<User> {
    User::query().order_by(User::ID)
}

async fn user_ids_where(condition: Expr) -> Result<Vec<i64>> {
    users_by_id().filter(condition).pluck(User::ID).await
}

fn loaded_post_ids(users: &[User]) -> Result<Vec<Vec<i64>>> {
    users
        .iter()
        .map(|user| user.posts.get()?.pluck(Post::ID))
        .collect()
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn reading_a_relation_that_was_not_loaded_is_an_error() -> Result<()> {
    let users = create_forum().await?;

    failure(users[0].posts.get(), ErrorKind::NotLoaded);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_relation_that_is_given_twice_is_refused() -> Result<()> {
    let query = users_by_id().with(User::POSTS).with(User::POSTS);

    refused(query.all().await, &["twice"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn each_loaded_relation_takes_one_query() -> Result<()> {
    let created = create_forum().await?;
    let profile = Profile::create().city("Oslo");
    created[1].create_related(User::PROFILE, profile).await?;

    let posts = User::POSTS
        .order_by(Post::ID.desc())
        .limit(2)
        .with(Post::COMMENTS.limit(1))
        .with(Post::AUTHOR);
    let query = users_by_id().with(posts).with(User::PROFILE);
    let users = assert_queries(5, query.all()).await?;

    assert_eq!(users[0].posts.get()?[0].author.get()?.unwrap().id, 1);
    assert_eq!(users[0].profile.get()?, None);
    assert_eq!(users[1].profile.get()?.unwrap().city, "Oslo");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_limit_applies_to_each_parent() -> Result<()> {
    create_forum().await?;

    let newest_posts = User::POSTS
        .order_by(Post::ID.desc())
        .limit(2)
        .with(Post::COMMENTS.limit(1));
    let users = users_by_id().with(newest_posts).all().await?;

    assert_eq!(loaded_post_ids(&users)?, [vec![3, 2], vec![4], vec![]]);
    let newest_post = &users[0].posts.get()?[0];
    assert_eq!(newest_post.comments.get()?.pluck(Comment::ID)?, [5]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_filtered_relation_is_loaded_onto_a_list_with_one_query() -> Result<()> {
    let mut users = create_forum().await?;

    let posts = User::POSTS.filter(Post::ID.eq(1)).or_filter(Post::ID.eq(4));
    assert_queries(1, users.load(posts)).await?;

    assert_eq!(loaded_post_ids(&users)?, [vec![1], vec![4], vec![]]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_counted_relation_is_serialized_as_its_count_alone() -> Result<()> {
    let mut user = create_forum().await?.remove(1);

    user.load(User::POSTS.counted()).await?;

    let json = user.to_json()?;
    assert_eq!(json["posts_count"], json!(1));
    assert_eq!(json.get("posts"), None);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn loaded_relations_are_cloned_and_compared_with_their_record() -> Result<()> {
    let loaded = user_with_loaded_relations().await?;
    assert_ne!(loaded, User::find_or_fail(loaded.id).await?);

    let mut copy = loaded.clone();
    assert_eq!(copy, loaded);

    copy.posts.get_mut()?[0].title = "Edited".into();
    assert_ne!(copy, loaded);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn loaded_relations_are_printed_with_their_record() -> Result<()> {
    let mut user = user_with_loaded_relations().await?;
    user.posts.get_mut()?[0].title = "Edited".into();

    let printed = format!("{user:?}");

    let expected = r#"HasMany([Post { id: 4, author_id: 2, title: "Edited""#;
    assert!(printed.contains(expected), "{printed}");
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn loaded_relations_are_serialized_with_their_record() -> Result<()> {
    let mut user = user_with_loaded_relations().await?;
    user.posts.get_mut()?[0].title = "Edited".into();

    let json = user.to_json()?;

    assert_eq!(json["posts"][0]["title"], json!("Edited"));
    assert_eq!(json["posts_count"], json!(1));
    assert_eq!(json.get("profile"), Some(&json!(null)));
    assert_eq!(json.get("comments"), None);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn exists_sees_deleted_records_only_with_trashed() -> Result<()> {
    create_forum_with_deleted_posts().await?;

    let has_posts = User::POSTS.exists();
    assert_eq!(user_ids_where(has_posts).await?, [1]);

    let never_had_posts = !User::POSTS.with_trashed().exists();
    assert_eq!(user_ids_where(never_had_posts).await?, [3]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn counted_leaves_out_deleted_records() -> Result<()> {
    create_forum_with_deleted_posts().await?;

    let users = users_by_id().with(User::POSTS.counted()).all().await?;

    let counts: Result<Vec<_>> = users.iter().map(|user| user.posts.count()).collect();
    assert_eq!(counts?, [2, 0, 0]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_relation_does_not_go_through_deleted_records() -> Result<()> {
    let created = create_forum_with_deleted_posts().await?;

    assert_eq!(user_ids_where(User::COMMENTS.count().eq(4)).await?, [1]);

    let comments = User::COMMENTS.order_by(Comment::ID);
    let users = users_by_id().with(comments).all().await?;
    assert_eq!(users[0].comments.get()?.pluck(Comment::ID)?, [3, 4, 5, 6]);

    assert_eq!(created[0].related(User::COMMENTS).delete().await?, 4);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_or_filter_does_not_reveal_the_records_of_another_parent() -> Result<()> {
    let users = create_forum_with_deleted_posts().await?;

    let posts = users[1]
        .related(User::POSTS)
        .with_trashed()
        .filter(Post::ID.eq(1))
        .or_filter(Post::ID.eq(4));

    assert_eq!(posts.pluck(Post::ID).await?, [4]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn belonging_to_a_deleted_record_loads_as_none() -> Result<()> {
    create_forum_with_deleted_posts().await?;

    let comment = Comment::query().with(Comment::POST).first_or_fail().await?;

    assert_eq!(comment.post.get()?, None);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_eager_load_may_pass_the_limit_on_bindings() -> Result<()> {
    // No engine takes more than 65,535 bindings. Only the last ten categories have a parent.
    let drafts = (1..=66_000).map(|id| {
        let parent_id = if id > 65_990 { Some(id - 1) } else { None };
        Category::create().id(id).name("").parent_id(parent_id)
    });
    Category::insert_many(drafts).await?;

    let query = Category::query().with(Category::BRANCHES);
    let categories = assert_queries(2, query.all()).await?;

    let mut branches = 0;
    for category in &categories {
        branches += category.branches.count()?;
    }
    assert_eq!(branches, 10);
    Ok(())
}
