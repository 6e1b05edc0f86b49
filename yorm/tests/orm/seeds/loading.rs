//! The rows and ids that data files give.

use yorm::Result;
use yorm::prelude::*;
use yorm::types::{JsonValue, json};

use super::{FORUM_SEEDS, rows, seed};

/// Loads the forum's seeds, and checks every row that they should give.
async fn seed_and_check_forum(db: &Db) -> Result<()> {
    let report = seed(db, &FORUM_SEEDS).await?;
    let total: u64 = report.tables.iter().map(|(_, count)| count).sum();
    assert_eq!(total, 9);

    // By a named column. The empty cell gets the column's default.
    let posts = rows(db, "posts", &["id", "author_id", "views"]).await?;
    assert_eq!(posts, ["1 2 0", "2 1 3"]);

    // By position, and by title.
    let comments = rows(db, "comments", &["post_id", "body"]).await?;
    assert_eq!(comments, ["1 Good", "2 Fine"]);

    // By the only unique text column.
    let profiles = rows(db, "profiles", &["user_id"]).await?;
    assert_eq!(profiles, ["2"]);

    // To a later row of the same table.
    let categories = rows(db, "categories", &["id", "parent_id"]).await?;
    assert_eq!(categories, ["1 2", "2 -"]);

    let users = db.table("users").order_by("id");
    let settings: Vec<Option<JsonValue>> = users.pluck("settings").await?;
    assert_eq!(settings, [Some(json!({ "a": [1] })), None]);

    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn rows_refer_to_each_other_across_files(db: Db) -> Result<()> {
    seed_and_check_forum(&db).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_second_run_gives_the_same_rows_and_ids(db: Db) -> Result<()> {
    seed(&db, &FORUM_SEEDS).await?;

    seed_and_check_forum(&db).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn new_ids_count_on_from_those_that_seeds_chose(db: Db) -> Result<()> {
    let files = [
        ("tags.json", "[{ id: 7, name: 'a' }, { name: 'b' }]"),
        ("z.sql", "insert into tags (id, name) values (20, 'c')"),
    ];
    seed(&db, &files).await?;

    db.table("tags").insert(row! { "name" => "d" }).await?;

    assert_eq!(rows(&db, "tags", &["id"]).await?, ["7", "8", "20", "21"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_long_number_in_json_keeps_its_digits(db: Db) -> Result<()> {
    const NUMBER: &str = "123456789012345678901234567890.5";
    let as_text = match db.engine() {
        yorm::Engine::Postgres => "select settings::text from users",
        _ => "select cast(settings as char) from users",
    };

    for file in [
        ("users.csv", format!("email,settings\na,[{NUMBER}]")),
        (
            "users.json",
            format!("[{{email: 'a', settings: [{NUMBER}]}}]"),
        ),
        (
            "users.yml",
            format!("- {{ email: a, settings: '[{NUMBER}]' }}"),
        ),
    ] {
        super::seed(&db, &[file]).await?;

        let stored: String = db.raw(as_text).one().await?;
        assert_eq!(stored, format!("[{NUMBER}]"));
    }
    Ok(())
}
