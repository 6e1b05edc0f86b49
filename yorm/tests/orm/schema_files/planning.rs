//! Making a database match a file.

use yorm::prelude::*;
use yorm::types::json;
use yorm::{DbOptions, Engine, Result, SchemaFile};
use yorm_test::TestDb;

use super::{apply, inspect, parse_json};
use crate::refused;

/// The forum's `tags` with a longer `name`, a new `note`, and no `uses`.
fn changed_tags() -> SchemaFile {
    parse_json(
        "{tags: {
            id: {type: 'bigInteger', increments: true},
            name: {type: 'string', size: 300},
            note: {type: 'text', nullable: true}
        }}",
    )
}

async fn insert_tag(db: &Db) -> Result<()> {
    let tag = row! { "name" => "a", "uses" => 3 };

    db.table("tags").insert(tag).await?;
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_plan_that_loses_data_changes_nothing_without_consent(db: Db) -> Result<()> {
    insert_tag(&db).await?;
    let before = db.schema().inspect().await?;

    let plan = db.plan(&changed_tags()).await?;
    let losses = plan.steps().iter().filter(|step| step.loss.is_some());
    assert_eq!(losses.count(), 1, "{plan}");

    let words = ["drop the column tags.uses", "--allow-data-loss"];
    refused(plan.apply().await, &words);
    assert_eq!(db.schema().inspect().await?, before);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn tables_that_the_file_does_not_mention_stay(db: Db) -> Result<()> {
    let before = db.schema().inspect().await?;

    apply(&db, &changed_tags()).await?;

    let after = db.schema().inspect().await?;
    assert_eq!(after.tables.len(), before.tables.len());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn the_reverse_sql_brings_the_schema_back_and_keeps_the_rows(db: Db) -> Result<()> {
    insert_tag(&db).await?;
    let before = db.schema().inspect().await?;
    let undo = db.plan(&changed_tags()).await?.reverse_sql().await?;

    apply(&db, &changed_tags()).await?;
    db.raw(undo.join(";\n")).await?;

    assert_eq!(db.schema().inspect().await?, before);
    assert_eq!(db.table("tags").pluck::<String>("name").await?, ["a"]);
    Ok(())
}

/// A table with a column of each of these types in SQL.
fn table_of_types(types: &[&str]) -> SchemaFile {
    let mut columns = json!({});
    for (number, sql) in types.iter().enumerate() {
        columns[format!("c{number}")] = json!({ "type": "own", "value": sql });
    }

    parse_json(&json!({ "t": columns }).to_string())
}

#[yorm_test::db(engines(postgres), migrations = false)]
async fn a_postgres_type_is_the_same_however_it_is_spelt(db: Db) -> Result<()> {
    let types = [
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
    ];

    apply(&db, &table_of_types(&types)).await
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_mysql_type_is_the_same_however_it_is_spelt(db: Db) -> Result<()> {
    let types = [
        "integer(5)",
        "int unsigned",
        "year",
        "bool",
        "numeric(5)",
        "double precision",
        "char",
        "tinytext",
    ];

    apply(&db, &table_of_types(&types)).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_number_keeps_its_meaning_as_an_enum_and_back(db: Db) -> Result<()> {
    let as_integer = parse_json("{t: {a: {type: 'integer'}}}");
    // MySQL could take the number 1 for the first value, which is '7'.
    let as_enum = parse_json("{t: {a: {type: 'enum', values: ['7', '1']}}}");

    apply(&db, &as_integer).await?;
    db.table("t").insert(row! { "a" => 1 }).await?;

    for next in [as_enum, as_integer] {
        apply(&db, &next).await?;
        assert_eq!(db.table("t").pluck::<i64>("a").await?, [1]);
    }

    Ok(())
}

#[yorm_test::db(engines(mysql), migrator = "crate::FORUM")]
async fn what_mysql_would_refuse_halfway_is_refused_at_once(db: Db) {
    let smaller_key = parse_json("{tags: {id: {type: 'integer', increments: true}}}");

    refused(db.plan(&smaller_key).await, &["posts_tags refers to it"]);
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_signed_key_stays_signed(db: Db) -> Result<()> {
    let tables = r"
        create table a (id int auto_increment primary key);
        create table b (a_id int, foreign key (a_id) references a (id))";
    db.raw(tables).await?;
    let dump = inspect(&db).await?.dump(db.engine());

    let plan = db.plan(&parse_json(&dump.text)).await?;

    assert!(plan.is_empty(), "{plan}");
    Ok(())
}

/// How many statements the server has been sent on this connection.
async fn statements_so_far(db: &Db) -> Result<i64> {
    if db.engine() == Engine::Postgres {
        // Each statement is a transaction, and takes the next local id.
        let local_id = r"
            select split_part(virtualtransaction, '/', 2)::int8
            from pg_locks
            where pid = pg_backend_pid()
            limit 1";
        return db.raw(local_id).one().await;
    }

    let status = db.raw("show session status like 'Questions'");
    let (_, count): (String, i64) = status.one().await?;
    Ok(count)
}

/// So many tables, each with one column of this name.
fn many_tables(count: usize, column: &str) -> SchemaFile {
    let mut tables = json!({});
    for number in 0..count {
        tables[format!("t{number}")] = json!({ column: { "type": "integer" } });
    }

    parse_json(&tables.to_string())
}

/// How many statements it takes to plan a change to each of so many tables.
async fn statements_to_plan(db: &Db, tables: usize) -> Result<i64> {
    apply(db, &many_tables(tables, "a")).await?;
    let changed = many_tables(tables, "b");

    let before = statements_so_far(db).await?;
    assert_eq!(db.plan(&changed).await?.steps().len(), 2 * tables);

    Ok(statements_so_far(db).await? - before)
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn planning_takes_as_many_queries_for_five_hundred_tables_as_for_two(
    test: TestDb,
) -> Result<()> {
    let one_connection = DbOptions::new().max_connections(1);
    let db = one_connection.connect(test.url()).await?;

    let for_two = statements_to_plan(&db, 2).await?;
    let for_many = statements_to_plan(&db, 500).await?;

    assert!((1..30).contains(&for_many), "{for_many}");
    assert!(for_many <= for_two + 2, "{for_many} against {for_two}");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn a_hash_index_is_made_only_once(db: Db) -> Result<()> {
    let file = parse_json("{t: {a: {type: 'integer', index: true, indexType: 'hash'}}}");

    apply(&db, &file).await
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn a_comment_with_an_emoji_is_set_only_once(db: Db) -> Result<()> {
    apply(
        &db,
        &parse_json("{t: {a: {type: 'integer', comment: 'ok👍'}}}"),
    )
    .await
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn the_reverse_sql_finds_a_table_whose_name_differs_in_case(db: Db) -> Result<()> {
    db.raw("create table Notes (a integer not null)").await?;
    let before = db.schema().inspect().await?;
    let file = parse_json("{notes: {a: {type: 'integer'}, b: {type: 'text', nullable: true}}}");
    let undo = db.plan(&file).await?.reverse_sql().await?;

    apply(&db, &file).await?;
    db.raw(undo.join(";\n")).await?;

    assert_eq!(db.schema().inspect().await?, before);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn each_step_that_drops_a_constraint_is_marked(db: Db) -> Result<()> {
    let strict = "{t: {
        a: {type: 'string', primary: true},
        b: {type: 'string', unique: true, references: 't.a'},
        c: {type: 'integer', index: true}
    }}";
    let loose = "{t: {
        a: {type: 'string'},
        b: {type: 'string'},
        c: {type: 'integer', nullable: true}
    }}";
    apply(&db, &parse_json(strict)).await?;

    let listing = db.plan(&parse_json(loose)).await?.to_string();

    assert_eq!(
        listing.lines().collect::<Vec<_>>(),
        [
            "- drop the foreign key t (b) (drops a constraint)",
            "- drop the index t_b_unique on t (drops a constraint)",
            "  drop the index t_c_index on t",
            "- alter t.c: nullable (drops a constraint)",
            "- drop the primary key of t (drops a constraint)",
        ]
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn the_reverse_sql_of_a_drop_makes_the_tables_again(db: Db) -> Result<()> {
    let file = parse_json(
        "{
            a: {id: {type: 'integer', primary: true}, name: {type: 'string', unique: true}},
            b: {a_id: {type: 'integer', references: 'id', inTable: 'a'}}
        }",
    );
    apply(&db, &file).await?;

    let plan = db.plan_drop(&file).await?.allow_data_loss();
    let undo = plan.reverse_sql().await?;
    plan.apply().await?;
    for statement in undo {
        db.raw(statement).await?;
    }

    assert!(db.plan(&file).await?.is_empty());
    Ok(())
}
