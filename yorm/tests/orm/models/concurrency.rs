//! Writers that race: `first_or_create`, versions and ETags.

use yorm::prelude::*;
use yorm::{Error, ErrorKind, Json, Result};

use super::{Settings, Tag, User};
use crate::failure;

async fn find_or_create_tag(name: &str) -> Result<Tag> {
    Tag::query()
        .filter(Tag::NAME.eq(name))
        .first_or_create(Tag::create().name(name))
        .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn callers_that_race_to_create_get_one_record() -> Result<()> {
    let (first, second, third) = tokio::try_join!(
        find_or_create_tag("rust"),
        find_or_create_tag("rust"),
        find_or_create_tag("rust"),
    )?;

    assert_eq!(first.id, third.id);
    assert_eq!(second.id, third.id);
    assert_eq!(Tag::count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_stale_version_is_neither_saved_nor_deleted_until_it_is_refreshed() -> Result<()> {
    let mut user = User::factory().await?;
    User::query().update([User::AGE.set(1)]).await?;

    user.age = Some(2);
    assert!(matches!(user.save().await, Err(Error::Stale { .. })));
    failure(user.delete().await, ErrorKind::Stale);
    failure(user.force_delete().await, ErrorKind::Stale);

    user.refresh().await?;
    assert_eq!(user.age, Some(1));
    user.delete().await?;
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn of_two_saves_with_one_etag_only_one_wins() -> Result<()> {
    let mut mine = Tag::factory().await?;
    let mut yours = Tag::find_or_fail(mine.id).await?;
    let etag = mine.etag();
    mine.uses = 1;
    yours.uses = 2;

    let (my_save, your_save) = tokio::join!(mine.save_if_match(&etag), yours.save_if_match(&etag));

    let (winner, losing_save) = if my_save.is_ok() {
        (mine, your_save)
    } else {
        (yours, my_save)
    };
    failure(losing_save, ErrorKind::Stale);
    assert_eq!(Tag::find_or_fail(winner.id).await?.etag(), winner.etag());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_delete_needs_the_current_etag_among_those_listed() -> Result<()> {
    let mut tag = Tag::factory().await?;
    let old_etag = tag.etag();
    tag.uses = 1;
    tag.save().await?;

    failure(tag.delete_if_match(&old_etag).await, ErrorKind::Stale);

    let header = format!("{old_etag}, {}", tag.etag());
    tag.delete_if_match(&header).await?;
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_etag_matches_a_row_with_json_enums_and_timestamps() -> Result<()> {
    let settings = Json(Settings { theme: "x".into() });
    let mut user = User::factory().settings(settings).await?;
    let etag = user.etag();

    user.age = Some(3);
    user.save_if_match(&etag).await?;
    Ok(())
}
