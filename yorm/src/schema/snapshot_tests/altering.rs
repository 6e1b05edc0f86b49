//! The statements that alter a table.

use super::{DdlSnapshot, offline_db};
use crate::Engine;
use crate::schema::change::compile;
use crate::schema::engine::alter_mysql_table;
use crate::schema::operation::SchemaOperation;
use crate::schema::{DefaultValue, Table, TableBuilder};
use crate::sql::{Flavor, col, now};

/// A title, and the changes to make.
type AlterCase = (&'static str, fn(&mut TableBuilder));

/// The table that every case begins with.
fn describe_items(t: &mut TableBuilder) {
    t.increments("id");
    t.integer("owner_id").references("users");
    t.integer("shop_id").references("shops");
    t.string("name").not_null().default("x").comment("Shown");
    t.enumeration("state", ["new", "old"]);
    t.integer("size");
    t.datetime("seen_at");
    t.index(["owner_id", "name"]);
    t.unique("name");
    t.check(col("size").gt(0)).name("size");
}

const CASES: &[AlterCase] = &[
    ("add plain columns", |t| {
        t.text("note").comment("Free text").first();
        t.enumeration("kind", ["a"]).native("kind").after("name");
        t.integer("stock").not_null().default(0);
    }),
    ("add computed columns", |t| {
        t.date("added_on").default(now());
        t.integer("twice").generated(col("size") * 2);
    }),
    ("replace the auto-increment key", |t| {
        t.drop_column("id");
        t.big_increments("number");
    }),
    ("widen the auto-increment key", |t| {
        t.big_increments("id").alter();
    }),
    ("move auto-increment to another column", |t| {
        t.integer("id").not_null().alter();
        t.drop_primary();
        t.increments("size").alter();
    }),
    ("redefine a column", |t| {
        t.string("name").collate("nocase").default("y").alter();
    }),
    ("change to types that are written as given", |t| {
        t.specific_type("name", "CHAR(2)[]").alter();
        t.bit("size", 4).alter();
        t.point("seen_at").alter();
    }),
    ("change to and from enums", |t| {
        t.integer("state").alter();
        t.enumeration("name", ["x"]).alter();
        t.enumeration("size", ["1"]).native("sizes").alter();
    }),
    ("alter a missing column", |t| {
        t.string("nane").alter();
    }),
    ("set nullability", |t| {
        t.set_nullable("name", true);
        t.set_nullable("seen_at", false);
    }),
    ("rename a column that has a check", |t| {
        t.rename_column("size", "amount");
        t.set_nullable("amount", false);
    }),
    ("drop a column under an index", |t| t.drop_column("name")),
    ("drop a referring column", |t| t.drop_column("owner_id")),
    ("replace the primary key", |t| {
        t.drop_primary();
        t.primary(["id", "name"]);
    }),
    ("add indexes and drop them again", |t| {
        t.unique("size");
        t.index("state").name("by_state");
        t.drop_unique("size");
        t.drop_index("state");
    }),
    ("add a partial index", |t| {
        t.unique("size").filter(col("state").eq("new"));
    }),
    ("drop indexes", |t| {
        t.drop_index(["owner_id", "name"]);
        t.drop_index_named("items_name_unique");
    }),
    ("drop missing indexes", |t| {
        t.drop_unique("size");
        t.drop_index_named("missing");
    }),
    ("add and drop foreign keys", |t| {
        t.foreign("size", "sizes", "id");
        t.drop_foreign("owner_id");
        t.drop_foreign_named("items_shop_id_foreign");
    }),
    ("drop a missing foreign key", |t| t.drop_foreign("size")),
    ("replace a check", |t| {
        t.drop_check("size");
        t.check(col("size").gt(1)).name("large");
    }),
    ("drop a missing check", |t| t.drop_check("missing")),
    ("set and clear the comment", |t| {
        t.comment("For sale");
        t.comment("");
    }),
];

/// The table as a server would describe it, with what the builder cannot say.
fn inspected_items(flavor: Flavor) -> Table {
    let builder = TableBuilder::describe("items", describe_items);
    let mut table = builder.into_table(flavor).unwrap();

    for index in &mut table.indexes {
        index.is_constraint = index.unique;
    }

    let seen_at = table.columns.last_mut().unwrap();
    seen_at.is_invisible = true;
    seen_at.on_update = Some(DefaultValue::Now);

    table
}

/// What a dry run knows of a table that an earlier migration would have created.
fn unknown_items() -> Table {
    Table {
        name: "app.items".to_owned(),
        ..Table::default()
    }
}

/// Runs every case against `current`, which stands in for asking a server.
async fn server_snapshot(flavor: Flavor, current: Table) -> DdlSnapshot {
    let db = offline_db(flavor.engine).await;

    let mut snapshot = DdlSnapshot::default();
    for (title, describe) in CASES {
        let builder = TableBuilder::describe(&current.name, describe);
        let alterations = builder.into_alterations(flavor).unwrap();

        let statements = if flavor.is_mariadb {
            alter_mysql_table(flavor, current.clone(), &alterations)
        } else {
            let operation = SchemaOperation::AlterTable {
                name: current.name.clone(),
                alterations,
                current: Some(current.clone()),
            };
            let compiled = compile(&db, &[operation]).await;
            compiled.map(|statements| statements.concat())
        };
        snapshot.add(title, statements);
    }
    snapshot
}

fn server_flavors() -> [(&'static str, Flavor); 3] {
    let mariadb = Flavor {
        engine: Engine::MySql,
        is_mariadb: true,
    };

    [
        ("postgres", Engine::Postgres.into()),
        ("mysql", Engine::MySql.into()),
        ("mariadb", mariadb),
    ]
}

#[tokio::test]
async fn alterations_on_servers_keep_their_sql() {
    for (dialect, flavor) in server_flavors() {
        let snapshot = server_snapshot(flavor, inspected_items(flavor)).await;
        snapshot.assert_unchanged("alterations", dialect);
    }
}

#[tokio::test]
async fn alterations_of_an_unknown_table_keep_their_sql() {
    for (dialect, flavor) in server_flavors() {
        let snapshot = server_snapshot(flavor, unknown_items()).await;
        snapshot.assert_unchanged("dry_run_alterations", dialect);
    }
}

#[tokio::test]
async fn alterations_on_sqlite_keep_their_sql() {
    let schema = offline_db(Engine::Sqlite).await.schema();
    schema.create_table("items", describe_items).await.unwrap();

    let mut snapshot = DdlSnapshot::default();
    for (title, describe) in CASES {
        let change = schema.alter_table("items", describe);
        snapshot.add(title, change.to_sql().await);
    }
    snapshot.assert_unchanged("alterations", "sqlite");
}
