//! A list of users, on SeaORM with its migrator.

pub mod migration;
pub mod user;

use sea_orm::{ActiveModelTrait, DatabaseConnection, DbErr, EntityTrait, QueryOrder, Set};

/// Adds a user, and returns the new row.
pub async fn add_user(db: &DatabaseConnection, email: &str) -> Result<user::Model, DbErr> {
    let user = user::ActiveModel {
        email: Set(email.to_owned()),
        ..Default::default()
    };

    user.insert(db).await
}

/// Returns every user, oldest first.
pub async fn users(db: &DatabaseConnection) -> Result<Vec<user::Model>, DbErr> {
    user::Entity::find()
        .order_by_asc(user::Column::Id)
        .all(db)
        .await
}
