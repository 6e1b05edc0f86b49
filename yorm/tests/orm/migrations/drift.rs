//! Files that change or vanish after they were applied.

use std::fs;

use yorm::migrate::MigrationState::{Edited, Missing, Pending};
use yorm::{Db, Migrations, Result};

use super::{SQL_FILES, states, versions};
use crate::{folder, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn drift_stops_the_migrator_until_it_is_resolved(db: Db) -> Result<()> {
    let files = folder(&SQL_FILES);
    let migrator = db.migrator(Migrations::from_dir(files.path()).ledger("history"));
    migrator.up_to("2").await?;

    fs::write(files.path().join("1_a.up.sql"), "create table a (m int);").unwrap();
    fs::remove_file(files.path().join("2_b.up.sql")).unwrap();
    assert_eq!(states(&migrator).await?, [Edited, Missing, Pending]);

    let about_the_edit = ["1_a.up.sql was edited", "mark 1 applied"];
    refused(migrator.latest().await, &about_the_edit);
    migrator.mark("1", true).await?;

    refused(migrator.latest().await, &["file is missing"]);
    migrator.mark("2", false).await?;

    assert_eq!(versions(migrator.latest().await?), ["4"]);
    assert_eq!(db.table("history").count().await?, 2);
    Ok(())
}
