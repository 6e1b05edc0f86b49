//! Large files, and the values that are packed to make room for them.

use yorm::Seeds;
use yorm::prelude::*;

use super::seed;
use crate::{folder, refused};

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn yaml_over_its_limit_is_refused_unread(db: Db) {
    let files = folder(&[("tags.yml", "")]);
    let file = std::fs::File::create(files.path().join("tags.yml")).unwrap();
    file.set_len(65 * 1024 * 1024).unwrap();

    let outcome = db.seed(&Seeds::from_dir(files.path())).await;

    refused(outcome, &["limit of 64 MiB", "JSON Lines"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_row_in_a_later_batch_is_named_by_its_line(db: Db) {
    let names: Vec<_> = (1..=10_005).map(|number| number.to_string()).collect();
    let text = format!("name\n\n{}\n1", names.join("\n"));

    refused(
        seed(&db, &[("tags.csv", text)]).await,
        &["tags.csv:10008", "row 10006"],
    );
}
