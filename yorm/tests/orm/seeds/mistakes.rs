//! A mistake in a seed says where it is, and changes nothing.

use yorm::Result;
use yorm::prelude::*;

use super::{FORUM_SEEDS, rows, seed};
use crate::refused;

/// Runs one file on the seeded forum. It must fail with these words, and leave the rows alone.
async fn assert_refused(db: &Db, name: &str, text: &str, words: &[&str]) -> Result<()> {
    seed(db, &FORUM_SEEDS).await?;

    refused(seed(db, &[(name, text)]).await, words);

    let comments = rows(db, "comments", &["post_id", "body"]).await?;
    assert_eq!(comments, ["1 Good", "2 Fine"]);
    assert_eq!(db.table("posts").count().await?, 2);
    assert_eq!(db.table("tags").count().await?, 0);

    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_unknown_column_is_reported_with_its_line_row_and_a_suggestion(db: Db) -> Result<()> {
    let text = "[{ author: 'a@example.com', title: 'x' },\n{ titel: 'y' }]";
    let words = ["posts.json:2", "row 2", "did you mean `title`"];

    assert_refused(&db, "posts.json", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_reference_that_matches_no_row_is_refused(db: Db) -> Result<()> {
    let text = "- { post: Nots, body: x }";
    let words = ["comments.yml:1", "no row of posts", "Notes"];

    assert_refused(&db, "comments.yml", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_position_in_a_table_that_no_file_fills_is_refused(db: Db) -> Result<()> {
    let text = "- { post_id: '<Post[1]>', body: x }";
    let words = ["no data file fills"];

    assert_refused(&db, "comments.yml", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_reference_that_matches_several_rows_is_refused(db: Db) -> Result<()> {
    let text = "posts: [{ author_id: 1, title: x }, { author_id: 1, title: x }]\n\
                comments: [{ post: x, body: y }]";
    let words = ["all.yml:2", "2 rows of posts"];

    assert_refused(&db, "all.yml", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_value_of_the_wrong_type_is_refused(db: Db) -> Result<()> {
    let text = "post_id,body\n1,a\nx,b";
    let words = ["comments.csv:3", "not a whole number"];

    assert_refused(&db, "comments.csv", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_row_that_the_database_refuses_is_named(db: Db) -> Result<()> {
    let text = "name\na\nb\na";
    let words = ["tags.csv:4", "row 3"];

    assert_refused(&db, "tags.csv", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_number_with_two_meanings_is_refused(db: Db) -> Result<()> {
    let text = "name;uses\na;1.000";
    let words = ["may be 1000"];

    assert_refused(&db, "tags.csv", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_date_with_two_meanings_is_refused(db: Db) -> Result<()> {
    let text = "email,deleted_at\na,01/02/2024";
    let words = ["day first or the month first"];

    assert_refused(&db, "users.csv", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_value_without_a_column_in_the_header_is_refused(db: Db) -> Result<()> {
    let text = "name\na,b";
    let words = ["no column in the header"];

    assert_refused(&db, "tags.csv", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_empty_file_does_not_empty_its_table(db: Db) -> Result<()> {
    let text = "\n";
    let words = ["is empty"];

    assert_refused(&db, "comments.csv", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_unknown_table_is_reported_with_a_suggestion(db: Db) -> Result<()> {
    let text = "[]";
    let words = ["did you mean `tags`"];

    assert_refused(&db, "tag.json", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn emptying_a_table_does_not_cascade_to_one_that_is_not_seeded(db: Db) -> Result<()> {
    let text = "[]";
    let words = ["rows of comments refer to it"];

    assert_refused(&db, "posts.json", text, &words).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_sql_seed_that_fails_halfway_is_undone(db: Db) -> Result<()> {
    let text = "delete from comments;\ndelete from nothing_here;";
    let words = ["a.sql failed at line 2"];

    assert_refused(&db, "a.sql", text, &words).await
}
