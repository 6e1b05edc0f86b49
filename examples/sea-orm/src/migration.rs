//! The list of migrations.

mod m20260105_093000_create_users;

use sea_orm_migration::prelude::*;

pub struct Migrator;

impl MigratorTrait for Migrator {
    fn migrations() -> Vec<Box<dyn MigrationTrait>> {
        vec![Box::new(m20260105_093000_create_users::Migration)]
    }
}
