//! Creating, finding, saving and deleting.

use yorm::prelude::*;
use yorm::types::json;
use yorm::{Error, ErrorKind, Json, Result};
use yorm_test::{TestDb, assert_queries, record_queries};

use super::*;
use crate::{failure, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_record_is_created_found_saved_and_deleted() -> Result<()> {
    let settings = Json(Settings {
        theme: "dark".into(),
    });
    let mut ada = User::create()
        .email("ada@example.com")
        .settings(settings.clone())
        .await?;
    assert_eq!(
        (ada.id, ada.role, ada.version, ada.settings.clone()),
        (1, Role::Member, 1, Some(settings))
    );
    assert_eq!(
        (
            User::find(1).await?,
            User::find(2).await?,
            User::first().await?
        ),
        (Some(ada.clone()), None, Some(ada.clone()))
    );
    refused(User::find_or_fail(2).await, &["there is no User with id 2"]);
    assert!(!ada.is_new() && !ada.is_dirty());
    assert_queries(0, ada.save()).await?;

    (ada.name, ada.role) = (Some("Ada".into()), Role::SiteAdmin);
    assert!(ada.is_dirty() && ada.has_changed(User::NAME) && !ada.has_changed(User::EMAIL));
    assert_eq!(ada.previous(User::ROLE), Some(Role::Member));
    let (saved, sql) = record_queries(ada.save()).await;
    let assignments = sql[0].split("where").next().unwrap();
    assert!(
        saved.is_ok() && assignments.contains("name") && !assignments.contains("email"),
        "{sql:?}"
    );
    assert!(ada.version == 2 && ada.updated_at > ada.created_at && !ada.is_dirty());
    assert_eq!(
        User::query()
            .filter(User::ROLE.eq(Role::SiteAdmin))
            .all()
            .await?,
        [ada]
    );

    let mut tag = Tag::make().name("rust").build()?;
    assert!(tag.is_new() && Tag::count().await? == 0);
    refused(tag.delete().await, &["save it first"]);
    tag.save().await?;
    Tag::query().update([Tag::USES.set(5)]).await?;
    tag.refresh().await?;
    assert_eq!((tag.id, tag.uses), (1, 5));
    tag.delete().await?;
    tag.uses = 6;
    failure(tag.save().await, ErrorKind::NoRowsUpdated);
    failure(tag.delete().await, ErrorKind::NoRowsDeleted);
    failure(tag.refresh().await, ErrorKind::NotFound);
    failure(Tag::query().all_or_fail().await, ErrorKind::Empty);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn many_are_written_at_once_and_read_in_pages_and_streams() -> Result<()> {
    let drafts = |range: std::ops::Range<i32>| {
        range.map(|number| Tag::create().name(format!("tag {number}")).uses(number))
    };
    assert_eq!(
        Tag::create_many(drafts(0..20)).await?.pluck(Tag::USES)?,
        (0..20).collect::<Vec<_>>()
    );
    failure(
        Tag::insert_many(drafts(20..3000).chain(drafts(0..1))).await,
        ErrorKind::Unique,
    );
    assert_eq!(Tag::insert_many(drafts(20..2500)).await?, 2480);
    let rare = |query: yorm::model::ModelQuery<Tag>| {
        query.filter(Tag::USES.lt(10)).order_by(Tag::USES.desc())
    };
    let page = Tag::query().apply(rare).paginate(2, 4).await?;
    assert_eq!(
        (page.items.pluck(Tag::USES)?, page.total),
        (vec![5, 4, 3, 2], 10)
    );
    let first = Tag::query().apply(rare).keyset(None, 8).await?;
    assert_eq!(
        Tag::query()
            .apply(rare)
            .keyset(first.next.as_ref(), 8)
            .await?
            .items
            .pluck(Tag::USES)?,
        [1, 0]
    );
    let (mut stream, mut count) = (Tag::query().with(Tag::POSTS).stream(), 0);
    while let Some(tag) = stream.try_next().await? {
        count += 1 + tag.posts.get()?.len();
    }
    assert_eq!(count, 2500);
    assert_eq!(
        Tag::query()
            .apply(rare)
            .update([Tag::USES.set_expr(Tag::USES.expr() + 5)])
            .await?,
        10
    );
    assert_eq!(Tag::query().apply(rare).delete().await?, 5);
    assert!(!Tag::query().apply(rare).exists().await?);
    let some = Tag::query()
        .filter(Tag::NAME.starts_with("tag 1"))
        .order_by(Tag::ID)
        .limit(2)
        .all()
        .await?;
    assert_eq!(
        (some.find_by_key(some[1].id), some.by_key()[&some[0].id]),
        (Some(&some[1]), &some[0])
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn callers_that_race_to_create_get_one_record() -> Result<()> {
    let named = || Tag::query().filter(Tag::NAME.eq("rust"));
    let get = || named().first_or_create(Tag::create().name("rust"));
    let (a, b, c) = tokio::try_join!(get(), get(), get())?;
    assert_eq!([a.id, b.id], [c.id; 2]);
    assert_eq!(
        named()
            .update_or_create(Tag::create().name("rust"), |tag| tag.uses += 1)
            .await?
            .uses,
        1
    );
    assert_eq!(Tag::all().await?.pluck(Tag::USES)?, [1]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn soft_deleted_records_stay_hidden_behind_an_or_filter() -> Result<()> {
    let mut users =
        User::create_many(["a", "b", "c"].map(|email| User::create().email(email))).await?;
    users[0].delete().await?;
    let either = || {
        User::query()
            .filter(User::EMAIL.eq("a"))
            .or_filter(User::EMAIL.eq("b"))
            .order_by(User::ID)
    };
    assert_eq!(either().pluck(User::EMAIL).await?, ["b"]);
    assert_eq!(
        either().with_trashed().pluck(User::EMAIL).await?,
        ["a", "b"]
    );
    assert_eq!(either().only_trashed().pluck(User::EMAIL).await?, ["a"]);
    assert!(users[0].is_trashed() && User::find(1).await?.is_none());
    let deleted_at = users[0].deleted_at;
    users[0].delete().await?;
    assert_eq!(users[0].deleted_at, deleted_at);
    users[0].restore().await?;
    assert_eq!((either().delete().await?, User::count().await?), (2, 1));
    assert_eq!(User::query().filter(User::ID.ge(2)).restore().await?, 1);
    users[2].force_delete().await?;
    assert_eq!(User::query().only_trashed().force_delete().await?, 1);
    assert_eq!(
        User::query().with_trashed().pluck(User::EMAIL).await?,
        ["b"]
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_stale_version_is_neither_saved_nor_deleted() -> Result<()> {
    let mut mine = User::factory().await?;
    User::query().update([User::AGE.set(1)]).await?;
    mine.age = Some(2);
    assert!(matches!(mine.save().await, Err(Error::Stale { .. })));
    failure(mine.delete().await, ErrorKind::Stale);
    failure(mine.force_delete().await, ErrorKind::Stale);
    mine.refresh().await?;
    assert_eq!(mine.age, Some(1));
    mine.delete().await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn of_two_saves_with_one_etag_only_one_wins() -> Result<()> {
    let mut mine = Tag::factory().await?;
    let (mut yours, etag) = (Tag::find_or_fail(mine.id).await?, mine.etag());
    (mine.uses, yours.uses) = (1, 2);
    let (a, b) = tokio::join!(mine.save_if_match(&etag), yours.save_if_match(&etag));
    let (mut winner, lost) = if a.is_ok() { (mine, b) } else { (yours, a) };
    failure(lost, ErrorKind::Stale);
    assert_eq!(Tag::find_or_fail(winner.id).await?.etag(), winner.etag());
    failure(winner.delete_if_match(&etag).await, ErrorKind::Stale);
    winner
        .delete_if_match(&format!("{etag}, {}", winner.etag()))
        .await?;
    let mut user = User::factory()
        .settings(Json(Settings { theme: "x".into() }))
        .await?;
    let etag = user.etag();
    user.age = Some(3);
    user.save_if_match(&etag).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn hidden_fields_are_in_no_json_and_no_debug_output() -> Result<()> {
    let ada = User::factory().password_hash("SECRET").await?;
    Post::factory().author_id(ada.id).title("Notes").await?;
    let post = Post::query()
        .with(Post::AUTHOR)
        .with(Post::COMMENTS.counted())
        .first_or_fail()
        .await?;
    assert_eq!(
        post.author.get()?.unwrap().password_hash.as_deref(),
        Some("SECRET")
    );
    let json = post.to_json()?;
    assert!(!format!("{json} {post:?}").contains("SECRET"));
    assert_eq!(
        [
            &json["title"],
            &json["author"]["role"],
            &json["comments_count"]
        ],
        [&json!("Notes"), &json!("member"), &json!(0)]
    );
    assert!(json.get("tags").is_none());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn json_fills_only_the_fields_that_are_open() -> Result<()> {
    let mut ada =
        User::from_json(json!({ "email": "a", "age": 36, "settings": { "theme": "dark" } }))?;
    ada.save().await?;
    for guarded in ["id", "role", "password_hash", "version", "deleted_at"] {
        refused(
            ada.fill(json!({ "age": 1, guarded: 1 })),
            &[guarded, "guarded"],
        );
    }
    refused(ada.fill(json!({ "nmae": "x" })), &["did you mean `name`"]);
    refused(ada.fill(json!({ "age": 1.5 })), &["User.age"]);
    refused(ada.fill(json!({ "name": 7 })), &["must be a string"]);
    refused(User::from_json(json!({})), &["needs its `email`"]);
    assert!(!ada.is_dirty());
    ada.fill(json!({ "age": null }))?;
    assert_eq!((ada.age, ada.previous(User::AGE)), (None, Some(Some(36))));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_lazy_column_is_read_only_when_asked_for() -> Result<()> {
    User::factory().story("Long").await?;
    let mut ada = User::find_or_fail(1).await?;
    failure(ada.story.get(), ErrorKind::NotLoaded);
    ada.age = Some(1);
    ada.save().await?;
    ada.load(User::STORY).await?;
    assert_eq!(
        (ada.story.get()?.as_deref(), ada.is_dirty()),
        (Some("Long"), false)
    );
    ada.story.set("Longer");
    ada.save().await?;
    assert_eq!(
        User::query()
            .with(User::STORY)
            .first_or_fail()
            .await?
            .story
            .get()?
            .as_deref(),
        Some("Longer")
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn models_join_transactions_and_a_second_database_keeps_its_own(db: Db) -> Result<()> {
    let failing = yorm::transaction(async {
        Tag::factory()
            .await
            .and(Err::<(), _>(Error::invalid("on purpose")))
    });
    refused(failing.await, &["on purpose"]);
    let transaction = db.begin().await?;
    let mut tag = Tag::create().name("a").on(&transaction).await?;
    transaction.commit().await?;
    tag.uses = 1;
    tag.save().await?;

    let second = TestDb::builder()
        .engine(yorm::Engine::Sqlite)
        .migrations(&crate::FORUM)
        .create()
        .await?;
    let mut other = second
        .db()
        .scope(async { Tag::create().name("b").await })
        .await?;
    other.uses = 2;
    other.save().await?;
    assert_eq!(
        (
            Tag::query().pluck(Tag::USES).await?,
            Tag::on(&second.db()).pluck(Tag::USES).await?
        ),
        (vec![1], vec![2])
    );
    Ok(())
}

async fn use_factories_from_a_spawned_task() -> Result<()> {
    let comment = tokio::spawn(async { Comment::factory().await })
        .await
        .unwrap()?;
    let post = comment
        .related(Comment::POST)
        .with(Post::AUTHOR)
        .first_or_fail()
        .await?;
    assert_eq!(
        (comment.body.as_str(), post.title.as_str()),
        ("Remark 1", "title 1")
    );
    assert_eq!(post.author.get()?.unwrap().email, "user1@example.com");
    assert_eq!(
        (User::factory().await?.email.as_str(), User::count().await?),
        ("user2@example.com", 2)
    );
    Ok(())
}

#[yorm_test::db(rollback, engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn factories_make_parents_in_rollback_mode() -> Result<()> {
    use_factories_from_a_spawned_task().await
}

#[yorm_test::db(fresh, multi_thread, migrator = "crate::FORUM")]
async fn factories_make_parents_on_other_threads() -> Result<()> {
    use_factories_from_a_spawned_task().await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_record_whose_save_was_rolled_back_does_not_take_it_for_done() -> Result<()> {
    let mut tag = Tag::factory().await?;
    tag.uses = 1;
    let failing = yorm::transaction(async {
        yorm::transaction(tag.save())
            .await
            .and(Err::<(), _>(Error::invalid("on purpose")))
    });
    refused(failing.await, &["on purpose"]);
    refused(tag.save().await, &["rolled back", "refresh"]);
    tag.refresh().await?;
    tag.uses += 2;
    yorm::transaction(tag.save()).await?;
    tag.save().await?;
    Tag::query()
        .increment(Tag::USES, 5)
        .await
        .and(Tag::query().decrement(Tag::USES, 1).await)?;
    assert_eq!(Tag::query().pluck(Tag::USES).await?, [6]);
    Ok(())
}
