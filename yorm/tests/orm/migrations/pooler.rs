//! Migrating through PgBouncer.

use yorm::{Db, Migrations, Result};
use yorm_test::TestDb;

use super::{A_UP, c_in_rust, migrator_for};
use crate::pooler::pgbouncer::PgBouncer;
use crate::{folder, refused};

#[yorm_test::db(migrations = false)]
async fn nothing_is_locked_or_set_through_a_pooler(test: TestDb) -> Result<()> {
    let pooler = PgBouncer::start(&test);
    let db = Db::connect(&pooler.url).await?;
    let files = folder(&[A_UP]);
    let migrator = migrator_for(&db, &files);
    let in_rust = db.migrator(Migrations::none().with(c_in_rust()));

    let words = ["pooler", "the database server itself"];
    refused(migrator.latest().await, &words);
    refused(migrator.mark("1", true).await, &words);
    refused(migrator.unlock().await, &words);
    refused(in_rust.dry_run().latest().await, &words);

    assert!(test.db().schema().inspect().await?.tables.is_empty());
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_pooler_that_takes_two_servers_in_turn_is_refused(test: TestDb) -> Result<()> {
    let settings = "pool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1";
    let pooler = PgBouncer::with_settings(&test, settings);
    let db = Db::connect(&pooler.url).await?;
    let files = folder(&[A_UP]);

    // Two transactions at once make it open both.
    let (first, second) = (db.begin().await?, db.begin().await?);
    first.commit().await?;
    second.commit().await?;

    refused(migrator_for(&db, &files).latest().await, &["pooler"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_pooler_in_session_mode_can_be_migrated_through(test: TestDb) -> Result<()> {
    let pooler = PgBouncer::with_settings(&test, "pool_mode = session");
    let db = Db::connect(&pooler.url).await?;
    let files = folder(&[A_UP]);

    assert_eq!(migrator_for(&db, &files).latest().await?.len(), 1);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn with_nothing_pending_latest_succeeds_through_a_pooler(test: TestDb) -> Result<()> {
    let files = folder(&[A_UP]);
    migrator_for(&test.db(), &files).latest().await?;
    let pooler = PgBouncer::start(&test);
    let db = Db::connect(&pooler.url).await?;

    assert!(migrator_for(&db, &files).latest().await?.is_empty());
    Ok(())
}
