//! Creating, finding, saving and deleting one record.

use yorm::prelude::*;
use yorm::{ErrorKind, Json, Result};
use yorm_test::{assert_queries, record_queries};

use super::{Settings, Tag, User, UserRole};
use crate::{failure, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_created_record_has_its_values_and_what_was_generated() -> Result<()> {
    let settings = Json(Settings {
        theme: "dark".into(),
    });

    let ada = User::create()
        .email("ada@example.com")
        .settings(settings.clone())
        .await?;

    assert_eq!(ada.id, 1);
    assert_eq!(ada.role, UserRole::Member);
    assert_eq!(ada.version, 1);
    assert_eq!(ada.settings, Some(settings));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_record_is_found_by_its_key() -> Result<()> {
    let settings = Json(Settings {
        theme: "dark".into(),
    });
    let ada = User::factory().settings(settings).await?;

    assert_eq!(User::find(1).await?, Some(ada.clone()));
    assert_eq!(User::find(2).await?, None);
    assert_eq!(User::first().await?, Some(ada));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn the_or_fail_methods_fail_when_nothing_is_found() -> Result<()> {
    User::factory().await?;

    refused(User::find_or_fail(2).await, &["there is no User with id 2"]);
    failure(Tag::query().all_or_fail().await, ErrorKind::Empty);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn saving_an_unchanged_record_sends_nothing() -> Result<()> {
    let settings = Json(Settings {
        theme: "dark".into(),
    });
    let mut ada = User::factory().settings(settings).await?;

    assert!(!ada.is_new());
    assert!(!ada.is_dirty());
    assert_queries(0, ada.save()).await?;
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_record_knows_which_fields_have_changed() -> Result<()> {
    let mut ada = User::factory().await?;

    ada.name = Some("Ada".into());
    ada.role = UserRole::SiteAdmin;

    assert!(ada.is_dirty());
    assert!(ada.has_changed(User::NAME));
    assert!(!ada.has_changed(User::EMAIL));
    assert_eq!(ada.previous(User::ROLE), Some(UserRole::Member));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_save_writes_only_the_changed_columns() -> Result<()> {
    let mut ada = User::factory().await?;
    ada.name = Some("Ada".into());

    let (saved, statements) = record_queries(ada.save()).await;
    saved?;

    let assignments = statements[0].split("where").next().unwrap();
    assert!(assignments.contains("name"), "{statements:?}");
    assert!(!assignments.contains("email"), "{statements:?}");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_saved_record_equals_its_updated_row() -> Result<()> {
    let mut ada = User::factory().await?;
    ada.name = Some("Ada".into());
    ada.role = UserRole::SiteAdmin;

    ada.save().await?;

    assert_eq!(ada.version, 2);
    assert!(ada.updated_at > ada.created_at);
    assert!(!ada.is_dirty());
    let admins = User::query().filter(User::ROLE.eq(UserRole::SiteAdmin));
    assert_eq!(admins.all().await?, [ada]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_built_record_is_not_in_the_database_until_it_is_saved() -> Result<()> {
    let mut tag = Tag::make().name("rust").build()?;
    assert!(tag.is_new());
    assert_eq!(Tag::count().await?, 0);
    refused(tag.delete().await, &["save it first"]);

    tag.save().await?;
    assert_eq!(tag.id, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn refresh_reads_what_others_have_written() -> Result<()> {
    let mut tag = Tag::factory().await?;
    Tag::query().update([Tag::USES.set(5)]).await?;

    tag.refresh().await?;

    assert_eq!(tag.id, 1);
    assert_eq!(tag.uses, 5);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_deleted_record_cannot_be_saved_deleted_or_refreshed() -> Result<()> {
    let mut tag = Tag::factory().await?;
    tag.delete().await?;
    tag.uses = 6;

    failure(tag.save().await, ErrorKind::NoRowsUpdated);
    failure(tag.delete().await, ErrorKind::NoRowsDeleted);
    failure(tag.refresh().await, ErrorKind::NotFound);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_lazy_column_is_read_only_when_asked_for() -> Result<()> {
    User::factory().story("Long").await?;
    let mut ada = User::find_or_fail(1).await?;
    failure(ada.story.get(), ErrorKind::NotLoaded);

    // Saving must leave alone the column that was not loaded.
    ada.age = Some(1);
    ada.save().await?;

    ada.load(User::STORY).await?;
    assert_eq!(ada.story.get()?.as_deref(), Some("Long"));
    assert!(!ada.is_dirty());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_lazy_column_that_was_set_is_saved() -> Result<()> {
    User::factory().story("Long").await?;
    let mut ada = User::find_or_fail(1).await?;
    ada.load(User::STORY).await?;

    ada.story.set("Longer");
    ada.save().await?;

    let found = User::query().with(User::STORY).first_or_fail().await?;
    assert_eq!(found.story.get()?.as_deref(), Some("Longer"));
    Ok(())
}
