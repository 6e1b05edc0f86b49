//! Which database and which transaction a record uses.

use yorm::prelude::*;
use yorm::{Engine, Error, Result};
use yorm_test::TestDb;

use super::Tag;
use crate::refused;

/// Does some work in a transaction, and then has that roll back.
async fn roll_back<T>(work: impl Future<Output = Result<T>>) {
    let outcome: Result<()> = yorm::transaction(async {
        work.await?;
        Err(Error::invalid("on purpose"))
    })
    .await;

    refused(outcome, &["on purpose"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_model_joins_the_transaction_around_it() -> Result<()> {
    roll_back(async { Tag::factory().await }).await;

    assert_eq!(Tag::count().await?, 0);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_record_outlives_the_transaction_that_created_it(db: Db) -> Result<()> {
    let transaction = db.begin().await?;
    let mut tag = Tag::create().name("a").on(&transaction).await?;
    transaction.commit().await?;

    tag.uses = 1;
    tag.save().await?;

    assert_eq!(Tag::query().pluck(Tag::USES).await?, [1]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_record_is_saved_to_the_database_that_it_came_from() -> Result<()> {
    Tag::create().name("a").uses(1).await?;
    let second = TestDb::builder()
        .engine(Engine::Sqlite)
        .migrations(&crate::FORUM)
        .create()
        .await?;
    let second_db = second.db();
    let mut tag = second_db
        .scope(async { Tag::create().name("b").await })
        .await?;

    tag.uses = 2;
    tag.save().await?;

    assert_eq!(Tag::query().pluck(Tag::USES).await?, [1]);
    assert_eq!(Tag::on(&second_db).pluck(Tag::USES).await?, [2]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_record_whose_save_was_rolled_back_is_refused_until_it_is_refreshed() -> Result<()> {
    let mut tag = Tag::factory().await?;
    tag.uses = 1;

    // The inner transaction succeeds, and the outer one undoes it.
    roll_back(yorm::transaction(tag.save())).await;
    refused(tag.save().await, &["rolled back", "refresh"]);

    tag.refresh().await?;
    tag.uses += 2;
    yorm::transaction(tag.save()).await?;
    tag.save().await?;
    assert_eq!(Tag::query().pluck(Tag::USES).await?, [2]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_record_that_read_an_undone_value_is_refused_until_it_is_refreshed() -> Result<()> {
    let mut refreshed = Tag::factory().await?;
    let mut found = None;

    roll_back(async {
        Tag::query().update([Tag::USES.set(7)]).await?;
        found = Tag::first().await?;
        refreshed.refresh().await
    })
    .await;

    for mut tag in [refreshed, found.unwrap()] {
        tag.uses = 7;
        refused(tag.save().await, &["rolled back", "refresh"]);
        refused(tag.delete().await, &["rolled back", "refresh"]);

        tag.refresh().await?;
        tag.save().await?;
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_record_whose_row_a_rollback_left_alone_is_saved() -> Result<()> {
    let mut tag = Tag::factory().await?;
    roll_back(tag.refresh()).await;

    tag.uses = 7;
    tag.save().await?;

    assert_eq!(Tag::query().pluck(Tag::USES).await?, [7]);
    Ok(())
}
