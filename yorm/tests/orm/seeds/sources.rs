//! Which seeds run: shared ones, an environment's, those in Rust, and one alone.

use tempfile::TempDir;
use yorm::prelude::*;
use yorm::{Result, Seeds};

use super::rows;
use crate::{folder, refused};

fn files() -> TempDir {
    folder(&[
        ("tags.csv", "name\nshared"),
        ("staging/tags.csv", "name\nstaging"),
        ("staging/users.csv", "email\na"),
        ("README.md", ""),
    ])
}

/// The files, and a seed in Rust that sorts after them.
fn seeds(files: &TempDir) -> Seeds {
    Seeds::from_dir(files.path()).with("z_count", async |db| {
        db.table("tags").increment("uses", 1).await?;
        Ok(())
    })
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn without_an_environment_the_shared_seeds_run_in_order(db: Db) -> Result<()> {
    let files = files();
    let seeds = seeds(&files);

    // It is spawned to show that the future is `Send`.
    let task_db = db.clone();
    let task = tokio::spawn(async move { task_db.seed(&seeds).await });
    task.await.unwrap()?;

    assert_eq!(rows(&db, "tags", &["name", "uses"]).await?, ["shared 1"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn only_runs_one_seed_in_its_environments_version(db: Db) -> Result<()> {
    let files = files();
    db.seed(&seeds(&files)).await?;

    let only_tags = seeds(&files).environment("staging").only("tags");
    let report = db.seed(&only_tags).await?;

    assert_eq!(report.seeds, ["tags.csv"]);
    assert_eq!(rows(&db, "tags", &["name", "uses"]).await?, ["staging 0"]);
    assert_eq!(db.table("users").count().await?, 0);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn only_refuses_a_name_that_no_seed_has(db: Db) {
    let files = files();

    let outcome = db.seed(&seeds(&files).only("tag")).await;

    refused(outcome, &["no seed `tag`"]);
}
