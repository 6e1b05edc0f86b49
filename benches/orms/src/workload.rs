//! What every library is asked to do, and the tables that it does it on.

use async_trait::async_trait;
use yorm::prelude::*;

use crate::Result;

/// What a library gave, in its own types. It is put into words after the clock has stopped.
pub type Answer = Box<dyn FnOnce() -> Vec<String> + Send>;

pub fn answer<T: Send + 'static>(items: Vec<T>, describe: fn(&T) -> String) -> Result<Answer> {
    Ok(Box::new(move || items.iter().map(describe).collect()))
}

/// Puts the fields of any library's user into words.
macro_rules! user {
    () => {
        |user| {
            format!(
                "{:?}",
                (user.id, &user.name, &user.email, user.age, &user.note)
            )
        }
    };
}
pub(crate) use user;

/// Puts a user's posts and their comments into words.
pub fn family<'a>(user: i64, posts: impl Iterator<Item = (&'a str, Vec<&'a str>)>) -> String {
    let mut posts: Vec<_> = posts.collect();
    posts.iter_mut().for_each(|(_, comments)| comments.sort());
    posts.sort();
    format!("{user} {posts:?}")
}

/// The name, the score and the note of each new event.
pub fn events(count: usize) -> impl Iterator<Item = (String, i32, Option<String>)> {
    (0..count as i32).map(|number| {
        (
            format!("Event {number}"),
            number,
            (number % 2 == 0).then(|| "Even".to_owned()),
        )
    })
}

#[async_trait]
pub trait Library: Send + Sync {
    async fn find(&self, id: i64) -> Result<Answer>;
    /// The first users, by id.
    async fn load(&self, count: u64) -> Result<Answer>;
    /// The title and the author's name of the posts of users of this age, by id.
    async fn join(&self, age: i32) -> Result<Answer>;
    /// All of [`events`], or none.
    async fn insert(&self, count: usize) -> Result<()>;
    /// Sets the note of user 5000.
    async fn update(&self, note: String) -> Result<()>;
    /// The first 100 users, with their posts and the comments on those.
    async fn families(&self) -> Result<Answer>;
}

pub async fn prepare(db: &Db) -> Result<()> {
    let key = if db.engine() == yorm::Engine::Postgres {
        "bigserial primary key"
    } else {
        "integer primary key"
    };
    db.raw(format!(
        "create table users (id {key}, name text not null, email text not null, age integer not null, note text);
         create table posts (id {key}, user_id bigint not null references users, title text not null, body text not null);
         create table comments (id {key}, post_id bigint not null references posts, text text not null);
         create table events (id {key}, name text not null, score integer not null, note text);
         create index by_user on posts (user_id); create index by_post on comments (post_id); create index by_age on users (age)"
    )).await?;
    let user = |n: i32| row! { "name" => format!("User {n}"), "email" => format!("user{n}@example.com"), "age" => 20 + n % 50, "note" => (n % 2 == 0).then_some("A note") };
    db.table("users").insert((0..10_000).map(user)).await?;
    db.table("posts").insert((0..1000).map(|n| row! { "user_id" => 1 + n / 10, "title" => format!("Post {n}"), "body" => "Some words. ".repeat(8) })).await?;
    db.table("comments")
        .insert(
            (0..10_000).map(|n| row! { "post_id" => 1 + n / 10, "text" => format!("Comment {n}") }),
        )
        .await?;
    db.raw("analyze").await?;
    Ok(())
}
