//! The workloads with SeaORM 2.

use std::sync::Arc;

use async_trait::async_trait;
use sea_orm::entity::prelude::*;
use sea_orm::{ConnectOptions, Database, QueryOrder, QuerySelect, Set};

use crate::Result;
use crate::workload::{Answer, Library, answer, events, family, user as described};

mod user {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "users")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub email: String,
        pub age: i32,
        pub note: Option<String>,
        #[sea_orm(has_many)]
        pub posts: HasMany<super::post::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod post {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "posts")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub user_id: i64,
        pub title: String,
        pub body: String,
        #[sea_orm(belongs_to, from = "user_id", to = "id")]
        pub user: HasOne<super::user::Entity>,
        #[sea_orm(has_many)]
        pub comments: HasMany<super::comment::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod comment {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "comments")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub post_id: i64,
        pub text: String,
        #[sea_orm(belongs_to, from = "post_id", to = "id")]
        pub post: HasOne<super::post::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod event {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "events")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub score: i32,
        pub note: Option<String>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

struct SeaOrm(DatabaseConnection);

pub async fn connect(url: &str) -> Result<Arc<dyn Library>> {
    let mut options = ConnectOptions::new(url);
    options.max_connections(10).sqlx_logging(false);
    Ok(Arc::new(SeaOrm(Database::connect(options).await?)))
}

#[async_trait]
impl Library for SeaOrm {
    async fn find(&self, id: i64) -> Result<Answer> {
        let found = user::Entity::find_by_id(id).one(&self.0).await?;
        answer(found.into_iter().collect(), described!())
    }

    async fn load(&self, count: u64) -> Result<Answer> {
        let users = user::Entity::find()
            .order_by_asc(user::Column::Id)
            .limit(count)
            .all(&self.0)
            .await?;

        answer(users, described!())
    }

    async fn join(&self, age: i32) -> Result<Answer> {
        let pairs: Vec<(String, String)> = post::Entity::find()
            .inner_join(user::Entity)
            .filter(user::Column::Age.eq(age))
            .order_by_asc(post::Column::Id)
            .select_only()
            .column(post::Column::Title)
            .column(user::Column::Name)
            .into_tuple()
            .all(&self.0)
            .await?;

        answer(pairs, |pair| format!("{pair:?}"))
    }

    async fn insert(&self, count: usize) -> Result<()> {
        let rows = events(count).map(|(name, score, note)| event::ActiveModel {
            name: Set(name),
            score: Set(score),
            note: Set(note),
            ..Default::default()
        });

        event::Entity::insert_many(rows)
            .exec_without_returning(&self.0)
            .await?;
        Ok(())
    }

    async fn update(&self, note: String) -> Result<()> {
        user::Entity::update_many()
            .col_expr(user::Column::Note, Expr::value(note))
            .filter(user::Column::Id.eq(5000))
            .exec(&self.0)
            .await?;
        Ok(())
    }

    async fn families(&self) -> Result<Answer> {
        let users = user::Entity::load()
            .with((post::Entity, comment::Entity))
            .filter(user::Column::Id.lte(100))
            .order_by_asc(user::Column::Id);

        answer(users.all(&self.0).await?, |user| {
            let posts = user.posts.iter().map(|post| {
                let comments = post.comments.iter();
                (&*post.title, comments.map(|one| &*one.text).collect())
            });
            family(user.id, posts)
        })
    }
}
