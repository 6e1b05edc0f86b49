//! Factories, which make up values and parents.

use yorm::Result;
use yorm::prelude::*;

use super::{Comment, Post, User};

async fn check_factories_from_a_spawned_task() -> Result<()> {
    let task = tokio::spawn(async { Comment::factory().await });
    let comment = task.await.unwrap()?;
    assert_eq!(comment.body, "Remark 1");

    let post = comment
        .related(Comment::POST)
        .with(Post::AUTHOR)
        .first_or_fail()
        .await?;
    assert_eq!(post.title, "title 1");
    assert_eq!(post.author.get()?.unwrap().email, "user1@example.com");

    // The test's own task goes on counting where the spawned one stopped.
    assert_eq!(User::factory().await?.email, "user2@example.com");
    assert_eq!(User::count().await?, 2);
    Ok(())
}

#[yorm_test::db(rollback, engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn factories_make_parents_in_rollback_mode() -> Result<()> {
    check_factories_from_a_spawned_task().await
}

#[yorm_test::db(fresh, multi_thread, migrator = "crate::FORUM")]
async fn factories_make_parents_on_other_threads() -> Result<()> {
    check_factories_from_a_spawned_task().await
}
