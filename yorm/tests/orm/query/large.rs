//! Many rows: past the limit on bindings, in streams, and in pages.

use yorm::prelude::*;
use yorm::sql::{Order, count};
use yorm::{Cursor, ErrorKind, Result};

use super::{add_tag, fill};
use crate::{failure, refused};

fn many_tags(count: i64) -> impl Iterator<Item = yorm::Values> {
    (0..count).map(|number| row! { "name" => format!("tag {number}"), "uses" => number })
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_insert_and_a_list_may_pass_the_limit_on_bindings(db: Db) -> Result<()> {
    failure(
        db.table("tags")
            .insert(many_tags(35_000).chain(many_tags(1)))
            .await,
        ErrorKind::Unique,
    );
    failure(
        db.table("tags")
            .insert(many_tags(9).chain(many_tags(1)))
            .chunk_size(2)
            .await,
        ErrorKind::Unique,
    );
    assert_eq!(db.table("tags").count().await?, 0);
    assert_eq!(db.table("tags").insert(many_tags(35_000)).await?, 35_000);
    assert_eq!(
        db.table("tags")
            .filter(col("uses").is_in(5..70_000))
            .count()
            .await?,
        34_995
    );
    let names = (0..70_000)
        .map(|number| format!("tag {number}"))
        .chain(["it's \\".to_owned()]);
    assert_eq!(
        db.table("tags")
            .filter(col("name").not_in(names))
            .count()
            .await?,
        0
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_stream_gives_every_row_and_may_be_left_early(db: Db) -> Result<()> {
    db.table("tags").insert(many_tags(3000)).await?;
    let (mut rows, mut sum) = (db.table("tags").select("uses").stream_as::<i64>(), 0);
    while let Some(uses) = rows.try_next().await? {
        sum += uses;
    }
    assert_eq!(sum, (0..3000).sum::<i64>());
    for _ in 0..8 {
        assert!(
            db.raw("select * from tags")
                .stream()
                .try_next()
                .await?
                .is_some()
        );
    }
    failure(
        db.table("nothing").stream().try_next().await,
        ErrorKind::UndefinedTable,
    );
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
async fn a_page_total_counts_the_rows_of_the_result(db: Db) -> Result<()> {
    fill(&db).await?;
    let page = db
        .table("users")
        .select("name")
        .order_by("id")
        .paginate_as::<String>(2, 3)
        .await?;
    assert_eq!(
        (page.has_next(), page.items, page.total, page.pages),
        (false, vec!["Di".to_owned()], 4, 2)
    );
    assert_eq!(
        db.table("posts")
            .select(("author_id", count("*")))
            .group_by("author_id")
            .paginate(1, 1)
            .await?
            .total,
        2
    );
    assert_eq!(
        db.table("users")
            .select("age")
            .distinct()
            .paginate(9, 1)
            .await?
            .total,
        3
    );
    let joined = db
        .table("users")
        .join("posts", col("author_id").eq(col("users.id")));
    assert_eq!(joined.clone().paginate(1, 2).await?.total, 3);
    assert_eq!(
        joined
            .select(["users.id", "posts.id"])
            .distinct()
            .paginate(1, 2)
            .await?
            .total,
        3
    );
    refused(db.table("users").paginate(0, 1).await, &["from 1"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn keyset_pages_are_the_whole_result_in_any_order(db: Db) -> Result<()> {
    fill(&db).await?;
    let age = || col("age");
    let orders: [Order; 6] = [
        age().asc(),
        age().desc(),
        age().asc().nulls_last(),
        age().desc().nulls_first(),
        col("created_at").asc(),
        col("name").desc(),
    ];
    for order in orders {
        let query = db.table("users").order_by(order).order_by(col("id").desc());
        let (mut seen, mut cursor) = (Vec::new(), None::<Cursor>);
        while seen.is_empty() || cursor.is_some() {
            let page = query.clone().keyset(cursor.as_ref(), 1).await?;
            seen.push(page.items[0].get::<i64>("id")?);
            cursor = page.next.map(|next| next.to_string().parse()).transpose()?;
        }
        assert_eq!(seen, query.pluck::<i64>("id").await?);
    }
    refused(
        db.table("users").order_by("version").keyset(None, 1).await,
        &["would skip one"],
    );
    refused("nonsense".parse::<Cursor>(), &["not a cursor"]);
    Ok(())
}

#[yorm_test::db(engines(mysql), migrator = "crate::FORUM")]
async fn a_keyset_on_a_mysql_enum_goes_by_its_position(db: Db) -> Result<()> {
    fill(&db).await?;
    refused(
        db.table("users")
            .order_by("role")
            .order_by("id")
            .keyset(None, 3)
            .await,
        &["would skip rows"],
    );
    let ranked = db
        .table("users")
        .select(("id", (col("role") + 0).alias("rank")))
        .order_by("rank")
        .order_by("id");
    let first = ranked.clone().keyset(None, 3).await?;
    assert_eq!(ranked.keyset(first.next.as_ref(), 3).await?.items.len(), 1);
    Ok(())
}
