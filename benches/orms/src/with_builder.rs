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
        let query = self.0.table("users").filter(col("id").eq(id));
        answer(vec![query.one::<User>().await?], user!())
    }

    async fn load(&self, count: u64) -> Result<Answer> {
        let query = self.0.table("users").order_by("id").limit(count);
        answer(query.all_as::<User>().await?, user!())
    }

    async fn join(&self, age: i32) -> Result<Answer> {
        let pairs: Vec<(String, String)> = self
            .0
            .table("posts")
            .join("users", col("users.id").eq(col("user_id")))
            .filter(col("age").eq(age))
            .order_by("posts.id")
            .select(["title", "name"])
            .all_as()
            .await?;

        answer(pairs, |pair| format!("{pair:?}"))
    }

    async fn insert(&self, count: usize) -> Result<()> {
        let rows = events(count).map(|(name, score, note)| {
            row! { "name" => name, "score" => score, "note" => note }
        });

        self.0.table("events").insert(rows).await?;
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
        let users = self.0.table("users").order_by("id").limit(100);
        let users: Vec<User> = users.all_as().await?;

        let of_users = col("user_id").is_in(users.iter().map(|user| user.id));
        let posts: Vec<Post> = self.0.table("posts").filter(of_users).all_as().await?;

        let of_posts = col("post_id").is_in(posts.iter().map(|post| post.id));
        let comments: Vec<Comment> = self.0.table("comments").filter(of_posts).all_as().await?;

        grouped(users, posts, comments)
    }
}
