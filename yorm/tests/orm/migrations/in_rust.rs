//! Migrations that must be compiled in.

use yorm::__private::with_source_file;
use yorm::{Db, Migrations, Result, RustMigration};
use yorm_test::TestDb;

use super::{migrated_tables, migrator_for};
use crate::{folder, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_rust_file_that_is_not_compiled_in_is_not_passed_over(db: Db) {
    let files = folder(&[("1_a.rs", "")]);

    let result = migrator_for(&db, &files).latest().await;

    refused(result, &["1_a.rs", "embed_migrations"]);
}

/// A migration as `embed_migrations!` gives it. Whatever the table, it has the same function and
/// the same file, and only its source differs.
fn embedded_migration_creating(table: &'static str) -> RustMigration {
    let migration = RustMigration::new(1, "t", move |db: Db| async move {
        db.raw("create table ?? (n int)").bind(table).await?;
        Ok(())
    });

    with_source_file(migration, "1_t.rs", table)
}

#[tokio::test]
async fn editing_a_rust_migration_rebuilds_the_template() -> Result<()> {
    for table in ["a", "b"] {
        let migrations = Migrations::none().with(embedded_migration_creating(table));
        let test = TestDb::builder().migrations(migrations).create().await?;

        assert_eq!(migrated_tables(&test.db()).await?, [table]);
    }
    Ok(())
}
