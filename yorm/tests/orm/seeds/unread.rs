//! What looks like a seed is run, or else named in an error.

use yorm::prelude::*;
use yorm::{Result, Seeds};

use super::seed;
use crate::{folder, refused};

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn every_seed_that_would_be_passed_over_is_named(db: Db) {
    let names = [
        "a.ts",
        "seeds.rb",
        "b.xlsx",
        "c.xml",
        "d.sql.gz",
        "e.csv.txt",
        "data/tags.csv",
    ];
    let files = names.map(|name| (name, "x"));

    let named = names.map(|name| name.rsplit('/').next().unwrap());
    refused(seed(&db, &files).await, &named);
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_seed_of_knex_is_refused_as_code(db: Db) {
    let outcome = seed(&db, &[("tags.js", "exports.seed = async (knex) => {};")]).await;

    refused(outcome, &["tags.js", "JavaScript is never run"]);
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn notes_images_and_other_environments_are_passed_over(db: Db) -> Result<()> {
    let files = folder(&[
        (
            ".config/yorm.toml",
            "[environments.blue]\nurl = 'sqlite://a.db'",
        ),
        ("seeds/tags.csv", "name\na"),
        ("seeds/notes.txt", "Ask Ada."),
        ("seeds/_generate.py", ""),
        ("seeds/images/a.png", ""),
        ("seeds/blue/users.csv", ""),
        ("seeds/production/users.csv", ""),
    ]);

    let report = db
        .seed(&Seeds::from_dir(files.path().join("seeds")))
        .await?;

    assert_eq!(report.seeds, ["tags.csv"]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_broken_file_is_found_before_any_seed_runs(db: Db) {
    let files = folder(&[("tags.json", "[{")]);
    let seeds = Seeds::from_dir(files.path()).with("a", async |_| panic!("it ran"));

    refused(db.seed(&seeds).await, &["tags.json:1"]);
}
