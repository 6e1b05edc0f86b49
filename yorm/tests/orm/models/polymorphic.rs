//! Relations to a record of any of several models.

use yorm::Result;
use yorm::prelude::*;
use yorm_test::assert_queries;

use super::{Image, Post, Subject, User};
use crate::refused;

/// Creates a post and its author, which both have the key 1, and an image of each.
async fn create_images() -> Result<(Post, User)> {
    let post = Post::factory().await?;
    let user = User::find_or_fail(1).await?;

    post.create_related(Post::IMAGES, Image::create().url("post.png"))
        .await?;
    user.create_related(User::PORTRAIT, Image::create().url("user.png"))
        .await?;
    Ok((post, user))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn each_model_loads_only_the_records_that_name_its_table() -> Result<()> {
    create_images().await?;

    let post = Post::query()
        .with(Post::IMAGES)
        .with(Post::AUTHOR.with(User::PORTRAIT))
        .first_or_fail()
        .await?;

    assert_eq!(post.images.get()?.pluck(Image::URL)?, ["post.png"]);
    let author = post.author.get()?.unwrap();
    assert_eq!(author.portrait.get()?.unwrap().url, "user.png");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_morph_to_is_loaded_with_one_query_for_each_model() -> Result<()> {
    let (post, user) = create_images().await?;

    let query = Image::query().order_by(Image::ID).with(Image::SUBJECT);
    let images = assert_queries(3, query.all()).await?;

    assert_eq!(images[0].subject.get()?, Some(&Subject::Post(post)));
    assert_eq!(images[1].subject.get()?, Some(&Subject::User(user)));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_table_without_a_variant_is_an_error() -> Result<()> {
    create_images().await?;
    Image::query()
        .update([Image::SUBJECT_TYPE.set("tags")])
        .await?;

    let images = Image::query().with(Image::SUBJECT).all().await;

    refused(images, &["`tags`", "no variant"]);
    Ok(())
}
