//! The workloads with Diesel, through diesel-async and its deadpool.

use diesel::prelude::*;
use diesel_async::AsyncPgConnection;
use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;

diesel::table! {
    users {
        id -> BigInt,
        name -> Text,
        email -> Text,
        age -> Integer,
        note -> Nullable<Text>,
    }
}

diesel::table! {
    posts {
        id -> BigInt,
        user_id -> BigInt,
        title -> Text,
        body -> Text,
    }
}

diesel::table! {
    comments {
        id -> BigInt,
        post_id -> BigInt,
        text -> Text,
    }
}

diesel::table! {
    events {
        id -> BigInt,
        name -> Text,
        score -> Integer,
        note -> Nullable<Text>,
    }
}

diesel::joinable!(posts -> users (user_id));
diesel::allow_tables_to_appear_in_same_query!(users, posts);

#[derive(Queryable, Identifiable)]
struct User {
    id: i64,
    name: String,
    email: String,
    age: i32,
    note: Option<String>,
}

#[derive(Queryable, Identifiable, Associations)]
#[diesel(belongs_to(User))]
#[allow(dead_code)]
struct Post {
    id: i64,
    user_id: i64,
    title: String,
    body: String,
}

#[derive(Queryable, Identifiable, Associations)]
#[diesel(belongs_to(Post))]
struct Comment {
    id: i64,
    post_id: i64,
    text: String,
}

/// Without defaults SQLite gets one statement for all rows, and not one for each.
#[derive(Insertable)]
#[diesel(table_name = events, treat_none_as_default_value = false)]
struct NewEvent {
    name: String,
    score: i32,
    note: Option<String>,
}

type AsyncSqliteConnection = SyncConnectionWrapper<SqliteConnection>;

async fn insert_on_postgres(
    connection: &mut AsyncPgConnection,
    rows: Vec<NewEvent>,
) -> QueryResult<usize> {
    diesel_async::RunQueryDsl::execute(diesel::insert_into(events::table).values(rows), connection)
        .await
}

/// diesel-async has no insert of many rows for SQLite.
async fn insert_on_sqlite(
    connection: &mut AsyncSqliteConnection,
    rows: Vec<NewEvent>,
) -> QueryResult<usize> {
    connection
        .spawn_blocking(|inner| {
            diesel::insert_into(events::table)
                .values(rows)
                .execute(inner)
        })
        .await
}

/// The same code for both engines, whose connections are different types.
macro_rules! library {
    ($module:ident, $connection:ident, $insert_many:ident) => {
        pub mod $module {
            use std::sync::Arc;

            use diesel::prelude::*;
            use diesel_async::RunQueryDsl;
            use diesel_async::pooled_connection::AsyncDieselConnectionManager;
            use diesel_async::pooled_connection::deadpool::Pool;

            use super::{Comment, NewEvent, Post, User, events, posts, users};
            use crate::Result;
            use crate::workload::{self, Answer, Library, answer, family, user};

            struct Diesel(Pool<super::$connection>);

            pub fn connect(url: &str) -> Result<Arc<dyn Library>> {
                let manager = AsyncDieselConnectionManager::new(url);
                let pool = Pool::builder(manager).max_size(10).build()?;
                Ok(Arc::new(Diesel(pool)))
            }

            #[async_trait::async_trait]
            impl Library for Diesel {
                async fn find(&self, id: i64) -> Result<Answer> {
                    let mut connection = self.0.get().await?;
                    let found: User = users::table.find(id).first(&mut connection).await?;
                    answer(vec![found], user!())
                }

                async fn load(&self, count: u64) -> Result<Answer> {
                    let mut connection = self.0.get().await?;
                    let query = users::table.order(users::id).limit(count as i64);
                    answer(query.load::<User>(&mut connection).await?, user!())
                }

                async fn join(&self, age: i32) -> Result<Answer> {
                    let pairs: Vec<(String, String)> = posts::table
                        .inner_join(users::table)
                        .filter(users::age.eq(age))
                        .order(posts::id)
                        .select((posts::title, users::name))
                        .load(&mut self.0.get().await?)
                        .await?;

                    answer(pairs, |pair| format!("{pair:?}"))
                }

                async fn insert(&self, count: usize) -> Result<()> {
                    let rows: Vec<_> = workload::events(count)
                        .map(|(name, score, note)| NewEvent { name, score, note })
                        .collect();
                    let mut connection = self.0.get().await?;
                    match &rows[..] {
                        [only] => {
                            diesel::insert_into(events::table)
                                .values(only)
                                .execute(&mut connection)
                                .await?
                        }
                        _ => super::$insert_many(&mut connection, rows).await?,
                    };
                    Ok(())
                }

                async fn update(&self, note: String) -> Result<()> {
                    let update = diesel::update(users::table.find(5000)).set(users::note.eq(note));
                    update.execute(&mut self.0.get().await?).await?;
                    Ok(())
                }

                async fn families(&self) -> Result<Answer> {
                    let mut connection = self.0.get().await?;
                    let users: Vec<User> = users::table
                        .order(users::id)
                        .limit(100)
                        .load(&mut connection)
                        .await?;
                    let posts: Vec<Post> = Post::belonging_to(&users).load(&mut connection).await?;
                    let comments = Comment::belonging_to(&posts)
                        .load::<Comment>(&mut connection)
                        .await?
                        .grouped_by(&posts);
                    let posts = posts.into_iter().zip(comments).grouped_by(&users);

                    answer(users.into_iter().zip(posts).collect(), |(user, posts)| {
                        let posts = posts.iter().map(|(post, comments)| {
                            (
                                &*post.title,
                                comments.iter().map(|one| &*one.text).collect(),
                            )
                        });
                        family(user.id, posts)
                    })
                }
            }
        }
    };
}
library!(postgres, AsyncPgConnection, insert_on_postgres);
library!(sqlite, AsyncSqliteConnection, insert_on_sqlite);
