//! The workloads with yorm's query builder.

use std::sync::Arc;

use async_trait::async_trait;
use yorm::prelude::*;

use crate::Result;
use crate::with_sqlx::{Comment, Post, User, grouped};
use crate::workload::{Answer, Library, answer, events, user};

struct Builder(Db);

pub async fn connect(url: &str) -> Result<Arc<dyn Library>> {
    Ok(Arc::new(Builder(Db::connect(url).await?)))
}

#[async_trait]
impl Library for Builder {
    async fn find(&self, id: i64) -> Result<Answer> {
        answer(
            vec![
                self.0
                    .table("users")
                    .filter(col("id").eq(id))
                    .one::<User>()
                    .await?,
            ],
            user!(),
        )
    }

    async fn load(&self, count: u64) -> Result<Answer> {
        answer(
            self.0
                .table("users")
                .order_by("id")
                .limit(count)
                .all_as::<User>()
                .await?,
            user!(),
        )
    }

    async fn join(&self, age: i32) -> Result<Answer> {
        let posts = self
            .0
            .table("posts")
            .join("users", col("users.id").eq(col("user_id")))
            .filter(col("age").eq(age))
            .order_by("posts.id");
        answer(
            posts
                .select(["title", "name"])
                .all_as::<(String, String)>()
                .await?,
            |pair| format!("{pair:?}"),
        )
    }

    async fn insert(&self, count: usize) -> Result<()> {
        self.0
            .table("events")
            .insert(events(count).map(
                |(name, score, note)| row! { "name" => name, "score" => score, "note" => note },
            ))
            .await?;
        Ok(())
    }

    async fn update(&self, note: String) -> Result<()> {
        self.0
            .table("users")
            .filter(col("id").eq(5000))
            .update(row! { "note" => note })
            .await?;
        Ok(())
    }

    async fn families(&self) -> Result<Answer> {
        let users: Vec<User> = self
            .0
            .table("users")
            .order_by("id")
            .limit(100)
            .all_as()
            .await?;
        let posts = self
            .0
            .table("posts")
            .filter(col("user_id").is_in(users.iter().map(|user| user.id)));
        let posts: Vec<Post> = posts.all_as().await?;
        let comments = self
            .0
            .table("comments")
            .filter(col("post_id").is_in(posts.iter().map(|post| post.id)));
        grouped(users, posts, comments.all_as::<Comment>().await?)
    }
}
