//! Creates the table `users`.

use sea_orm_migration::prelude::*;
use sea_orm_migration::schema::{pk_auto, text_uniq};

#[derive(DeriveMigrationName)]
pub struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let users = Table::create()
            .table("users")
            .col(pk_auto("id"))
            .col(text_uniq("email"))
            .to_owned();

        manager.create_table(users).await
    }

    async fn down(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let users = Table::drop().table("users").to_owned();
        manager.drop_table(users).await
    }
}
