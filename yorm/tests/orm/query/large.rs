//! Many rows: past the limit on bindings, in streams, and in pages.

use yorm::prelude::*;
use yorm::sql::count;
use yorm::{Cursor, ErrorKind, Query, Result, Values};

use super::{add_tag, fill};
use crate::{failure, refused};

/// Rows for `tag 0`, `tag 1` and so on, each with its number as its `uses`.
fn many_tags(count: i64) -> impl Iterator<Item = Values> {
    (0..count).map(|number| row! { "name" => format!("tag {number}"), "uses" => number })
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_insert_in_several_statements_is_undone_if_the_last_fails(db: Db) -> Result<()> {
    let ending_in_a_duplicate = |count| many_tags(count).chain(many_tags(1));

    let too_large = db.table("tags").insert(ending_in_a_duplicate(35_000));
    failure(too_large.await, ErrorKind::Unique);

    let in_chunks = db
        .table("tags")
        .insert(ending_in_a_duplicate(9))
        .chunk_size(2);
    failure(in_chunks.await, ErrorKind::Unique);

    assert_eq!(db.table("tags").count().await?, 0);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_insert_and_a_list_may_pass_the_limit_on_bindings(db: Db) -> Result<()> {
    assert_eq!(db.table("tags").insert(many_tags(35_000)).await?, 35_000);

    let listed = db.table("tags").filter(col("uses").is_in(5..70_000));
    assert_eq!(listed.count().await?, 34_995);

    // The list may be written as literals, so one name has characters that need escaping.
    let names = (0..70_000)
        .map(|number| format!("tag {number}"))
        .chain(["it's \\".to_owned()]);
    let unlisted = db.table("tags").filter(col("name").not_in(names));
    assert_eq!(unlisted.count().await?, 0);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_stream_gives_every_row(db: Db) -> Result<()> {
    db.table("tags").insert(many_tags(3000)).await?;

    let mut rows = db.table("tags").select("uses").stream_as::<i64>();
    let mut sum = 0;
    while let Some(uses) = rows.try_next().await? {
        sum += uses;
    }

    assert_eq!(sum, (0..3000).sum::<i64>());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_stream_that_is_left_early_frees_its_connection(db: Db) -> Result<()> {
    db.table("tags").insert(many_tags(3000)).await?;

    for _ in 0..8 {
        let mut rows = db.raw("select * from tags").stream();
        assert!(rows.try_next().await?.is_some());
    }

    assert_eq!(db.table("tags").count().await?, 3000);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_stream_fails_when_its_first_row_is_asked_for(db: Db) {
    let mut rows = db.table("nothing").stream();

    failure(rows.try_next().await, ErrorKind::UndefinedTable);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_stream_occupies_its_transaction_until_it_is_dropped(db: Db) -> Result<()> {
    db.table("tags").insert(many_tags(3000)).await?;

    db.transaction(async {
        let mut rows = db.table("tags").stream();
        rows.try_next().await?;
        refused(add_tag(&db, "a").await, &["in use by a stream"]);

        drop(rows);
        add_tag(&db, "b").await
    })
    .await?;

    assert_eq!(db.table("tags").count().await?, 3001);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn the_last_page_has_the_remaining_rows(db: Db) -> Result<()> {
    fill(&db).await?;

    let names = db.table("users").select("name").order_by("id");
    let page = names.paginate_as::<String>(2, 3).await?;

    assert_eq!(page.items, ["Di"]);
    assert_eq!(page.total, 4);
    assert_eq!(page.pages, 2);
    assert!(!page.has_next());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_page_total_counts_the_rows_of_the_result(db: Db) -> Result<()> {
    fill(&db).await?;

    let grouped = db
        .table("posts")
        .select(("author_id", count("*")))
        .group_by("author_id");
    assert_eq!(grouped.paginate(1, 1).await?.total, 2);

    let distinct = db.table("users").select("age").distinct();
    assert_eq!(distinct.paginate(9, 1).await?.total, 3);

    let joined = db
        .table("users")
        .join("posts", col("author_id").eq(col("users.id")));
    assert_eq!(joined.clone().paginate(1, 2).await?.total, 3);

    let two_ids = joined.select(["users.id", "posts.id"]).distinct();
    assert_eq!(two_ids.paginate(1, 2).await?.total, 3);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn page_zero_is_refused(db: Db) {
    refused(db.table("users").paginate(0, 1).await, &["from 1"]);
}

/// Reads a query in keyset pages of one row, and passes each cursor on as text.
async fn ids_page_by_page(query: &Query) -> Result<Vec<i64>> {
    let mut ids = Vec::new();
    let mut cursor: Option<Cursor> = None;

    loop {
        let page = query.clone().keyset(cursor.as_ref(), 1).await?;
        ids.push(page.items[0].get("id")?);

        match page.next {
            Some(next) => cursor = Some(next.to_string().parse()?),
            None => return Ok(ids),
        }
    }
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn keyset_pages_are_the_whole_result_in_any_order(db: Db) -> Result<()> {
    fill(&db).await?;
    let orders = [
        col("age").asc(),
        col("age").desc(),
        col("age").asc().nulls_last(),
        col("age").desc().nulls_first(),
        col("created_at").asc(),
        col("name").desc(),
    ];

    for order in orders {
        let query = db.table("users").order_by(order).order_by(col("id").desc());

        let paged = ids_page_by_page(&query).await?;
        assert_eq!(paged, query.pluck::<i64>("id").await?);
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_keyset_that_would_skip_a_row_is_refused(db: Db) -> Result<()> {
    fill(&db).await?;

    // Every user has the same version.
    let by_version = db.table("users").order_by("version");

    refused(by_version.keyset(None, 1).await, &["would skip one"]);
    Ok(())
}

#[test]
fn other_text_is_not_a_cursor() {
    refused("nonsense".parse::<Cursor>(), &["not a cursor"]);
}

#[yorm_test::db(engines(mysql), migrator = "crate::FORUM")]
async fn a_keyset_on_a_mysql_enum_must_go_by_its_position(db: Db) -> Result<()> {
    fill(&db).await?;

    let by_enum = db.table("users").order_by("role").order_by("id");
    refused(by_enum.keyset(None, 3).await, &["would skip rows"]);

    let by_position = db
        .table("users")
        .select(("id", (col("role") + 0).alias("rank")))
        .order_by("rank")
        .order_by("id");
    let first = by_position.clone().keyset(None, 3).await?;
    let second = by_position.keyset(first.next.as_ref(), 3).await?;
    assert_eq!(second.items.len(), 1);
    Ok(())
}
