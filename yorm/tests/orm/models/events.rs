//! Observers, and the order of their events.

use std::sync::{Arc, Mutex};

use yorm::model::{LinkEvent, ModelQuery, Observer};
use yorm::prelude::*;
use yorm::{Error, Result};

use super::{Category, Post, Tag};
use crate::refused;

/// Writes down every event of a post.
#[derive(Clone, Default)]
struct EventLog(Arc<Mutex<Vec<String>>>);

impl EventLog {
    fn start(db: &Db) -> Self {
        let log = Self::default();
        db.observe(log.clone());
        log
    }

    fn push(&self, event: impl Into<String>) {
        self.0.lock().unwrap().push(event.into());
    }

    /// The events since the last call, with spaces between them.
    fn take(&self) -> String {
        let events = std::mem::take(&mut *self.0.lock().unwrap());
        events.join(" ")
    }
}

/// Implements each event by logging its name.
macro_rules! log_record_events {
    ($($event:ident),+) => {$(
        async fn $event(&self, _: &mut Post) -> Result<()> {
            self.push(stringify!($event));
            Ok(())
        }
    )+};
}

/// Implements each event by logging its name and the first key.
macro_rules! log_link_events {
    ($($event:ident),+) => {$(
        async fn $event(&self, _: &Post, links: LinkEvent<'_>) -> Result<()> {
            self.push(format!("{}:{}", stringify!($event), links.keys[0]));
            Ok(())
        }
    )+};
}

impl Observer<Post> for EventLog {
    async fn fetching(&self, query: ModelQuery<Post>) -> Result<ModelQuery<Post>> {
        self.push("fetching");
        Ok(query)
    }

    log_record_events!(fetched);
    log_record_events!(saving, creating, created, updating, updated, saved);
    log_record_events!(deleting, deleted, restoring, restored);
    log_link_events!(attaching, attached, detaching, detached);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_insert_fires_its_events_in_order(db: Db) -> Result<()> {
    let log = EventLog::start(&db);

    Post::factory().await?;

    assert_eq!(log.take(), "saving creating created saved");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_update_fires_its_events_in_order(db: Db) -> Result<()> {
    let mut post = Post::factory().await?;
    let log = EventLog::start(&db);

    post.views = 1;
    post.save().await?;

    assert_eq!(log.take(), "saving updating updated saved");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_delete_and_a_restore_fire_their_events_in_order(db: Db) -> Result<()> {
    let mut post = Post::factory().await?;
    let log = EventLog::start(&db);

    post.delete().await?;
    assert_eq!(log.take(), "deleting deleted");

    post.restore().await?;
    assert_eq!(log.take(), "restoring restored");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_query_fires_its_events_in_order(db: Db) -> Result<()> {
    Post::factory().await?;
    let log = EventLog::start(&db);

    Post::all().await?;

    assert_eq!(log.take(), "fetching fetched");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn changes_to_links_fire_their_events_in_order(db: Db) -> Result<()> {
    let post = Post::factory().await?;
    let first_tag = Tag::factory().await?;
    let second_tag = Tag::factory().await?;
    let log = EventLog::start(&db);

    post.links(Post::TAGS).attach([first_tag.id]).await?;
    assert_eq!(log.take(), "attaching:1 attached:1");

    post.links(Post::TAGS).sync([second_tag.id]).await?;
    assert_eq!(log.take(), "detaching:1 detached:1 attaching:2 attached:2");
    Ok(())
}

/// Puts tags in lower case, creates a category for each, refuses spam, and hides unused tags.
struct Moderator;

impl Observer<Tag> for Moderator {
    async fn saving(&self, tag: &mut Tag) -> Result<()> {
        tag.name = tag.name.to_lowercase();
        Category::create().name(&tag.name).await?;

        if tag.name == "spam" {
            return Err(Error::invalid("no spam"));
        }
        Ok(())
    }

    async fn fetching(&self, query: ModelQuery<Tag>) -> Result<ModelQuery<Tag>> {
        Ok(query.filter(Tag::USES.gt(0)))
    }
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_observer_changes_what_is_saved(db: Db) -> Result<()> {
    db.observe(Moderator);

    let tag = Tag::create().name("Rust").await?;

    assert_eq!(tag.name, "rust");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_observers_error_undoes_the_operation_and_the_observers_own_writes(
    db: Db,
) -> Result<()> {
    db.observe(Moderator);
    Tag::create().name("Rust").await?;

    let drafts = ["fine", "SPAM"].map(|name| Tag::create().name(name));
    refused(Tag::insert_many(drafts).await, &["no spam"]);

    assert_eq!(Category::query().pluck(Category::NAME).await?, ["rust"]);
    assert_eq!(db.table("tags").count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_or_filter_does_not_get_around_an_observers_filter(db: Db) -> Result<()> {
    db.observe(Moderator);
    let unused = Tag::create().name("Rust").await?;

    let query = Tag::query()
        .filter(Tag::ID.eq(9))
        .or_filter(Tag::ID.eq(unused.id));

    assert_eq!(query.count().await?, 0);
    Ok(())
}
