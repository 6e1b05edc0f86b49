//! The statements that create and drop tables and views.

use super::{DdlSnapshot, offline_db};
use crate::schema::{Action, ColumnType, TableBuilder};
use crate::sql::{col, now, uuid};
use crate::types::{Decimal, json};
use crate::{Engine, raw, table};

/// A title, and the description of a table.
type CreateCase = (&'static str, fn(&mut TableBuilder));

async fn assert_tables_unchanged(topic: &str, cases: &[CreateCase]) {
    for &engine in Engine::ALL {
        let schema = offline_db(engine).await.schema();

        let mut snapshot = DdlSnapshot::default();
        for (title, describe) in cases {
            let change = schema.create_table("things", describe);
            snapshot.add(title, change.to_sql().await);
        }
        snapshot.assert_unchanged(topic, engine.key());
    }
}

#[tokio::test]
async fn column_types_keep_their_sql() {
    let cases: &[CreateCase] = &[
        ("numbers", |t| {
            t.tiny_integer("tiny_integer");
            t.small_integer("small_integer");
            t.medium_integer("medium_integer");
            t.integer("integer");
            t.big_integer("big_integer");
            t.float("float");
            t.double("double");
            t.decimal("decimal");
            t.boolean("boolean");
            t.bit("bit", 3);
        }),
        ("text and bytes", |t| {
            t.string("string");
            t.text("text");
            t.medium_text("medium_text");
            t.long_text("long_text");
            t.binary("binary");
            t.json("json");
            t.jsonb("jsonb");
            t.uuid("uuid");
        }),
        ("times", |t| {
            t.date("date");
            t.time("time");
            t.datetime("datetime");
            t.timestamp("timestamp");
            t.timestamp("required_timestamp").not_null();
            t.local_datetime("local_datetime");
            t.timestamps();
        }),
        ("types that are written as given", |t| {
            t.geometry("geometry");
            t.geography("geography");
            t.point("point");
            t.specific_type("specific_type", "char(2)");
        }),
        ("sizes", |t| {
            t.string("string").length(20);
            t.binary("binary").length(8);
            t.float("float").digits(5, 1);
            t.column("plain_float", ColumnType::Float(None));
            t.double("double").digits(12, 4);
            t.decimal("decimal").digits(10, 3);
            t.time("time").precision(3);
            t.datetime("seconds").precision(0);
            t.datetime("microseconds").precision(6);
            t.timestamp("timestamp").precision(3);
            t.local_datetime("local_datetime").precision(3);
        }),
        ("unsigned", |t| {
            t.integer("integer").unsigned();
            t.decimal("decimal").unsigned();
            t.string("string").unsigned();
        }),
        ("enums", |t| {
            t.enumeration("plain", ["a", "b'c"]);
            t.enumeration("native", ["a", "$$"]).native("app.letter");
        }),
        ("a decimal without digits", |t| {
            t.column("amount", ColumnType::Decimal(None));
        }),
        ("an enum without values", |t| {
            t.enumeration("nothing", Vec::<String>::new());
        }),
        ("an option that the type lacks", |t| {
            t.integer("count").precision(3);
        }),
    ];

    assert_tables_unchanged("types", cases).await;
}

#[tokio::test]
async fn column_options_keep_their_sql() {
    let cases: &[CreateCase] = &[
        ("constant defaults", |t| {
            t.integer("integer").not_null().default(7);
            t.decimal("decimal").default(Decimal::new(-150, 2));
            t.boolean("yes").default(true);
            t.boolean("no").default(false);
            t.string("string").default("it's odd");
            t.text("text").default("long");
            t.json("json").default(json!({ "a": 1 }));
            t.binary("blob").default("text");
            t.binary("bytes").default(vec![1_u8, 2]);
            t.string("null").default(None::<String>);
        }),
        ("computed defaults", |t| {
            t.date("date").default(now());
            t.time("time").default(now());
            t.datetime("datetime").default(now());
            t.timestamp("timestamp").precision(3).default(now());
            t.uuid("uuid").default(uuid());
            t.integer("raw").default(raw("1 + 2"));
        }),
        ("generated columns and collations", |t| {
            t.integer("size");
            t.integer("twice").not_null().generated(col("size") * 2);
            t.string("name").collate("some_collation").not_null();
        }),
        ("comments", |t| {
            t.integer("size").comment("it's in cm");
            t.comment("All that we own");
        }),
    ];

    assert_tables_unchanged("options", cases).await;
}

#[tokio::test]
async fn keys_indexes_and_checks_keep_their_sql() {
    let cases: &[CreateCase] = &[
        ("increments", |t| {
            t.increments("id");
        }),
        ("big increments beside another key", |t| {
            t.big_increments("id");
            t.string("code").primary();
        }),
        ("a key of two columns", |t| {
            t.integer("a");
            t.integer("b");
            t.primary(["a", "b"]);
        }),
        ("two primary keys", |t| {
            t.integer("a").primary();
            t.integer("b").primary();
        }),
        ("foreign keys", |t| {
            t.integer("user_id").references("users");
            t.string("code")
                .references("app.codes.code")
                .on_delete(Action::SetNull);
            t.foreign(["user_id", "code"], "grants", ["user_id", "code"])
                .name("granted")
                .on_delete(Action::Restrict)
                .on_update(Action::Cascade);
        }),
        ("a deferred foreign key", |t| {
            t.integer("user_id").references("users").deferred();
        }),
        ("a foreign key that sets a default", |t| {
            t.integer("user_id")
                .references("users")
                .on_update(Action::SetDefault);
        }),
        ("indexes", |t| {
            t.string("a").index();
            t.string("b").unique();
            t.index(["a", "b"]).using("BTREE");
            t.unique(["b", "a"]).name("pair");
        }),
        ("a partial index", |t| {
            t.unique("a").filter(col("a").gt(0));
        }),
        ("a hash index", |t| {
            t.unique("a").using("hash");
        }),
        ("MySQL's kinds of index", |t| {
            t.index("a").using("fulltext");
            t.index("b").using("spatial");
        }),
        ("a gin index", |t| {
            t.index("a").using("gin");
        }),
        ("checks", |t| {
            t.integer("size").check(col("size").gt(0));
            t.check(col("size").lt(100)).name("small");
        }),
        ("dropping from a new table", |t| t.drop_column("a")),
    ];

    assert_tables_unchanged("constraints", cases).await;
}

#[tokio::test]
async fn views_renames_and_drops_keep_their_sql() {
    for &engine in Engine::ALL {
        let schema = offline_db(engine).await.schema();
        let query = table("things").filter(col("name").eq("it's"));

        let changes = [
            ("create view", schema.create_view("v", query.clone())),
            (
                "replace view",
                schema.create_or_replace_view("app.v", query.clone()),
            ),
            ("drop view", schema.drop_view("v")),
            ("drop view if exists", schema.drop_view_if_exists("v")),
            (
                "create materialized view",
                schema.create_materialized_view("v", query),
            ),
            ("refresh it", schema.refresh_materialized_view("v")),
            ("drop it", schema.drop_materialized_view("v")),
            ("rename table", schema.rename_table("app.a", "b")),
            ("drop table", schema.drop_table("a")),
            ("drop table if exists", schema.drop_table_if_exists("a")),
            ("drop enum type", schema.drop_enum_type("app.letter")),
        ];

        let mut snapshot = DdlSnapshot::default();
        for (title, change) in changes {
            snapshot.add(title, change.to_sql().await);
        }
        snapshot.assert_unchanged("views_and_drops", engine.key());
    }
}
