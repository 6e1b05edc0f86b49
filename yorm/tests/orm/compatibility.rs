//! What users have stored with a release must open in every later one.
//!
//! Never edit the files in `compatibility`. A new version of a format gets a new folder there.

use std::path::{Path, PathBuf};

use yorm::__private::EnvironmentExt;
use yorm::migrate::MigrationState::Applied;
use yorm::prelude::*;
use yorm::{Cursor, Environment, Migrations, Result, SchemaFile, Seeds};
use yorm_test::__private::TestDbBuilderExt;
use yorm_test::{Engine, Isolation, TestDb};

static MIGRATIONS: Migrations = yorm::embed_migrations!("tests/orm/compatibility/v1/migrations");

fn v1_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/orm/compatibility/v1")
}

/// A database as the first release left it after migrating.
async fn v1_database() -> Result<Db> {
    let dump = include_str!("compatibility/v1/database.sql");

    let db = Db::connect("sqlite::memory:").await?;
    db.raw(dump).await?;
    Ok(db)
}

async fn seeded_v1_database() -> Result<Db> {
    let db = v1_database().await?;
    db.seed(&Seeds::from_dir(v1_folder().join("seeds"))).await?;
    Ok(db)
}

#[tokio::test]
async fn a_ledger_still_matches_its_migrations() -> Result<()> {
    let db = v1_database().await?;

    let statuses = db.migrator(&MIGRATIONS).status().await?;

    let recorded: Vec<_> = statuses
        .iter()
        .map(|status| (status.state, status.batch))
        .collect();
    assert_eq!(recorded, [(Applied, Some(1)), (Applied, Some(2))]);
    Ok(())
}

#[tokio::test]
async fn a_recorded_batch_can_still_be_rolled_back() -> Result<()> {
    let db = seeded_v1_database().await?;

    let undone = db.migrator(&MIGRATIONS).rollback().await?;

    assert_eq!(undone[0].name, "2_goods.rs");
    Ok(())
}

#[tokio::test]
async fn a_schema_file_still_matches_its_database() -> Result<()> {
    let db = v1_database().await?;
    let file = SchemaFile::read(v1_folder().join("schema.json"), None)?;

    let plan = db.plan(&file).await?;

    assert!(plan.is_empty(), "{plan}");
    Ok(())
}

#[tokio::test]
async fn seeds_still_load_the_same_rows() -> Result<()> {
    let db = seeded_v1_database().await?;

    let goods: Vec<(i64, f64)> = db.table("goods").order_by("shop_id").all_as().await?;

    assert_eq!(goods, [(1, 2.0), (2, 1.5)]);
    Ok(())
}

#[tokio::test]
async fn a_cursor_still_points_at_the_same_row() -> Result<()> {
    let db = seeded_v1_database().await?;
    let after_the_first: Cursor = "WyJpMSJd".parse()?;

    let goods = db.table("goods").order_by("shop_id");
    let page = goods.keyset_as::<(i64, f64)>(Some(&after_the_first), 5);

    assert_eq!(page.await?.items, [(2, 1.5)]);
    Ok(())
}

#[tokio::test]
async fn a_configured_environment_still_means_the_same() -> Result<()> {
    let live = Environment::find(&v1_folder(), Some("live"), true)?;
    assert!(live.is_production());

    let url = live.url()?;
    assert!(url.ends_with("/v1/shop.db"), "{url}");

    let db = live.options().connect("sqlite::memory:").await?;
    assert_eq!(db.stats().max, 4);
    Ok(())
}

#[tokio::test]
async fn the_settings_for_tests_still_mean_the_same() -> Result<()> {
    let db = TestDb::builder().package(v1_folder()).create().await?;

    assert_eq!(db.engine(), Engine::Sqlite);
    assert_eq!(db.isolation(), Isolation::Rollback);
    Ok(())
}
