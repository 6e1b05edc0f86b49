//! Inserts, updates and deletes.

use yorm::__private::DbExt;
use yorm::prelude::*;
use yorm::sql::{excluded, now, uuid};
use yorm::types::Uuid;
use yorm::{Engine, ErrorKind, Result};

use super::{add_tag, fill, names, tags};
use crate::{failure, refused};

async fn uses(db: &Db) -> Result<Vec<i64>> {
    db.table("tags").order_by("name").pluck("uses").await
}

async fn views(db: &Db) -> Result<Vec<i64>> {
    db.table("posts").order_by("id").pluck("views").await
}

async fn check_returning(db: &Db) -> Result<()> {
    let table = || db.table("tags");
    let rows = [
        row! { "name" => "a" },
        row! { "name" => "b", "uses" => 5 },
        row! { "uses" => 6, "name" => "c" },
    ];
    assert_eq!(
        table()
            .insert(rows)
            .returning(["id", "uses"])
            .all_as::<(i64, i64)>()
            .await?,
        [(1, 0), (2, 5), (3, 6)]
    );
    let merged = table()
        .insert(row! { "name" => "b", "uses" => 7 })
        .on_conflict("name")
        .merge();
    assert_eq!(
        merged.returning(["id", "uses"]).one::<(i64, i64)>().await?,
        (2, 7)
    );
    let ignored = table()
        .insert([row! { "name" => "a" }, row! { "name" => "d" }])
        .ignore_conflicts();
    assert_eq!(ignored.returning("name").all_as::<String>().await?, ["d"]);
    let mut raised = table()
        .filter(col("uses").gt(0))
        .update(row! { "uses" => 0 })
        .returning(["name", "uses"])
        .all_as::<(String, i64)>()
        .await?;
    raised.sort();
    assert_eq!(raised, [("b".into(), 0), ("c".into(), 0)]);
    assert_eq!(
        table()
            .filter(col("id").eq(1))
            .delete()
            .returning("name")
            .all_as::<String>()
            .await?,
        ["a"]
    );
    assert!(
        table()
            .filter(col("id").eq(1))
            .delete()
            .returning("name")
            .await?
            .is_empty()
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn every_write_can_give_its_rows_back(db: Db) -> Result<()> {
    check_returning(&db).await
}

#[yorm_test::db(engines(mysql), migrator = "crate::FORUM")]
async fn returning_is_emulated_for_oracles_mysql(db: Db) -> Result<()> {
    db.assume_oracle_mysql();
    check_returning(&db).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_upsert_merges_all_some_or_given_values_or_none(db: Db) -> Result<()> {
    let upsert = |uses| {
        db.table("tags")
            .insert([row! { "name" => "a", "uses" => uses }])
            .on_conflict("name")
    };
    assert_eq!(upsert(1).ignore().await?, 1);
    assert_eq!((upsert(2).ignore().await?, uses(&db).await?), (0, vec![1]));
    assert_eq!((upsert(3).merge().await?, uses(&db).await?), (1, vec![3]));
    assert_eq!(
        (upsert(4).merge_only("name").await?, uses(&db).await?),
        (1, vec![3])
    );
    upsert(5)
        .merge_with(row! { "uses" => col("tags.uses") + excluded("uses") })
        .await?;
    assert_eq!(uses(&db).await?, [8]);
    // MySQL's own `insert ignore` would store an empty string.
    failure(
        db.table("tags")
            .insert(row! { "name" => None::<&str> })
            .ignore_conflicts()
            .await,
        ErrorKind::NotNull,
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn rows_come_from_a_select(db: Db) -> Result<()> {
    fill(&db).await?;
    let copy = || {
        db.table("tags").insert_from(
            ["name", "uses"],
            table("posts").select(["title", "views"]).order_by("id"),
        )
    };
    assert_eq!(copy().await?, 3);
    assert_eq!(copy().ignore_conflicts().await?, 0);
    db.table("posts").increment("views", 1).await?;
    assert_eq!(copy().on_conflict("name").merge().await?, 3);
    assert_eq!(
        (tags(&db).await?, uses(&db).await?),
        ("Engines Notes Hello".into(), vec![11, 6, 31])
    );
    assert_eq!(db.table("tags").insert([]).await?, 0);
    refused(
        db.table("tags")
            .limit(1)
            .insert(row! { "name" => "x" })
            .await,
        &["would be lost"],
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn updates_count_the_rows_that_they_match(db: Db) -> Result<()> {
    fill(&db).await?;
    let adas = || db.table("posts").filter(col("author_id").eq(1));
    assert_eq!(adas().update(row! { "views" => 10 }).await?, 2);
    assert_eq!(adas().increment("views", 5).await?, 2);
    assert_eq!(db.table("posts").decrement("views", 1).await?, 3);
    assert_eq!(views(&db).await?, [14, 14, 4]);
    assert_eq!(adas().delete().await?, 2);
    refused(adas().update(row! {}).await, &["no column"]);
    refused(adas().group_by("id").delete().await, &["group_by"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_limit_or_a_join_on_a_write_is_honoured_or_refused(db: Db) -> Result<()> {
    fill(&db).await?;
    let of = |name| {
        db.table("posts")
            .join("users", col("users.id").eq(col("posts.author_id")))
            .filter(col("users.name").eq(name))
    };
    assert_eq!(
        db.table("posts")
            .order_by(col("views").desc())
            .limit(1)
            .update(row! { "views" => 0 })
            .await?,
        1
    );
    assert_eq!(
        of("Bob")
            .update(row! { "views" => col("users.age") })
            .await?,
        1
    );
    assert_eq!(of("Ada").increment("views", 1).await?, 2);
    assert_eq!(views(&db).await?, [11, 1, 20]);
    assert_eq!(of("Bob").delete().await?, 1);
    let idle = db
        .table("users as u")
        .left_join("posts", col("u.id").eq(col("author_id")))
        .filter(col("posts.id").is_null());
    assert_eq!(
        (idle.delete().await?, names(db.table("users")).await?),
        (3, "Ada".into())
    );
    match (
        db.engine(),
        of("Ada").order_by("views").limit(1).delete().await,
    ) {
        (Engine::MySql, result) => drop(failure(result, ErrorKind::Unsupported)),
        (_, result) => assert_eq!((result?, views(&db).await?), (1, vec![11])),
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn truncate_restarts_ids_and_never_cascades(db: Db) -> Result<()> {
    fill(&db).await?;
    let comment = || {
        db.table("comments")
            .insert(row! { "post_id" => 1, "body" => "Hi" })
            .returning("id")
            .one::<i64>()
    };
    comment().await?;
    assert!(db.table("posts").truncate().await.is_err());
    assert_eq!(comment().await?, 2);
    db.table("comments").truncate().await?;
    assert_eq!(comment().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn now_and_uuid_are_portable(db: Db) -> Result<()> {
    db.table("users")
        .insert([1, 2].map(|_| row! { "email" => uuid(), "deleted_at" => now() }))
        .await?;
    let rows: Vec<(Uuid, DateTime<Utc>, DateTime<Utc>)> = db
        .table("users")
        .select(["email", "deleted_at", "created_at"])
        .all_as()
        .await?;
    assert_ne!(rows[0].0, rows[1].0);
    assert!(
        [rows[0].1, rows[0].2]
            .iter()
            .all(|instant| (Utc::now() - *instant).num_minutes().abs() < 5)
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn errors_have_a_portable_kind_and_the_constraints_name(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;
    let unique = failure(add_tag(&db, "a").await, ErrorKind::Unique);
    let orphan = failure(
        db.table("posts")
            .insert(row! { "author_id" => 9, "title" => "x" })
            .await,
        ErrorKind::ForeignKey,
    );
    // SQLite names the columns of the one, and nothing of the other.
    let wanted = if db.engine() == Engine::Sqlite {
        [Some("tags.name"), None]
    } else {
        [Some("tags_name_unique"), Some("posts_author_id_foreign")]
    };
    assert_eq!([unique.constraint(), orphan.constraint()], wanted);
    let user = |values| db.table("users").insert(values);
    assert_eq!(
        failure(user(row! { "name" => "x" }).await, ErrorKind::NotNull).constraint(),
        Some("email")
    );
    let check = failure(
        user(row! { "email" => "x", "age" => -1, "password_hash" => "SECRET" }).await,
        ErrorKind::Check,
    );
    assert_eq!(check.constraint(), Some("age_is_positive"));
    assert!(!check.to_string().contains("SECRET"));
    failure(db.raw("selec 1").await, ErrorKind::Syntax);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_write_with_a_limit_waits_for_another_and_is_not_lost(db: Db) -> Result<()> {
    add_tag(&db, "a").await?;
    let other = db.begin().await?;
    other.table("tags").increment("uses", 1).await?;
    let commit = async {
        tokio::time::sleep(std::time::Duration::from_millis(200)).await;
        other.commit().await
    };
    let (changed, ()) = tokio::try_join!(
        db.table("tags")
            .limit(1)
            .increment("uses", 10)
            .into_future(),
        commit
    )?;
    assert_eq!((changed, uses(&db).await?), (1, vec![11]));
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_queue_without_a_key_gives_one_row_at_a_time(db: Db) -> Result<()> {
    db.raw("create table jobs as select generate_series(1, 3) as n")
        .await?;
    let take = || {
        db.table("jobs")
            .order_by("n")
            .limit(1)
            .skip_locked()
            .delete()
            .returning("n")
            .all_as::<i64>()
    };
    assert_eq!([take().await?, take().await?], [[1], [2]]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn every_assignment_sees_the_row_as_it_was(db: Db) -> Result<()> {
    fill(&db).await?;
    let ada = || db.table("users").filter(col("id").eq(1));
    ada()
        .update(row! { "name" => "New", "biography" => col("name") })
        .await?;
    assert_eq!(ada().pluck::<String>("biography").await?, ["Ada"]);
    match (
        db.engine(),
        ada()
            .update(row! { "name" => col("biography"), "biography" => col("name") })
            .await,
    ) {
        (Engine::MySql, swapped) => drop(failure(swapped, ErrorKind::Unsupported)),
        (_, swapped) => assert_eq!((swapped?, names(ada()).await?), (1, "Ada".into())),
    }
    Ok(())
}
