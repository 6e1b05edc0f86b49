//! What users have stored with a release must open in every later one.
//!
//! Never edit the files in `compatibility`. A new version of a format gets a new folder there.

use std::path::{Path, PathBuf};

use yorm::__private::EnvironmentExt;
use yorm::migrate::MigrationState;
use yorm::prelude::*;
use yorm::{Cursor, Environment, Migrations, Result, SchemaFile, Seeds};
use yorm_test::__private::TestDbBuilderExt;
use yorm_test::{Engine, Isolation, TestDb};

static MIGRATIONS: Migrations = yorm::embed_migrations!("tests/orm/compatibility/v1/migrations");

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/orm/compatibility/v1")
        .join(name)
}

#[tokio::test]
async fn a_ledger_a_schema_file_and_seeds_still_fit_their_database() -> Result<()> {
    let db = Db::connect("sqlite::memory:").await?;
    db.raw(include_str!("compatibility/v1/database.sql"))
        .await?;
    let migrator = db.migrator(&MIGRATIONS);
    let states: Vec<_> = migrator
        .status()
        .await?
        .into_iter()
        .map(|status| (status.state, status.batch))
        .collect();
    assert_eq!(
        states,
        [
            (MigrationState::Applied, Some(1)),
            (MigrationState::Applied, Some(2))
        ]
    );
    assert!(
        db.plan(&SchemaFile::read(stored("schema.json"), None)?)
            .await?
            .is_empty()
    );
    db.seed(&Seeds::from_dir(stored("seeds"))).await?;
    let goods = db.table("goods").order_by("shop_id");
    assert_eq!(
        goods.clone().all_as::<(i64, f64)>().await?,
        [(1, 2.0), (2, 1.5)]
    );
    let after_the_first: Cursor = "WyJpMSJd".parse()?;
    assert_eq!(
        goods
            .keyset_as::<(i64, f64)>(Some(&after_the_first), 5)
            .await?
            .items,
        [(2, 1.5)]
    );
    assert_eq!(migrator.rollback().await?[0].name, "2_goods.rs");
    Ok(())
}

#[tokio::test]
async fn a_configuration_still_means_the_same() -> Result<()> {
    let live = Environment::find(&stored(""), Some("live"), true)?;
    assert!(live.is_production() && live.url()?.ends_with("/v1/shop.db"));
    assert_eq!(
        live.options().connect("sqlite::memory:").await?.stats().max,
        4
    );
    let db = TestDb::builder().package(stored("")).create().await?;
    assert_eq!(
        (db.engine(), db.isolation()),
        (Engine::Sqlite, Isolation::Rollback)
    );
    Ok(())
}
