//! New tables and views, and reading them back.

use yorm::prelude::*;
use yorm::schema::{Action, DefaultValue};
use yorm::types::{Decimal, JsonValue, Uuid, json};
use yorm::{Engine, ErrorKind, Result};

use super::{described, index_names};
use crate::{failure, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn types_are_mapped_as_knex_maps_them(db: Db) -> Result<()> {
    let wanted = [
        ["serial", "int unsigned", "integer"],
        ["smallint", "tinyint", "tinyint"],
        ["smallint", "smallint", "integer"],
        ["integer", "mediumint", "integer"],
        ["integer", "int unsigned", "integer"],
        ["bigint", "bigint", "bigint"],
        ["real", "float(8, 2)", "float"],
        ["double precision", "double", "float"],
        ["decimal(10, 3)", "decimal(10, 3)", "float"],
        ["boolean", "boolean", "boolean"],
        ["varchar(20)", "varchar(20)", "varchar(20)"],
        ["text", "mediumtext", "text"],
        ["bytea", "varbinary(8)", "blob"],
        ["date", "date", "date"],
        ["time", "time", "time"],
        ["timestamptz(3)", "datetime(3)", "datetime"],
        ["timestamptz", "timestamp", "datetime"],
        ["timestamp", "datetime", "datetime"],
        ["jsonb", "json", "json"],
        ["uuid", "char(36)", "char(36)"],
        ["text check", "enum('a', 'b''c')", "text check"],
        ["bit(3)", "bit(3)", "text"],
        ["point", "point", "point"],
        ["char(2)", "char(2)", "char(2)"],
    ];
    let create = || {
        db.schema().create_table("all_types", |t| {
            t.increments("a");
            t.tiny_integer("b");
            t.small_integer("c");
            t.medium_integer("d");
            t.integer("e").unsigned();
            t.big_integer("f");
            t.float("g");
            t.double("h");
            t.decimal("i").digits(10, 3);
            t.boolean("j");
            t.string("k").length(20);
            t.medium_text("l");
            t.binary("m").length(8);
            t.date("n");
            t.time("o");
            t.datetime("p").precision(3);
            t.timestamp("q");
            t.local_datetime("r");
            t.jsonb("s");
            t.uuid("t");
            t.enumeration("u", ["a", "b'c"]);
            t.bit("v", 3);
            t.point("w");
            t.specific_type("x", "char(2)");
        })
    };
    let place = Engine::ALL
        .iter()
        .position(|engine| *engine == db.engine())
        .unwrap();
    let sql = create().to_sql().await?.concat();
    for (line, wanted) in sql.lines().skip(1).zip(wanted) {
        assert!(
            format!("{} ", line[8..].trim_end_matches(','))
                .starts_with(&format!("{} ", wanted[place])),
            "{line}"
        );
    }
    create().await?;
    let table = described(&db, "all_types").await;
    assert_eq!(
        (table.columns.len(), table.key()),
        (wanted.len(), &["a".to_owned()][..])
    );
    assert_eq!(
        table.column("u").unwrap().kind.values().unwrap(),
        ["a", "b'c"]
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn defaults_and_comments_are_kept_whatever_they_hold(db: Db) -> Result<()> {
    let odd = "it's \\ \"odd\"; -- ?";
    db.schema()
        .create_table("things", |t| {
            t.uuid("id").primary().default(yorm::sql::uuid());
            t.text("note").default(odd).comment(odd);
            t.boolean("flag").default(true);
            t.decimal("price").default(Decimal::new(-150, 2));
            t.json("extra").default(json!({ "a": 1 }));
            t.integer("sum").default(raw("1 + 2"));
            t.integer("twice").generated(col("sum") * 2);
            t.timestamps();
            t.comment(odd);
        })
        .await?;
    db.table("things").insert(row! {}).await?;
    let columns = [
        "note",
        "flag",
        "price",
        "extra",
        "twice",
        "id",
        "created_at",
    ];
    let row: (String, bool, f64, JsonValue, i64, Uuid, DateTime<Utc>) =
        db.table("things").select(columns).one().await?;
    assert_eq!(
        (row.0.as_str(), row.1, row.2, row.3, row.4),
        (odd, true, -1.5, json!({ "a": 1 }), 6)
    );
    let table = described(&db, "things").await;
    let default = |name| table.column(name).unwrap().default.clone().unwrap();
    assert_eq!(
        [default("id"), default("note"), default("updated_at")],
        [
            DefaultValue::Uuid,
            DefaultValue::Literal(odd.into()),
            DefaultValue::Now
        ]
    );
    let comment = Some(odd.to_owned()).filter(|_| db.engine() != Engine::Sqlite);
    assert_eq!([&table.comment, &table.columns[1].comment], [&comment; 2]);
    assert!(
        !table.column("created_at").unwrap().nullable
            && table.column("twice").unwrap().generated.is_some()
    );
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
    let table = described(&db, "Vote-Log").await;
    assert_eq!(
        index_names(&table),
        ["vote_log_tag_id_voter_unique", "vote_log_voter_index"]
    );
    assert_eq!(table.key(), ["Voter", "post_id"]);
    let key = &table.foreign_keys[0];
    assert_eq!(
        (
            key.name.as_str(),
            key.table.as_str(),
            key.references.len(),
            key.on_delete
        ),
        (
            "vote_log_post_id_tag_id_foreign",
            "posts_tags",
            2,
            Action::Cascade
        )
    );
    assert_eq!(
        described(&db, "users").await.checks[0].name.as_deref(),
        Some("age_is_positive")
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_partial_index_covers_only_its_rows(db: Db) -> Result<()> {
    let made = db
        .schema()
        .alter_table("users", |t| {
            t.unique("name").filter(col("age").gt(17));
        })
        .await;
    if db.engine() == Engine::MySql {
        failure(made, ErrorKind::Unsupported);
        return Ok(());
    }
    let add = |email: &str, age| {
        db.table("users")
            .insert(row! { "email" => email, "name" => "Ada", "age" => age })
    };
    made.and(add("a", 1).await).and(add("b", 20).await)?;
    failure(add("c", 30).await, ErrorKind::Unique);
    assert!(
        described(&db, "users").await.indexes[1]
            .predicate
            .as_ref()
            .unwrap()
            .contains("17")
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn tables_and_views_come_and_go(db: Db) -> Result<()> {
    let schema = db.schema();
    db.table("tags")
        .insert(["a'", "b"].map(|name| row! { "name" => name }))
        .await?;
    schema
        .create_table_if_not_exists("tags", |t| {
            t.integer("other").index();
        })
        .await?;
    assert!(schema.has_column("tags", "name").await? && !schema.has_column("tags", "other").await?);
    schema.rename_table("tags", "labels").await?;
    assert!(schema.has_table("labels").await? && !schema.has_table("tags").await?);
    assert_eq!(
        described(&db, "posts_tags")
            .await
            .foreign_keys
            .iter()
            .filter(|key| key.table == "labels")
            .count(),
        1
    );
    schema
        .create_view("chosen", table("labels").filter(col("name").is_in(["b"])))
        .await?;
    schema
        .create_or_replace_view("chosen", table("labels").filter(col("name").eq("a'")))
        .await?;
    assert_eq!(db.table("chosen").pluck::<i64>("id").await?, [1]);
    assert_eq!(schema.inspect().await?.views[0].name, "chosen");
    schema.drop_view("chosen").await?;
    schema.drop_view_if_exists("chosen").await?;
    schema.drop_table("images").await?;
    schema.drop_table_if_exists("images").await?;
    failure(schema.drop_table("images").await, ErrorKind::UndefinedTable);
    match (
        db.engine(),
        schema
            .create_materialized_view("copy", table("labels"))
            .await,
    ) {
        (Engine::Postgres, made) => {
            made.and(db.table("labels").delete().await)?;
            assert_eq!(db.table("copy").count().await?, 2);
            schema.refresh_materialized_view("copy").await?;
            assert_eq!(db.table("copy").count().await?, 0);
            schema.drop_materialized_view("copy").await?;
        }
        (_, made) => drop(failure(made, ErrorKind::Unsupported)),
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_description_that_makes_no_sense_is_refused(db: Db) {
    let schema = db.schema();
    refused(
        schema
            .create_table("t", |t| {
                t.integer("a").length(3);
            })
            .await,
        &["t.a has no `length`"],
    );
    refused(
        schema.create_table("t", |t| t.drop_column("a")).await,
        &["alter_table"],
    );
    let two_keys = schema.create_table("t", |t| {
        t.integer("a").primary();
        t.integer("b").primary();
    });
    refused(two_keys.await, &["two primary keys"]);
}
