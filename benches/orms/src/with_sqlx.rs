//! The workloads with bare sqlx, on its default pool.

use std::collections::HashMap;
use std::sync::Arc;

use async_trait::async_trait;
use sqlx::{PgPool, QueryBuilder, SqlitePool, query, query_as};

use crate::Result;
use crate::workload::{Answer, Library, answer, events, family, user};

#[derive(sqlx::FromRow, yorm::FromRow)]
pub struct User {
    pub id: i64,
    pub name: String,
    pub email: String,
    pub age: i32,
    pub note: Option<String>,
}

#[derive(sqlx::FromRow, yorm::FromRow)]
#[allow(dead_code)]
pub struct Post {
    pub id: i64,
    user_id: i64,
    title: String,
    body: String,
}

#[derive(sqlx::FromRow, yorm::FromRow)]
#[allow(dead_code)]
pub struct Comment {
    id: i64,
    post_id: i64,
    text: String,
}

/// Puts the rows under their parents, as an ORM does.
pub fn grouped(users: Vec<User>, posts: Vec<Post>, comments: Vec<Comment>) -> Result<Answer> {
    let (mut of_posts, mut of_users) = (
        HashMap::<i64, Vec<Comment>>::new(),
        HashMap::<i64, Vec<(Vec<Comment>, Post)>>::new(),
    );
    comments
        .into_iter()
        .for_each(|comment| of_posts.entry(comment.post_id).or_default().push(comment));
    posts.into_iter().for_each(|post| {
        of_users
            .entry(post.user_id)
            .or_default()
            .push((of_posts.remove(&post.id).unwrap_or_default(), post))
    });
    answer(
        users
            .into_iter()
            .map(|user| (of_users.remove(&user.id).unwrap_or_default(), user))
            .collect(),
        |(posts, user)| {
            family(
                user.id,
                posts.iter().map(|(comments, post)| {
                    (
                        &*post.title,
                        comments.iter().map(|comment| &*comment.text).collect(),
                    )
                }),
            )
        },
    )
}

pub async fn connect(url: &str) -> Result<Arc<dyn Library>> {
    Ok(if url.starts_with("sqlite") {
        Arc::new(Sqlite(SqlitePool::connect(url).await?))
    } else {
        Arc::new(Postgres(PgPool::connect(url).await?))
    })
}

struct Postgres(PgPool);
struct Sqlite(SqlitePool);

/// sqlx's FAQ has arrays for many rows on Postgres.
impl Postgres {
    async fn insert_many(&self, count: usize) -> Result<()> {
        let (names, scores, notes): (Vec<_>, Vec<_>, Vec<_>) = events(count).collect();
        let sql = "insert into events (name, score, note) select * from unnest($1::text[], $2::int4[], $3::text[])";
        query(sql)
            .bind(names)
            .bind(scores)
            .bind(notes)
            .execute(&self.0)
            .await?;
        Ok(())
    }

    async fn children<T: for<'r> sqlx::FromRow<'r, sqlx::postgres::PgRow> + Send + Unpin>(
        &self,
        start: &str,
        ids: Vec<i64>,
    ) -> Result<Vec<T>> {
        Ok(QueryBuilder::new(start)
            .push(" = any(")
            .push_bind(ids)
            .push(")")
            .build_query_as()
            .fetch_all(&self.0)
            .await?)
    }
}

impl Sqlite {
    async fn insert_many(&self, count: usize) -> Result<()> {
        let mut builder = QueryBuilder::new("insert into events (name, score, note) ");
        builder.push_values(events(count), |mut row, (name, score, note)| {
            row.push_bind(name).push_bind(score).push_bind(note);
        });
        builder.build().execute(&self.0).await?;
        Ok(())
    }

    async fn children<T: for<'r> sqlx::FromRow<'r, sqlx::sqlite::SqliteRow> + Send + Unpin>(
        &self,
        start: &str,
        ids: Vec<i64>,
    ) -> Result<Vec<T>> {
        let mut builder = QueryBuilder::new(format!("{start} in ("));
        let mut list = builder.separated(", ");
        for id in ids {
            list.push_bind(id);
        }
        Ok(builder
            .push(")")
            .build_query_as()
            .fetch_all(&self.0)
            .await?)
    }
}

macro_rules! library {
    ($engine:ty) => {
        #[async_trait]
        impl Library for $engine {
            async fn find(&self, id: i64) -> Result<Answer> {
                answer(vec![query_as::<_, User>("select * from users where id = $1").bind(id).fetch_one(&self.0).await?], user!())
            }

            async fn load(&self, count: u64) -> Result<Answer> {
                let users = query_as::<_, User>("select * from users order by id limit $1").bind(count as i64);
                answer(users.fetch_all(&self.0).await?, user!())
            }

            async fn join(&self, age: i32) -> Result<Answer> {
                let sql = "select title, name from posts join users on users.id = user_id where age = $1 order by posts.id";
                answer(query_as::<_, (String, String)>(sql).bind(age).fetch_all(&self.0).await?, |pair| format!("{pair:?}"))
            }

            async fn insert(&self, count: usize) -> Result<()> {
                let Some((name, score, note)) = events(count).next().filter(|_| count == 1) else {
                    return self.insert_many(count).await;
                };
                let insert = query("insert into events (name, score, note) values ($1, $2, $3)");
                insert.bind(name).bind(score).bind(note).execute(&self.0).await?;
                Ok(())
            }

            async fn update(&self, note: String) -> Result<()> {
                query("update users set note = $1 where id = $2").bind(note).bind(5000).execute(&self.0).await?;
                Ok(())
            }

            async fn families(&self) -> Result<Answer> {
                let users: Vec<User> = query_as("select * from users order by id limit 100").fetch_all(&self.0).await?;
                let ids = users.iter().map(|user| user.id).collect();
                let posts: Vec<Post> = self.children("select * from posts where user_id", ids).await?;
                let ids = posts.iter().map(|post| post.id).collect();
                grouped(users, posts, self.children("select * from comments where post_id", ids).await?)
            }
        }
    };
}
library!(Postgres);
library!(Sqlite);
