//! What SQLite can alter only by rebuilding a table.

use yorm::prelude::*;
use yorm::{ErrorKind, Result, Values};

use crate::{failure, refused};

/// `items` has all that a careless rebuild would lose. Its row with the id 2 has been deleted.
const SCHEMA: &str = r"
    create table items (
        id integer primary key autoincrement,
        name text collate nocase unique, -- why, (not)
        size int check (size > 0),
        twice int as (size * 2),
        note text
    );
    create table parts (item_id integer references items on delete cascade);
    create table log (name text);

    create unique index big_notes on items (lower(note)) where size > 5;
    create view big as select name from items where size > 5;
    create trigger logged after insert on items begin insert into log values (new.name); end;

    insert into items (name, size, note) values ('a', 9, 'n'), ('gone', 1, 'n');
    insert into parts values (1);
    delete from items where id = 2";

/// A change that takes a rebuild.
async fn require_notes(db: &Db) -> Result<()> {
    db.schema()
        .alter_table("items", |t| t.set_nullable("note", false))
        .await
}

async fn create_and_rebuild(db: &Db) -> Result<()> {
    db.raw(SCHEMA).await?;
    require_notes(db).await
}

fn item(name: &str, size: i32, note: Option<&str>) -> Values {
    row! { "name" => name, "size" => size, "note" => note }
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn a_rebuilt_table_enforces_its_old_constraints_and_its_new_one(db: Db) -> Result<()> {
    create_and_rebuild(&db).await?;

    let cases = [
        (item("b", 1, None), ErrorKind::NotNull),
        (item("b", 0, Some("x")), ErrorKind::Check),
        // The name's collation ignores case.
        (item("A", 1, Some("x")), ErrorKind::Unique),
        // So does the partial index on the notes of big items.
        (item("b", 6, Some("N")), ErrorKind::Unique),
    ];
    for (row, kind) in cases {
        failure(db.table("items").insert(row).await, kind);
    }
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn a_rebuild_keeps_the_counter_and_generated_columns(db: Db) -> Result<()> {
    create_and_rebuild(&db).await?;

    let insert = db.table("items").insert(item("b", 2, Some("N")));
    let (id, twice): (i64, i64) = insert.returning(["id", "twice"]).one().await?;

    assert_eq!(id, 3);
    assert_eq!(twice, 4);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn a_rebuild_keeps_triggers_and_does_not_fire_them(db: Db) -> Result<()> {
    create_and_rebuild(&db).await?;

    db.table("items").insert(item("b", 2, Some("N"))).await?;

    let logged: Vec<String> = db.table("log").pluck("name").await?;
    assert_eq!(logged, ["a", "gone", "b"]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn a_rebuild_keeps_views_and_child_rows(db: Db) -> Result<()> {
    create_and_rebuild(&db).await?;

    assert_eq!(db.table("big").count().await?, 1);
    assert_eq!(db.table("parts").count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn rebuilding_a_parent_inside_a_transaction_is_refused(db: Db) -> Result<()> {
    db.raw(SCHEMA).await?;

    let result = db.transaction(require_notes(&db)).await;

    refused(result, &["inside a transaction"]);
    assert_eq!(db.table("parts").count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn dropping_a_column_that_a_view_needs_is_refused(db: Db) -> Result<()> {
    db.raw(SCHEMA).await?;

    let change = db.schema().alter_table("items", |t| t.drop_column("name"));

    refused(change.await, &["big"]);
    assert_eq!(db.table("parts").count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn a_time_that_defaults_to_now_has_no_day(db: Db) -> Result<()> {
    db.schema()
        .create_table("bells", |t| {
            t.time("at").default(yorm::sql::now());
        })
        .await?;

    db.raw("insert into bells default values").await?;

    let times: Vec<String> = db.table("bells").pluck("at").await?;
    assert!(
        times[0].parse::<yorm::types::NaiveTime>().is_ok(),
        "{times:?}"
    );
    Ok(())
}
