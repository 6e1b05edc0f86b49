//! A plan leads from any schema to any other, and keeps the values of the columns that it leaves.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use yorm::Result;
use yorm::prelude::*;
use yorm::types::{JsonValue, json};

use super::{apply, drop_tables, inspect, parse_json};

const CASES: usize = 30;
const MAX_TABLES: usize = 3;

/// A column in KSDF. It has a default, and its values fit every other column that this can give.
fn any_column() -> impl Strategy<Value = JsonValue> {
    let types = prop::sample::select(vec![
        json!({ "type": "integer", "defaultTo": 1 }),
        json!({ "type": "bigInteger", "defaultTo": 2 }),
        json!({ "type": "string", "defaultTo": "1" }),
        json!({ "type": "string", "size": 9, "defaultTo": "2", "comment": "it's" }),
        json!({ "type": "decimal", "defaultTo": 1 }),
        json!({ "type": "enum", "values": ["2", "1", "1.0", "1.00"], "defaultTo": "1" }),
        json!({ "type": "enum", "values": ["3", "1", "2", "1.0", "1.00"], "defaultTo": "2" }),
    ]);
    let flags = prop::sample::subsequence(vec!["nullable", "unique", "index"], 0..3);

    (types, flags).prop_map(|(mut column, flags)| {
        for flag in flags {
            column[flag] = true.into();
        }
        column
    })
}

#[derive(Debug)]
struct RandomTable {
    columns: BTreeMap<String, JsonValue>,
    /// The number of the table that its column `other` refers to, and the key's `onDelete`.
    reference: Option<(usize, &'static str)>,
    id_type: &'static str,
}

impl RandomTable {
    fn into_ksdf(self, table_count: usize) -> JsonValue {
        let mut columns = self.columns;

        let id = json!({ "type": self.id_type, "increments": true });
        columns.insert("id".into(), id);

        if let Some((target, on_delete)) = self.reference {
            let other = json!({
                "type": "integer",
                "nullable": true,
                "references": format!("t{}.id", target % table_count),
                "onDelete": on_delete,
            });
            columns.insert("other".into(), other);
        }

        json!(columns)
    }
}

fn any_table() -> impl Strategy<Value = RandomTable> {
    let columns = prop::collection::btree_map("[abc]", any_column(), 0..4);
    let on_delete = prop::sample::select(vec!["CASCADE", "SET NULL", "RESTRICT"]);
    let reference = prop::option::of((0..MAX_TABLES, on_delete));
    let id_type = prop::sample::select(vec!["integer", "bigInteger"]);

    (columns, reference, id_type).prop_map(|(columns, reference, id_type)| RandomTable {
        columns,
        reference,
        id_type,
    })
}

/// The tables `t0`, `t1` and so on in KSDF. They may refer to each other.
fn random_schema(runner: &mut TestRunner, min_tables: usize) -> JsonValue {
    let strategy = prop::collection::vec(any_table(), min_tables..=MAX_TABLES);
    let tables = strategy.new_tree(runner).unwrap().current();

    let table_count = tables.len();
    let mut schema = json!({});
    for (number, table) in tables.into_iter().enumerate() {
        schema[format!("t{number}")] = table.into_ksdf(table_count);
    }

    schema
}

/// The columns of `t0` that both schemas describe alike, and `id`, whose values never change.
fn unchanged_columns<'a>(from: &'a JsonValue, to: &JsonValue) -> Vec<&'a str> {
    let mut names = Vec::new();

    for (name, column) in from["t0"].as_object().unwrap() {
        if name == "id" || to["t0"][name] == *column {
            names.push(name.as_str());
        }
    }

    names
}

async fn read_t0(db: &Db, columns: &[&str]) -> Result<JsonValue> {
    let rows = db.table("t0").select(columns).all().await?;

    Ok(json!(rows))
}

async fn check_transition(db: &Db, from: &JsonValue, to: &JsonValue) -> Result<()> {
    apply(db, &parse_json(&from.to_string())).await?;
    db.table("t0").insert(row! {}).await?;
    db.table("t1").insert(row! {}).await?;
    if from["t0"]["other"]["references"] == "t1.id" {
        db.table("t0").update(row! { "other" => 1 }).await?;
    }

    let unchanged = unchanged_columns(from, to);
    let before = read_t0(db, &unchanged).await?;

    // `t2` has no rows, so a reference that is to lead there must be empty.
    if to["t0"]["other"]["references"] == "t2.id" && from["t0"].get("other").is_some() {
        let cleared = row! { "other" => None::<i64> };
        db.table("t0").update(cleared).await?;
    }
    apply(db, &parse_json(&to.to_string())).await?;

    let after = read_t0(db, &unchanged).await?;
    assert_eq!(after, before, "from {from}\nto {to}");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn any_schema_becomes_any_other_and_unchanged_columns_keep_their_rows(db: Db) -> Result<()> {
    let mut runner = TestRunner::deterministic();

    for _ in 0..CASES {
        let from = random_schema(&mut runner, 2);
        let to = random_schema(&mut runner, MAX_TABLES);

        check_transition(&db, &from, &to).await?;
        drop_tables(&db, &inspect(&db).await?).await?;
    }

    Ok(())
}
