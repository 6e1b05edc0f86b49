//! The database and the models that the examples in the API documentation run on.
//!
//! An example hides its first and last lines, and is left with what it means to show:
//!
//! ```text
//! /// # example_db::run(async |db| {
//! /// assert_eq!(db.table("users").count().await?, 3);
//! /// # Ok(()) });
//! ```
//!
//! The tables and rows are in `blog.sql`. yorm's front page repeats them for readers, so change
//! both together.

use yorm::prelude::*;

/// A writer of posts.
#[derive(Clone, Model, ModelDebug)]
#[yorm(soft_deletes)]
pub struct User {
    pub id: i64,
    pub email: String,
    pub name: Option<String>,
    #[yorm(hidden)]
    pub password_hash: Option<String>,
    pub deleted_at: Option<DateTime<Utc>>,
    #[yorm(foreign_key = "author_id")]
    pub posts: HasMany<Post>,
    state: yorm::State,
}

/// An article by one user.
#[derive(Debug, Clone, Model)]
pub struct Post {
    pub id: i64,
    pub author_id: i64,
    pub title: String,
    #[yorm(default = 0)]
    pub views: i64,
    #[yorm(default = false)]
    pub draft: bool,
    pub author: BelongsTo<User>,
    pub tags: BelongsToMany<Tag>,
    state: yorm::State,
}

/// A label that any number of posts may have.
#[derive(Debug, Clone, Model)]
pub struct Tag {
    pub id: i64,
    pub name: String,
    pub posts: BelongsToMany<Post>,
    state: yorm::State,
}

/// What an example ends in. Any error may be passed up with `?`.
pub type Outcome = Result<(), Box<dyn std::error::Error>>;

/// Runs an example on a new SQLite database that holds the tables and rows of `blog.sql`.
pub fn run(example: impl AsyncFnOnce(Db) -> Outcome) {
    run_empty(async |db| {
        for statement in include_str!("blog.sql").trim().split_terminator(';') {
            db.raw(statement).await?;
        }

        example(db).await
    });
}

/// Runs an example on a new SQLite database without tables. Models use it as their default.
pub fn run_empty(example: impl AsyncFnOnce(Db) -> Outcome) {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .expect("the runtime starts");

    let outcome = runtime.block_on(async {
        let db = Db::connect("sqlite::memory:").await?;
        db.scope(example(db.clone())).await
    });

    outcome.expect("the example works");
}
