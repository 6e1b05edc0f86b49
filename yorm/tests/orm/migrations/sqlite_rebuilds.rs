//! Migrations that rebuild a SQLite table, which must not delete the rows that refer to it.

use yorm::{Db, Migrations, Result, RustMigration};

use super::versions;
use crate::folder;

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_migration_that_rebuilds_a_sqlite_table_keeps_its_children(db: Db) -> Result<()> {
    let rows = r"
        insert into users (email) values ('a');
        insert into posts (author_id, title) values (1, 'b');
        insert into comments (post_id, body) values (1, 'c')";
    db.raw(rows).await?;

    let by_the_builder = RustMigration::new(2, "alter", async |db| {
        db.schema()
            .alter_table("posts", |t| t.set_nullable("title", true))
            .await
    });
    let by_hand = r"
        create table fresh (id integer primary key, title text);
        insert into fresh select id, title from posts;
        drop table posts;
        alter table fresh rename to posts;";
    let files = folder(&[("3_by_hand.sql", by_hand)]);

    // The usual ledger belongs to the forum's own migrations.
    let migrations = Migrations::from_dir(files.path())
        .with(by_the_builder)
        .ledger("more");
    let applied = db.migrator(migrations).latest().await?;

    assert_eq!(versions(applied), ["2", "3"]);
    assert_eq!(db.table("comments").count().await?, 1);
    Ok(())
}
