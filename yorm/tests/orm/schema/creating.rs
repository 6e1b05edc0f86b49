//! The defaults, comments, keys and indexes of new tables, and reading them back.

use yorm::prelude::*;
use yorm::schema::{Action, DefaultValue};
use yorm::types::{Decimal, JsonValue, Uuid, json};
use yorm::{Engine, ErrorKind, Result};

use super::{index_names, inspect_table};
use crate::{failure, refused};

/// Text with all that could end a literal early, or be taken for a placeholder.
const AWKWARD_TEXT: &str = r#"it's \ "odd"; -- ?"#;

async fn create_things(db: &Db) -> Result<()> {
    db.schema()
        .create_table("things", |t| {
            t.uuid("id").primary().default(yorm::sql::uuid());
            t.text("note").default(AWKWARD_TEXT).comment(AWKWARD_TEXT);
            t.boolean("flag").default(true);
            t.decimal("price").default(Decimal::new(-150, 2));
            t.json("extra").default(json!({ "a": 1 }));
            t.integer("sum").default(raw("1 + 2"));
            t.integer("twice").generated(col("sum") * 2);
            t.timestamps();
            t.comment(AWKWARD_TEXT);
        })
        .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_new_row_gets_its_defaults_whatever_they_hold(db: Db) -> Result<()> {
    create_things(&db).await?;
    db.table("things").insert(row! {}).await?;

    let thing: Row = db.table("things").one().await?;
    assert_eq!(thing.get::<String>("note")?, AWKWARD_TEXT);
    assert!(thing.get::<bool>("flag")?);
    assert_eq!(thing.get::<f64>("price")?, -1.5);
    assert_eq!(thing.get::<JsonValue>("extra")?, json!({ "a": 1 }));
    assert_eq!(thing.get::<i64>("twice")?, 6);

    // These differ on every run, so it is enough that they can be read as their types.
    thing.get::<Uuid>("id")?;
    thing.get::<DateTime<Utc>>("created_at")?;
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn column_options_are_read_back_as_they_were_given(db: Db) -> Result<()> {
    create_things(&db).await?;

    let table = inspect_table(&db, "things").await;
    let id = table.column("id").unwrap();
    let note = table.column("note").unwrap();
    let updated_at = table.column("updated_at").unwrap();

    assert_eq!(id.default, Some(DefaultValue::Uuid));
    assert_eq!(
        note.default,
        Some(DefaultValue::Literal(AWKWARD_TEXT.into()))
    );
    assert_eq!(updated_at.default, Some(DefaultValue::Now));
    assert!(!table.column("created_at").unwrap().nullable);
    assert!(table.column("twice").unwrap().generated.is_some());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn comments_are_kept_except_on_sqlite(db: Db) -> Result<()> {
    create_things(&db).await?;

    let expected = match db.engine() {
        Engine::Sqlite => None,
        _ => Some(AWKWARD_TEXT),
    };
    let table = inspect_table(&db, "things").await;
    assert_eq!(table.comment.as_deref(), expected);
    assert_eq!(table.columns[1].comment.as_deref(), expected);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn keys_and_indexes_get_knexs_names(db: Db) -> Result<()> {
    db.schema()
        .create_table("Vote-Log", |t| {
            t.big_integer("post_id").unsigned();
            t.big_integer("tag_id").unsigned();
            t.string("Voter").index();
            t.primary(["Voter", "post_id"]);
            t.unique(["tag_id", "Voter"]);
            t.foreign(["post_id", "tag_id"], "posts_tags", ["post_id", "tag_id"])
                .on_delete(Action::Cascade)
                .on_update(Action::Cascade);
        })
        .await?;

    let table = inspect_table(&db, "Vote-Log").await;
    assert_eq!(table.key(), ["Voter", "post_id"]);
    assert_eq!(
        index_names(&table),
        ["vote_log_tag_id_voter_unique", "vote_log_voter_index"]
    );

    let key = &table.foreign_keys[0];
    assert_eq!(key.name, "vote_log_post_id_tag_id_foreign");
    assert_eq!(key.table, "posts_tags");
    assert_eq!(key.references.len(), 2);
    assert_eq!(key.on_delete, Action::Cascade);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_check_keeps_the_name_that_it_was_given(db: Db) {
    let users = inspect_table(&db, "users").await;

    assert_eq!(users.checks[0].name.as_deref(), Some("age_is_positive"));
}

async fn make_adults_names_unique(db: &Db) -> Result<()> {
    db.schema()
        .alter_table("users", |t| {
            t.unique("name").filter(col("age").gt(17));
        })
        .await
}

async fn insert_ada(db: &Db, email: &str, age: i32) -> Result<u64> {
    let user = row! { "email" => email, "name" => "Ada", "age" => age };
    db.table("users").insert(user).await
}

#[yorm_test::db(engines(postgres, sqlite), migrator = "crate::FORUM")]
async fn a_partial_index_covers_only_its_rows(db: Db) -> Result<()> {
    make_adults_names_unique(&db).await?;

    insert_ada(&db, "a", 1).await?;
    insert_ada(&db, "b", 20).await?;
    failure(insert_ada(&db, "c", 30).await, ErrorKind::Unique);

    let users = inspect_table(&db, "users").await;
    let predicate = users.indexes[1].predicate.as_ref().unwrap();
    assert!(predicate.contains("17"), "{predicate}");
    Ok(())
}

#[yorm_test::db(engines(mysql), migrator = "crate::FORUM")]
async fn mysql_refuses_a_partial_index(db: Db) {
    failure(make_adults_names_unique(&db).await, ErrorKind::Unsupported);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn an_option_that_the_type_lacks_is_refused(db: Db) {
    let change = db.schema().create_table("t", |t| {
        t.integer("a").length(3);
    });

    refused(change.await, &["t.a has no `length`"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn dropping_a_column_from_a_new_table_is_refused(db: Db) {
    let change = db.schema().create_table("t", |t| t.drop_column("a"));

    refused(change.await, &["alter_table"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn two_primary_keys_are_refused(db: Db) {
    let change = db.schema().create_table("t", |t| {
        t.integer("a").primary();
        t.integer("b").primary();
    });

    refused(change.await, &["two primary keys"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_generated_column_can_be_not_null(db: Db) -> Result<()> {
    let schema = db.schema();
    schema
        .create_table("sums", |t| {
            t.integer("sum");
            t.integer("twice").not_null().generated(col("sum") * 2);
        })
        .await?;
    let insert_null = || db.table("sums").insert(row! { "sum" => None::<i32> });

    assert!(!inspect_table(&db, "sums").await.columns[1].nullable);
    assert!(insert_null().await.is_err());

    schema
        .alter_table("sums", |t| t.set_nullable("twice", true))
        .await?;
    insert_null().await?;
    Ok(())
}
