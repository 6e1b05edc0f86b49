//! Observers.

use std::sync::{Arc, Mutex};

use yorm::model::{LinkEvent, ModelQuery, Observer};
use yorm::prelude::*;
use yorm::{Error, Result};

use super::*;
use crate::refused;

#[derive(Clone, Default)]
struct Diary(Arc<Mutex<Vec<String>>>);

impl Diary {
    fn note(&self, entry: impl Into<String>) -> Result<()> {
        self.0.lock().unwrap().push(entry.into());
        Ok(())
    }

    fn take(&self) -> String {
        std::mem::take(&mut *self.0.lock().unwrap()).join(" ")
    }
}

macro_rules! noting {
    ($($event:ident)+; $($linking:ident)+) => {
        impl Observer<Post> for Diary {
            async fn fetching(&self, query: ModelQuery<Post>) -> Result<ModelQuery<Post>> {
                self.note("fetching").map(|()| query)
            }
            $(async fn $event(&self, _: &mut Post) -> Result<()> {
                self.note(stringify!($event))
            })+
            $(async fn $linking(&self, _: &Post, links: LinkEvent<'_>) -> Result<()> {
                self.note(format!("{}:{}", stringify!($linking), links.keys[0]))
            })+
        }
    };
}
noting!(fetched saving saved creating created updating updated deleting deleted restoring restored; attaching attached detaching detached);

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn events_come_in_order(db: Db) -> Result<()> {
    let diary = Diary::default();
    db.observe(diary.clone());
    let mut post = Post::factory().await?;
    assert_eq!(diary.take(), "saving creating created saved");
    post.views = 1;
    post.save().await?;
    assert_eq!(diary.take(), "saving updating updated saved");
    post.delete()
        .await
        .and(post.restore().await)
        .and(Post::all().await)?;
    assert_eq!(
        diary.take(),
        "deleting deleted restoring restored fetching fetched"
    );
    post.links(Post::TAGS)
        .attach([Tag::factory().await?.id])
        .await?;
    post.links(Post::TAGS)
        .sync([Tag::factory().await?.id])
        .await?;
    assert_eq!(
        diary.take(),
        "attaching:1 attached:1 detaching:1 detached:1 attaching:2 attached:2"
    );
    Ok(())
}

struct Moderator;

impl Observer<Tag> for Moderator {
    async fn saving(&self, tag: &mut Tag) -> Result<()> {
        tag.name = tag.name.to_lowercase();
        Category::create().name(&tag.name).await?;
        if tag.name == "spam" {
            Err(Error::invalid("no spam"))
        } else {
            Ok(())
        }
    }

    async fn fetching(&self, query: ModelQuery<Tag>) -> Result<ModelQuery<Tag>> {
        Ok(query.filter(Tag::USES.gt(0)))
    }
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_observer_changes_or_stops_a_save_inside_its_transaction(db: Db) -> Result<()> {
    db.observe(Moderator);
    assert_eq!(Tag::create().name("Rust").await?.name, "rust");
    refused(
        Tag::insert_many(["fine", "SPAM"].map(|name| Tag::create().name(name))).await,
        &["no spam"],
    );
    assert_eq!(
        (
            Category::query().pluck(Category::NAME).await?,
            db.table("tags").count().await?
        ),
        (vec!["rust".to_owned()], 1)
    );
    assert_eq!(
        Tag::query()
            .filter(Tag::ID.eq(9))
            .or_filter(Tag::ID.eq(1))
            .count()
            .await?,
        0
    );
    Ok(())
}
