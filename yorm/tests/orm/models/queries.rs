//! Reading and writing many records at once.

use std::ops::Range;

use yorm::model::ModelQuery;
use yorm::prelude::*;
use yorm::{ErrorKind, Result};

use super::Tag;
use crate::failure;

/// A tag for each number, which is also its count of uses.
fn tag_drafts(numbers: Range<i32>) -> impl Iterator<Item = impl Draft<Model = Tag>> {
    numbers.map(|number| Tag::create().name(format!("tag {number}")).uses(number))
}

fn rarely_used(query: ModelQuery<Tag>) -> ModelQuery<Tag> {
    query.filter(Tag::USES.lt(10)).order_by(Tag::USES.desc())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn create_many_returns_the_records_in_order() -> Result<()> {
    let tags = Tag::create_many(tag_drafts(0..20)).await?;

    assert_eq!(tags.pluck(Tag::USES)?, Vec::from_iter(0..20));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn insert_many_inserts_all_or_none() -> Result<()> {
    Tag::create_many(tag_drafts(0..20)).await?;

    let ending_in_a_duplicate = tag_drafts(20..3000).chain(tag_drafts(0..1));
    failure(
        Tag::insert_many(ending_in_a_duplicate).await,
        ErrorKind::Unique,
    );

    // These would be duplicates too, if any of those had stayed.
    assert_eq!(Tag::insert_many(tag_drafts(20..2500)).await?, 2480);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_page_has_its_records_and_the_total() -> Result<()> {
    Tag::insert_many(tag_drafts(0..20)).await?;

    let page = Tag::query().apply(rarely_used).paginate(2, 4).await?;

    assert_eq!(page.items.pluck(Tag::USES)?, [5, 4, 3, 2]);
    assert_eq!(page.total, 10);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_keyset_page_continues_after_its_cursor() -> Result<()> {
    Tag::insert_many(tag_drafts(0..20)).await?;
    let rare = Tag::query().apply(rarely_used);

    let first = rare.clone().keyset(None, 8).await?;
    let second = rare.keyset(first.next.as_ref(), 8).await?;

    assert_eq!(second.items.pluck(Tag::USES)?, [1, 0]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_stream_loads_relations_for_every_batch() -> Result<()> {
    Tag::insert_many(tag_drafts(0..2500)).await?;

    let mut stream = Tag::query().with(Tag::POSTS).stream();
    let mut count = 0;
    while let Some(tag) = stream.try_next().await? {
        assert!(tag.posts.get()?.is_empty());
        count += 1;
    }

    assert_eq!(count, 2500);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_update_and_a_delete_by_query_touch_only_what_it_finds() -> Result<()> {
    Tag::insert_many(tag_drafts(0..20)).await?;
    let rare = Tag::query().apply(rarely_used);

    let five_more = Tag::USES.set_expr(Tag::USES.expr() + 5);
    assert_eq!(rare.clone().update([five_more]).await?, 10);

    assert_eq!(rare.clone().delete().await?, 5);
    assert!(!rare.exists().await?);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn increment_and_decrement_change_the_stored_value() -> Result<()> {
    Tag::factory().uses(2).await?;

    Tag::query().increment(Tag::USES, 5).await?;
    Tag::query().decrement(Tag::USES, 1).await?;

    assert_eq!(Tag::query().pluck(Tag::USES).await?, [6]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn update_or_create_changes_the_record_that_exists() -> Result<()> {
    Tag::create().name("rust").await?;

    let tag = Tag::query()
        .filter(Tag::NAME.eq("rust"))
        .update_or_create(Tag::create().name("rust"), |tag| tag.uses += 1)
        .await?;

    assert_eq!(tag.uses, 1);
    assert_eq!(Tag::all().await?.pluck(Tag::USES)?, [1]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_list_of_records_is_searched_by_key() -> Result<()> {
    Tag::insert_many(tag_drafts(0..20)).await?;

    let tags = Tag::query()
        .filter(Tag::NAME.starts_with("tag 1"))
        .order_by(Tag::ID)
        .limit(2)
        .all()
        .await?;

    assert_eq!(tags.find_by_key(tags[1].id), Some(&tags[1]));
    assert_eq!(tags.by_key()[&tags[0].id], &tags[0]);
    Ok(())
}
