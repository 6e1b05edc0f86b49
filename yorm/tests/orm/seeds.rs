//! Seeds: the files that these tests share, and the ways of loading them other than `Db::seed`.

mod defaults;
mod exports;
mod frameworks;
mod loading;
mod mistakes;
mod mysql;
mod sizes;
mod sources;
mod spreadsheets;
mod unread;

use yorm::prelude::*;
use yorm::{Manager, Result, SeedReport, Seeds};
use yorm_test::TestDb;

use crate::folder;

/// Nine rows for the forum, in every format. Their names are not in the order of the foreign keys.
const FORUM_SEEDS: [(&str, &str); 4] = [
    (
        "01_comments.yml",
        "- { post: Notes, body: Fine }\n\
         - { post_id: '<Post[1]>', body: Good }",
    ),
    (
        "02-posts.csv",
        "author.name,title,views\n\
         Ada,Engines,\n\
         Bob,Notes,3\n",
    ),
    (
        "users.json",
        r#"[
            { email: "b@example.com", name: "Bob", settings: { a: [1] } },
            { "email": "a@example.com", "name": "Ada" },
        ]"#,
    ),
    (
        "more.yaml",
        "profiles: [{ user: a@example.com, city: London }]\n\
         categories:\n\
         - { name: Leaf, parent: Root }\n\
         - { name: Root }",
    ),
];

/// Runs a folder of these files as seeds.
async fn seed(db: &Db, files: &[(&str, impl AsRef<[u8]>)]) -> Result<SeedReport> {
    let files = folder(files);

    db.seed(&Seeds::from_dir(files.path())).await
}

/// All rows, sorted by the first column. Each is its values with spaces between, and `-` for NULL.
async fn rows(db: &Db, table: &str, columns: &[&str]) -> Result<Vec<String>> {
    let query = db.table(table).select(columns).order_by(columns[0]);
    let mut lines = Vec::new();

    for row in query.all().await? {
        let mut values = Vec::new();
        for index in 0..columns.len() {
            let value = row.get::<Option<String>>(index)?;
            values.push(value.unwrap_or("-".into()));
        }
        lines.push(values.join(" "));
    }

    Ok(lines)
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn the_manager_populates(test: TestDb) -> Result<()> {
    let files = folder(&FORUM_SEEDS);

    let manager = Manager::new(test.url())?;
    manager.populate(&Seeds::from_dir(files.path())).await?;

    assert_eq!(test.db().table("comments").count().await?, 2);
    Ok(())
}

#[yorm_test::db(
    rollback,
    engines(postgres, mysql, sqlite),
    migrator = "crate::FORUM",
    fixtures("posts.yml", "users.csv")
)]
async fn data_files_are_fixtures(db: Db) -> Result<()> {
    let posts = rows(&db, "posts", &["title", "author_id"]).await?;

    assert_eq!(posts, ["Notes 2"]);
    Ok(())
}

/// A table with text, a number, bytes and an instant, all of which may be NULL.
async fn create_items(db: &Db) -> Result<()> {
    db.schema()
        .create_table("items", |t| {
            t.increments("id");
            t.text("name");
            t.text("note");
            t.integer("qty");
            t.binary("pic");
            t.timestamp("created_at");
        })
        .await
}
