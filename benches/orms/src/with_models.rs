//! The workloads with yorm's models.

use std::sync::Arc;

use async_trait::async_trait;
use yorm::prelude::*;

use crate::Result;
use crate::workload::{Answer, Library, answer, events, family, user};

#[derive(Clone, Model)]
struct User {
    id: i64,
    name: String,
    email: String,
    age: i32,
    note: Option<String>,
    posts: HasMany<Post>,
    state: yorm::State,
}

#[derive(Clone, Model)]
struct Post {
    id: i64,
    user_id: i64,
    title: String,
    body: String,
    comments: HasMany<Comment>,
    state: yorm::State,
}

#[derive(Clone, Model)]
struct Comment {
    id: i64,
    post_id: i64,
    text: String,
    state: yorm::State,
}

#[derive(Clone, Model)]
struct Event {
    id: i64,
    name: String,
    score: i32,
    note: Option<String>,
    state: yorm::State,
}

struct Models(Db);

pub async fn connect(url: &str) -> Result<Arc<dyn Library>> {
    Ok(Arc::new(Models(Db::connect(url).await?)))
}

#[async_trait]
impl Library for Models {
    async fn find(&self, id: i64) -> Result<Answer> {
        answer(vec![User::on(&self.0).find_or_fail(id).await?], user!())
    }

    async fn load(&self, count: u64) -> Result<Answer> {
        let query = User::on(&self.0).order_by(User::ID).limit(count);
        answer(query.all().await?, user!())
    }

    async fn join(&self, age: i32) -> Result<Answer> {
        let pairs: Vec<(String, String)> = Post::on(&self.0)
            .join("users", User::ID.eq_column(Post::USER_ID))
            .filter(User::AGE.eq(age))
            .order_by(Post::ID)
            .select((Post::TITLE, User::NAME))
            .all_as()
            .await?;

        answer(pairs, |pair| format!("{pair:?}"))
    }

    async fn insert(&self, count: usize) -> Result<()> {
        let drafts = events(count)
            .map(|(name, score, note)| Event::create().name(name).score(score).note(note));
        self.0.scope(Event::insert_many(drafts)).await?;
        Ok(())
    }

    async fn update(&self, note: String) -> Result<()> {
        User::on(&self.0)
            .filter(User::ID.eq(5000))
            .update([User::NOTE.set(note)])
            .await?;
        Ok(())
    }

    async fn families(&self) -> Result<Answer> {
        let users = User::on(&self.0)
            .order_by(User::ID)
            .limit(100)
            .with(User::POSTS.with(Post::COMMENTS))
            .all()
            .await?;

        answer(users, |user| {
            let posts = user.posts.get().unwrap().iter().map(|post| {
                let comments = post.comments.get().unwrap().iter();
                (&*post.title, comments.map(|one| &*one.text).collect())
            });
            family(user.id, posts)
        })
    }
}
