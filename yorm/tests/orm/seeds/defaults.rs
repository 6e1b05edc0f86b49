//! A column that a row leaves out gets the database's own default.

use yorm::prelude::*;
use yorm::{Engine, Result};

use super::{rows, seed};

const CREATE_NOTES: &str =
    "create table notes (id integer primary key, body varchar(20) default 'ok👍')";

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_default_that_the_catalog_garbles_arrives_whole(db: Db) -> Result<()> {
    db.raw(CREATE_NOTES).await?;

    seed(&db, &[("notes.csv", "id,body\n1,\n2,x")]).await?;

    assert_eq!(
        rows(&db, "notes", &["id", "body"]).await?,
        ["1 ok👍", "2 x"]
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn many_rows_that_take_turns_with_a_default_keep_their_values(db: Db) -> Result<()> {
    db.raw(CREATE_NOTES).await?;
    let mut text = String::from("id,body\n");
    let mut expected = Vec::new();
    for id in (1..300).step_by(2) {
        text += &format!("{id},\n{},x\n", id + 1);
        expected.extend([format!("{id} ok👍"), format!("{} x", id + 1)]);
    }

    seed(&db, &[("notes.csv", text)]).await?;

    assert_eq!(rows(&db, "notes", &["id", "body"]).await?, expected);
    Ok(())
}

#[yorm_test::db(engines(postgres), migrator = "crate::FORUM")]
async fn the_default_of_a_domain_applies(db: Db) -> Result<()> {
    db.raw("create domain mood as text default 'fine'; create table days (id integer, mood mood)")
        .await?;

    seed(&db, &[("days.csv", "id\n1")]).await?;

    assert_eq!(rows(&db, "days", &["id", "mood"]).await?, ["1 fine"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrator = "crate::FORUM")]
async fn backslashes_survive_the_settings_that_change_literals(db: Db) -> Result<()> {
    let (default, setting) = match db.engine() {
        Engine::Postgres => (r"'a\b'", "set standard_conforming_strings = off"),
        _ => (
            r"'a\\b'",
            "set sql_mode = concat(@@sql_mode, ',NO_BACKSLASH_ESCAPES')",
        ),
    };
    let create = format!("create table paths (id integer, path varchar(20) default {default})");
    db.raw(create).await?;

    // Both run in the seeds' transaction, and so on one connection.
    let files = [("a.sql", setting), ("paths.csv", "id,path\n1,\n2,c\\d'\\")];
    seed(&db, &files).await?;

    assert_eq!(
        rows(&db, "paths", &["id", "path"]).await?,
        [r"1 a\b", r"2 c\d'\"]
    );
    Ok(())
}
