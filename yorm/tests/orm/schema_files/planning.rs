//! Making a database match a file.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use yorm::prelude::*;
use yorm::types::{JsonValue, json};
use yorm::{Engine, Result, SchemaFile};

use super::apply;
use crate::refused;

fn file(text: &str) -> SchemaFile {
    SchemaFile::parse("schema.json", text, None).unwrap()
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn loss_needs_consent_and_other_tables_are_left_alone(db: Db) -> Result<()> {
    db.table("tags")
        .insert(row! { "name" => "a", "uses" => 3 })
        .await?;
    let before = db.schema().inspect().await?;
    let wanted = file(
        "{tags: {id: {type: 'bigInteger', increments: true}, name: {type: 'string', size: 300}, note: {type: 'text', nullable: true}}}",
    );
    let plan = db.plan(&wanted).await?;
    assert_eq!(
        plan.steps()
            .iter()
            .filter(|step| step.loss.is_some())
            .count(),
        1,
        "{plan}"
    );
    let undo = plan.reverse_sql().await?;
    refused(
        plan.apply().await,
        &["drop the column tags.uses", "--allow-data-loss"],
    );
    assert_eq!(db.schema().inspect().await?, before);
    apply(&db, &wanted).await?;
    assert_eq!(
        db.schema().inspect().await?.tables.len(),
        before.tables.len()
    );
    db.raw(undo.join(";\n")).await?;
    assert_eq!(db.schema().inspect().await?, before);
    assert_eq!(db.table("tags").pluck::<String>("name").await?, ["a"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn a_type_is_the_same_however_it_is_spelt(db: Db) -> Result<()> {
    let types: &[&str] = match db.engine() {
        Engine::Postgres => &[
            "INT4",
            "int[3][]",
            "char",
            "varchar",
            "varchar(9)[]",
            "numeric(5)",
            "float8",
            "timestamp(3) with time zone",
            "timetz",
            "varbit(4)",
        ],
        _ => &[
            "integer(5)",
            "int unsigned",
            "year",
            "bool",
            "numeric(5)",
            "double precision",
            "char",
            "tinytext",
        ],
    };
    let columns = types
        .iter()
        .enumerate()
        .map(|(number, sql)| (format!("c{number}"), json!({ "type": "own", "value": sql })));
    apply(
        &db,
        &file(&json!({ "t": JsonValue::from_iter(columns) }).to_string()),
    )
    .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_number_keeps_its_meaning_as_an_enum_and_back(db: Db) -> Result<()> {
    let (number, listed) = (
        file("{t: {a: {type: 'integer'}}}"),
        file("{t: {a: {type: 'enum', values: ['7', '1']}}}"),
    );
    apply(&db, &number)
        .await
        .and(db.table("t").insert(row! { "a" => 1 }).await)?;
    for next in [listed, number] {
        apply(&db, &next).await?;
        assert_eq!(db.table("t").pluck::<i64>("a").await?, [1]);
    }
    Ok(())
}

#[yorm_test::db(engines(mysql), migrator = "crate::FORUM")]
async fn what_mysql_would_refuse_halfway_is_refused_at_once(db: Db) {
    refused(
        db.plan(&file("{tags: {id: {type: 'integer', increments: true}}}"))
            .await,
        &["posts_tags refers to it"],
    );
}

/// Up to three tables that may refer to each other, and whose other columns all have defaults.
fn any_schema(fewest: usize) -> impl Strategy<Value = JsonValue> {
    let kinds = vec![
        json!({ "type": "integer", "defaultTo": 1 }),
        json!({ "type": "bigInteger", "defaultTo": 2 }),
        json!({ "type": "string", "defaultTo": "1" }),
        json!({ "type": "string", "size": 9, "defaultTo": "2", "comment": "it's" }),
        json!({ "type": "decimal", "defaultTo": 1 }),
        json!({ "type": "enum", "values": ["2", "1", "1.0", "1.00"], "defaultTo": "1" }),
        json!({ "type": "enum", "values": ["3", "1", "2", "1.0", "1.00"], "defaultTo": "2" }),
    ];
    let flags = prop::sample::subsequence(vec!["nullable", "unique", "index"], 0..3);
    let column = (prop::sample::select(kinds), flags).prop_map(|(mut column, flags)| {
        flags
            .into_iter()
            .for_each(|flag| column[flag] = true.into());
        column
    });
    let reference = prop::option::of((
        0..3_usize,
        prop::sample::select(vec!["CASCADE", "SET NULL", "RESTRICT"]),
    ));
    let table = (
        prop::collection::btree_map("[abc]", column, 0..4),
        reference,
        prop::sample::select(vec!["integer", "bigInteger"]),
    );
    prop::collection::vec(table, fewest..4).prop_map(|tables| {
        let count = tables.len();
        let named = tables.into_iter().enumerate().map(|(number, (mut columns, reference, key))| {
            columns.insert("id".into(), json!({ "type": key, "increments": true }));
            columns.extend(reference.map(|(target, action)| {
                ("other".into(), json!({ "type": "integer", "nullable": true, "references": format!("t{}.id", target % count), "onDelete": action }))
            }));
            (format!("t{number}"), json!(columns))
        });
        JsonValue::Object(named.collect())
    })
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn any_schema_becomes_any_other_and_unchanged_columns_keep_their_rows(db: Db) -> Result<()> {
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    for _ in 0..30 {
        let [a, b] =
            [2, 3].map(|fewest| any_schema(fewest).new_tree(&mut runner).unwrap().current());

        apply(&db, &file(&a.to_string())).await?;
        for name in ["t0", "t1"] {
            db.table(name).insert(row! {}).await?;
        }
        if a["t0"]["other"]["references"] == "t1.id" {
            db.table("t0").update(row! { "other" => 1 }).await?;
        }
        let unchanged: Vec<_> = a["t0"]
            .as_object()
            .unwrap()
            .iter()
            .filter(|(name, column)| b["t0"][*name] == **column || *name == "id")
            .map(|(name, _)| name)
            .collect();
        let rows = async || {
            Ok::<_, yorm::Error>(json!(db.table("t0").select(unchanged.clone()).all().await?))
        };
        let before = rows().await?;
        if b["t0"]["other"]["references"] == "t2.id" && a["t0"].get("other").is_some() {
            db.table("t0")
                .update(row! { "other" => None::<i64> })
                .await?;
        }
        apply(&db, &file(&b.to_string())).await?;
        assert_eq!(rows().await?, before, "from {a}\nto {b}");
        db.plan_drop(&db.schema().inspect().await?.into())
            .await?
            .allow_data_loss()
            .apply()
            .await?;
    }
    Ok(())
}

/// The statements that the server has been sent on this connection.
async fn statements(db: &Db) -> Result<i64> {
    match db.engine() {
        // Each statement is a transaction, and takes the next local id.
        Engine::Postgres => db.raw("select split_part(virtualtransaction, '/', 2)::int8 from pg_locks where pid = pg_backend_pid() limit 1").one().await,
        _ => Ok(db.raw("show session status like 'Questions'").one::<(String, i64)>().await?.1),
    }
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn planning_takes_as_many_queries_for_five_hundred_tables_as_for_two(
    test: yorm_test::TestDb,
) -> Result<()> {
    let db = yorm::DbOptions::new()
        .max_connections(1)
        .connect(test.url())
        .await?;
    let mut counts = Vec::new();
    for tables in [2, 500] {
        let schema = |column: &str| {
            file(
                &JsonValue::from_iter((0..tables).map(|number| {
                    (
                        format!("t{number}"),
                        json!({ column: { "type": "integer" } }),
                    )
                }))
                .to_string(),
            )
        };
        apply(&db, &schema("a")).await?;
        let (changed, before) = (schema("b"), statements(&db).await?);
        assert_eq!(db.plan(&changed).await?.steps().len(), 2 * tables);
        counts.push(statements(&db).await? - before);
    }
    assert!(
        (1..30).contains(&counts[1]) && counts[1] <= counts[0] + 2,
        "{counts:?}"
    );
    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_signed_key_stays_signed(db: Db) -> Result<()> {
    db.raw("create table a (id int auto_increment primary key); create table b (a_id int, foreign key (a_id) references a (id))").await?;
    let dump = SchemaFile::from(db.schema().inspect().await?).dump(db.engine());
    let plan = db.plan(&file(&dump.text)).await?;
    assert!(plan.is_empty(), "{plan}");
    Ok(())
}
