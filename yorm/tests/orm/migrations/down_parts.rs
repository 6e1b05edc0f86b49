//! The ways in which other tools keep a migration's `down`.

use yorm::migrate::MigrationState;
use yorm::{Db, Result, Seeds};

use super::{A_DOWN, A_UP, migrated_tables, migrator_for, states};
use crate::{folder, refused};

/// What each tool writes before the `up`, and before the `down`.
const MARKERS: [(&str, &str); 11] = [
    ("-- migrate:up", "-- migrate:down"),
    ("-- +goose Up", "-- +goose down"),
    ("-- +migrate Up", "-- +migrate Down"),
    ("-- +micrate Up", "-- +micrate Down"),
    ("-- // First migration.", "-- //@UNDO"),
    ("", "--//@UNDO"),
    ("# Users schema\n\n# --- !Ups", "# --- !Downs"),
    ("-- !Ups", "-- !Downs"),
    ("-- Up Migration", "-- Down Migration"),
    ("------\n-- Up\n------", "-- ==== DOWN ===="),
    ("", "---- create above / drop below ----"),
];

/// Requires that the files make the table `a` going up, and drop it going down.
async fn assert_goes_up_and_down(db: &Db, files: &[(&str, &str)]) -> Result<()> {
    let folder = folder(files);
    let migrator = migrator_for(db, &folder);

    migrator.latest().await?;
    assert_eq!(migrated_tables(db).await?, ["a"], "{files:?}");

    migrator.rollback().await?;
    assert!(migrated_tables(db).await?.is_empty(), "{files:?}");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn each_part_of_a_file_runs_in_its_own_direction(db: Db) -> Result<()> {
    for (up, down) in MARKERS {
        let text = format!("{up}\ncreate table a (n int);\n\n{down}\ndrop table a;\n");
        let saved = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));

        assert_goes_up_and_down(&db, &[("1_a.sql", &saved)]).await?;
    }
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn liquibases_changesets_are_rolled_back_from_the_last(db: Db) -> Result<()> {
    let text = "--liquibase formatted sql
        --changeset me:1
        create table b (n int);
        --rollback drop table b
        --changeset me:2
        alter table b rename to a;
        /* liquibase rollback
        alter table a rename to b;
        */";

    assert_goes_up_and_down(&db, &[("1_a.sql", text)]).await
}

#[yorm_test::db(migrations = false)]
async fn a_file_that_is_named_as_a_down_is_one(db: Db) -> Result<()> {
    for (up, down) in [
        ("1_a_up.sql", "1_a_down.sql"),
        ("1_a-up.sql", "1_a-down.sql"),
        ("1_up.sql", "1_down.sql"),
        ("1_a.sql", "1_a.rollback.sql"),
        ("1_a.sql", "1_a.down.sql"),
        ("1_a.do.sql", "1_a.undo.sql"),
    ] {
        assert_goes_up_and_down(&db, &[(up, A_UP.1), (down, A_DOWN.1)]).await?;
    }
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_down_that_matches_no_up_is_never_applied(db: Db) -> Result<()> {
    for name in ["2_a_down.sql", "2_b.rollback.sql", "2_b.DOWN.sql"] {
        let files = folder(&[A_UP, (name, A_DOWN.1)]);

        refused(migrator_for(&db, &files).latest().await, &[name, "undoes"]);
        assert_eq!(migrated_tables(&db).await?, ["a"]);
    }
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_name_may_end_in_down_by_chance(db: Db) -> Result<()> {
    let files = folder(&[("1_add_thumbs_down.sql", A_UP.1)]);

    assert_eq!(migrator_for(&db, &files).latest().await?.len(), 1);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn each_tools_marker_for_no_transaction_is_followed(db: Db) -> Result<()> {
    let tern = "---- tern: disable-tx ----";

    for (up, down) in [
        (
            "-- migrate:up transaction:false",
            "-- migrate:down transaction:false",
        ),
        (
            "-- +migrate Up notransaction",
            "-- +migrate Down notransaction",
        ),
        ("-- +goose NO TRANSACTION\n-- +goose Up", "-- +goose Down"),
        (
            tern,
            &format!("---- create above / drop below ----\n{tern}"),
        ),
    ] {
        let text = format!(
            "{up}\ncreate table a (n int); create index concurrently i on a (n);\n\
             {down}\ndrop index concurrently i; drop table a;"
        );
        assert_goes_up_and_down(&db, &[("1_a.sql", &text)]).await?;
    }
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn the_checksum_is_that_of_the_whole_file(db: Db) -> Result<()> {
    let text = "-- migrate:up\nselect 1;\n-- migrate:down\nselect 2;\n";
    let files = folder(&[("1_a.sql", text)]);
    let sqlx = sqlx::migrate::Migrator::new(files.path()).await.unwrap();
    sqlx.run(&db.pool::<sqlx::Postgres>()?).await.unwrap();

    let from_windows = folder(&[("1_a.sql", text.replace('\n', "\r\n"))]);
    for files in [files, from_windows] {
        let states = states(&migrator_for(&db, &files)).await?;
        assert_eq!(states, [MigrationState::Applied]);
    }
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_failure_in_the_down_part_names_its_line_in_the_file(db: Db) -> Result<()> {
    let text = "-- migrate:up\nselect 1;\n-- migrate:down\ndrop table absent;\n";
    let files = folder(&[("1_a.sql", text)]);
    let migrator = migrator_for(&db, &files);
    migrator.latest().await?;

    refused(migrator.rollback().await, &["1_a.sql failed at line 4"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_marker_in_a_string_a_comment_or_data_marks_nothing(db: Db) -> Result<()> {
    let text = "create table a (t text);
copy a from stdin;
-- migrate:down
it's
\\.
/*
-- Down
*/
insert into a values ('
-- +goose Down
');
create table b (n int);";
    let files = folder(&[("1_a.sql", text)]);

    migrator_for(&db, &files).latest().await?;

    assert_eq!(migrated_tables(&db).await?, ["a", "b"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_comment_that_may_begin_a_down_is_not_guessed_at(db: Db) {
    for text in [
        "create table a (n int);\n-- Down\ndrop table a;",
        "-- Up Migration\n-- Down migration, if needed\ndrop table a;",
    ] {
        let files = folder(&[("1_a.sql", text)]);

        let result = migrator_for(&db, &files).latest().await;

        refused(result, &["line 2", "-- migrate:down"]);
    }
}

#[yorm_test::db(migrations = false)]
async fn a_seeds_down_part_is_not_run(db: Db) -> Result<()> {
    db.raw(A_UP.1).await?;
    let text = "-- +goose Up\ninsert into a values (1);\n-- +goose Down\ndelete from a;";
    let files = folder(&[("1_a.sql", text)]);

    db.seed(&Seeds::from_dir(files.path())).await?;

    assert_eq!(db.table("a").count().await?, 1);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_comment_among_a_tables_columns_marks_nothing(db: Db) -> Result<()> {
    let text = "create table a (\n-- up\nups numeric(9),\n-- down\ndowns int\n);";
    let files = folder(&[("1_a.sql", text)]);

    migrator_for(&db, &files).latest().await?;

    assert_eq!(migrated_tables(&db).await?, ["a"]);
    Ok(())
}
