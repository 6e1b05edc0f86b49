//! Relations and trees.

use yorm::prelude::*;
use yorm::{ErrorKind, Result};
use yorm_test::assert_queries;

use super::*;
use crate::{failure, refused};

/// Three users. The first has the posts 1 to 3, the second the post 4, and each post has two comments.
async fn fill() -> Result<Vec<User>> {
    let users = User::create_many([(); 3].map(|()| User::factory())).await?;
    for author in [0, 0, 0, 1] {
        let post = users[author]
            .create_related(User::POSTS, Post::factory())
            .await?;
        Comment::create_many([(); 2].map(|()| Comment::factory().post_id(post.id))).await?;
    }
    Ok(users)
}

fn post_ids(users: &[User]) -> Result<Vec<Vec<i64>>> {
    users
        .iter()
        .map(|user| user.posts.get()?.pluck(Post::ID))
        .collect()
}

fn users() -> yorm::model::ModelQuery<User> {
    User::query().order_by(User::ID)
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn eager_loads_take_one_query_each_and_a_limit_is_for_each_parent() -> Result<()> {
    let mut plain = fill().await?;
    plain[1]
        .create_related(User::PROFILE, Profile::create().city("Oslo"))
        .await?;
    refused(
        users().with(User::POSTS).with(User::POSTS).all().await,
        &["twice"],
    );
    failure(plain[0].posts.get(), ErrorKind::NotLoaded);
    let newest = User::POSTS
        .order_by(Post::ID.desc())
        .limit(2)
        .with(Post::COMMENTS.limit(1))
        .with(Post::AUTHOR);
    let loaded = assert_queries(5, users().with(newest).with(User::PROFILE).all()).await?;
    assert_eq!(post_ids(&loaded)?, [vec![3, 2], vec![4], vec![]]);
    let post = &loaded[0].posts.get()?[0];
    assert_eq!(
        (
            post.comments.get()?.pluck(Comment::ID)?,
            post.author.get()?.unwrap().id
        ),
        (vec![5], 1)
    );
    assert_eq!(
        (
            loaded[0].profile.get()?,
            loaded[1].profile.get()?.unwrap().city.as_str()
        ),
        (None, "Oslo")
    );
    assert_queries(
        1,
        plain.load(User::POSTS.filter(Post::ID.eq(1)).or_filter(Post::ID.eq(4))),
    )
    .await?;
    assert_eq!(post_ids(&plain)?, [vec![1], vec![4], vec![]]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn what_was_loaded_is_cloned_compared_printed_and_serialized_with_its_record() -> Result<()> {
    let bare = fill().await?.remove(1);
    let mut loaded = bare.clone();
    loaded.load(User::POSTS.counted()).await?;
    assert_eq!(
        (
            &loaded.to_json()?["posts_count"],
            loaded.to_json()?.get("posts")
        ),
        (&1.into(), None)
    );
    loaded.load(User::POSTS).await?;
    loaded.load(User::PROFILE).await?;
    let mut edited = loaded.clone();
    assert!(edited == loaded && loaded != bare);
    edited.posts.get_mut()?[0].title = "Edited".into();
    assert!(edited != loaded);
    assert!(
        format!("{edited:?}").contains(r#"HasMany([Post { id: 4, author_id: 2, title: "Edited""#)
    );
    let json = edited.to_json()?;
    assert_eq!(
        (&json["posts"][0]["title"], &json["posts_count"]),
        (&"Edited".into(), &1.into())
    );
    assert_eq!(
        (json.get("profile"), json.get("comments")),
        (Some(&serde_json::Value::Null), None)
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn relations_filter_count_and_respect_soft_deletes() -> Result<()> {
    let all = fill().await?;
    Post::query()
        .filter(Post::ID.is_in([1, 4]))
        .delete()
        .await?;
    assert_eq!(
        users().filter(User::POSTS.exists()).pluck(User::ID).await?,
        [1]
    );
    assert_eq!(
        users()
            .filter(!User::POSTS.with_trashed().exists())
            .pluck(User::ID)
            .await?,
        [3]
    );
    assert_eq!(
        users()
            .filter(User::COMMENTS.count().eq(4))
            .pluck(User::ID)
            .await?,
        [1]
    );
    let loaded = users()
        .with(User::POSTS.counted())
        .with(User::COMMENTS.order_by(Comment::ID))
        .all()
        .await?;
    assert_eq!(
        loaded
            .iter()
            .map(|user| user.posts.count())
            .collect::<Result<Vec<_>>>()?,
        [2, 0, 0]
    );
    assert_eq!(loaded[0].comments.get()?.pluck(Comment::ID)?, [3, 4, 5, 6]);
    assert_eq!(
        all[1]
            .related(User::POSTS)
            .with_trashed()
            .filter(Post::ID.eq(1))
            .or_filter(Post::ID.eq(4))
            .pluck(Post::ID)
            .await?,
        [4]
    );
    assert_eq!(
        Comment::query()
            .with(Comment::POST)
            .first_or_fail()
            .await?
            .post
            .get()?,
        None
    );
    assert_eq!(all[0].related(User::COMMENTS).delete().await?, 4);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn links_are_attached_detached_and_synced_as_a_whole() -> Result<()> {
    let post = Post::factory().await?;
    Tag::create_many([(); 3].map(|()| Tag::factory())).await?;
    let (links, linked) = (
        || post.links(Post::TAGS),
        || post.related(Post::TAGS).order_by(Tag::ID).pluck(Tag::ID),
    );
    links().attach_with(1, row! { "weight" => 9 }).await?;
    links().attach([1, 2, 2]).await?;
    links().sync([1, 3]).await?;
    failure(links().sync([2, 99]).await, ErrorKind::ForeignKey);
    assert_eq!(linked().await?, [1, 3]);
    let loaded = Post::query()
        .with(Post::TAGS.with_pivot("weight").order_by(Tag::ID).limit(1))
        .first_or_fail()
        .await?;
    assert_eq!(loaded.tags.get()?[0].pivot::<i32>("weight")?, 9);
    assert_eq!(loaded.to_json()?["tags"][0]["pivot"]["weight"], 9);
    links().detach([1]).await?;
    post.create_related(Post::TAGS, Tag::create().name("new"))
        .await?;
    assert_eq!(
        Tag::query()
            .filter(Tag::POSTS.exists())
            .order_by(Tag::ID)
            .pluck(Tag::ID)
            .await?,
        [3, 4]
    );
    links().detach_all().await?;
    assert!(linked().await?.is_empty());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn polymorphic_relations_go_both_ways() -> Result<()> {
    let (post, user) = (Post::factory().await?, User::find_or_fail(1).await?);
    post.create_related(Post::IMAGES, Image::create().url("post.png"))
        .await?;
    user.create_related(User::PORTRAIT, Image::create().url("user.png"))
        .await?;
    let loaded = Post::query()
        .with(Post::IMAGES)
        .with(Post::AUTHOR.with(User::PORTRAIT))
        .first_or_fail()
        .await?;
    assert_eq!(loaded.images.get()?.pluck(Image::URL)?, ["post.png"]);
    assert_eq!(
        loaded.author.get()?.unwrap().portrait.get()?.unwrap().url,
        "user.png"
    );
    let images = assert_queries(
        3,
        Image::query()
            .order_by(Image::ID)
            .with(Image::SUBJECT)
            .all(),
    )
    .await?;
    assert_eq!(
        [images[0].subject.get()?, images[1].subject.get()?],
        [Some(&Subject::Post(post)), Some(&Subject::User(user))]
    );
    Image::query()
        .update([Image::SUBJECT_TYPE.set("tags")])
        .await?;
    refused(
        Image::query().with(Image::SUBJECT).all().await,
        &["`tags`", "no variant"],
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_tree_is_walked_both_ways_and_a_cycle_ends_the_walk() -> Result<()> {
    let mut all = Vec::new();
    for parent in [None, Some(1), Some(2), Some(1), None] {
        all.push(Category::factory().parent_id(parent).await?);
    }
    let ids =
        |query: yorm::model::ModelQuery<Category>| query.order_by(Category::ID).pluck(Category::ID);
    assert_eq!(
        (ids(Category::roots()).await?, ids(all[0].children()).await?),
        (vec![1, 5], vec![2, 4])
    );
    assert_eq!(
        ids(Category::query().filter(Category::BRANCHES.exists())).await?,
        [1, 2]
    );
    assert_eq!(
        ids(all[0]
            .children()
            .filter(Category::ID.eq(2))
            .or_filter(Category::ID.eq(5)))
        .await?,
        [2]
    );
    for _ in 0..2 {
        assert_eq!(
            (
                ids(all[0].descendants()).await?,
                all[2].ancestors().await?.pluck(Category::ID)?
            ),
            (vec![2, 3, 4], vec![2, 1])
        );
        all[0].parent_id = Some(3);
        all[0].save().await?;
    }
    all[2].load(Category::PARENT.with(Category::PARENT)).await?;
    assert_eq!(all[2].parent.get()?.unwrap().parent.get()?.unwrap().id, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_eager_load_may_pass_the_limit_on_bindings() -> Result<()> {
    Category::insert_many((1..=66_000).map(|id| {
        Category::create()
            .id(id)
            .name("")
            .parent_id(Some(id - 1).filter(|_| id > 65_990))
    }))
    .await?;
    let all = assert_queries(2, Category::query().with(Category::BRANCHES).all()).await?;
    assert_eq!(
        all.iter()
            .map(|category| category.branches.count())
            .sum::<Result<u64>>()?,
        10
    );
    Ok(())
}
