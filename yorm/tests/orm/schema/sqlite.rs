//! What SQLite can alter only by rebuilding a table.

use yorm::prelude::*;
use yorm::{ErrorKind, Result};

use crate::{failure, refused};

const SCHEMA: &str = "
    create table items (id integer primary key autoincrement, name text collate nocase unique, -- why, (not)
        size int check (size > 0), twice int as (size * 2), note text);
    create table parts (item_id integer references items on delete cascade);
    create table log (name text);
    create unique index big_notes on items (lower(note)) where size > 5;
    create view big as select name from items where size > 5;
    create trigger logged after insert on items begin insert into log values (new.name); end;
    insert into items (name, size, note) values ('a', 9, 'n'), ('gone', 1, 'n');
    insert into parts values (1);
    delete from items where id = 2";

fn require_notes(db: &Db) -> yorm::schema::SchemaChange {
    db.schema()
        .alter_table("items", |t| t.set_nullable("note", false))
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn a_rebuild_loses_nothing(db: Db) -> Result<()> {
    db.raw(SCHEMA).await?;
    require_notes(&db).await?;
    let add = |name: &str, size: i32, note: Option<&str>| {
        db.table("items")
            .insert(row! { "name" => name, "size" => size, "note" => note })
    };
    failure(add("b", 1, None).await, ErrorKind::NotNull);
    failure(add("b", 0, Some("x")).await, ErrorKind::Check);
    failure(add("A", 1, Some("x")).await, ErrorKind::Unique);
    failure(add("b", 6, Some("N")).await, ErrorKind::Unique);
    assert_eq!(
        add("b", 2, Some("N"))
            .returning(["id", "twice"])
            .one::<(i64, i64)>()
            .await?,
        (3, 4)
    );
    assert_eq!(
        db.table("log").pluck::<String>("name").await?,
        ["a", "gone", "b"]
    );
    assert_eq!(
        (
            db.table("big").count().await?,
            db.table("parts").count().await?
        ),
        (1, 1)
    );
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn what_would_lose_children_or_break_a_view_is_refused(db: Db) -> Result<()> {
    db.raw(SCHEMA).await?;
    refused(
        db.transaction(async { require_notes(&db).await }).await,
        &["inside a transaction"],
    );
    refused(
        db.schema()
            .alter_table("items", |t| t.drop_column("name"))
            .await,
        &["big"],
    );
    assert_eq!(db.table("parts").count().await?, 1);
    Ok(())
}
