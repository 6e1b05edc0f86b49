//! SQL that the user writes.

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;
use yorm::prelude::*;
use yorm::sql::{count, ident};
use yorm::types::json;
use yorm::{ErrorKind, Result, Value};

use super::{fill, names};
use crate::{failure, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn positional_placeholders_take_names_and_values(db: Db) -> Result<()> {
    fill(&db).await?;

    let name: String = db
        .raw("select ?? from users where id = ?")
        .bind("users.name")
        .bind(2)
        .one()
        .await?;

    assert_eq!(name, "Bob");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn named_placeholders_take_lists_of_names_and_may_repeat(db: Db) -> Result<()> {
    fill(&db).await?;

    let row: (i64, String) = db
        .raw("select :columns: from :table: where age = :n and id * 10 = :n")
        .bind_named("columns", vec!["id", "name as n"])
        .bind_named("table", "users")
        .bind_named("n", 20)
        .one()
        .await?;

    assert_eq!(row, (2, "Bob".into()));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_placeholder_takes_a_query(db: Db) -> Result<()> {
    fill(&db).await?;
    let post_count = table("posts").select(count("*"));

    let sum: i64 = db.raw("select ? + 1").bind(post_count).one().await?;

    assert_eq!(sum, 4);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn strings_and_comments_hold_no_placeholders(db: Db) -> Result<()> {
    let row: (String, String) = db
        .raw("select '? :a' /* ? */, ? -- :b")
        .bind("x")
        .one()
        .await?;

    assert_eq!(row, ("? :a".into(), "x".into()));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn raw_sql_can_be_a_table_a_filter_and_an_order(db: Db) -> Result<()> {
    fill(&db).await?;

    let query = db
        .table(raw("(select * from users where id > ?)").bind(1).alias("u"))
        .filter(raw("age = ? or age is null -- why").bind(20))
        .filter(col("id").lt(4))
        .order_by(raw("length(??)").bind("name"));

    assert_eq!(names(query).await?, "Cy Bob");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn awaiting_raw_sql_gives_the_number_of_affected_rows(db: Db) -> Result<()> {
    fill(&db).await?;

    assert_eq!(db.raw("update posts set views = ?").bind(1).await?, 3);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_mistake_in_the_bindings_is_named(db: Db) {
    let too_few = db.raw("select ?, ?").bind(1);
    refused(too_few.all().await, &["has 2", "1 values"]);

    let misspelt = db.raw("select :nmae").bind_named("name", 1);
    refused(misspelt.all().await, &["`name` is bound"]);

    let unbound = db.raw("select :a");
    refused(unbound.all().await, &["nothing is bound to `:a`"]);

    let number_as_name = db.raw("select ??").bind(1);
    refused(number_as_name.all().await, &["take a name"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_unterminated_string_is_refused(db: Db) {
    refused(db.raw("select 'a").all().await, &["ends inside a string"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn raw_sql_cannot_begin_a_transaction(db: Db) {
    failure(db.raw("select 1; begin").await, ErrorKind::Transaction);
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn postgres_operators_and_casts_are_no_placeholders(db: Db) -> Result<()> {
    let sql = r"select :doc::jsonb ? 'a', :doc::jsonb \?| array['b'], :n::int8 + 1, $$?$$";

    let row: (bool, bool, i64, String) = db
        .raw(sql)
        .bind_named("doc", json!({ "a": 1 }))
        .bind_named("n", 1)
        .one()
        .await?;

    assert_eq!(row, (true, false, 2, "?".into()));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn one_statement_takes_values_of_changing_types(db: Db) -> Result<()> {
    let values = [
        Value::from(1_i64 << 40),
        Value::from(1_i32),
        Value::Null,
        Value::from(1.5),
        Value::from(2),
    ];

    // The transaction keeps every round on one connection, with its prepared statements.
    db.transaction(async {
        for value in values {
            let matches: u64 = db
                .raw("select count(*) from tags where uses = ?")
                .bind(value.clone())
                .one()
                .await?;
            assert_eq!(matches, 0);

            let echoed: Option<f64> = db.raw("select ?").bind(value.clone()).one().await?;
            assert_eq!(echoed, value.to::<Option<f64>>()?);
        }

        Ok(())
    })
    .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn any_name_stays_one_identifier(db: Db) -> Result<()> {
    let awkward_names = r#"[a"`'\\.?:;$é/*\-\[\] ]{1,12}z"#;
    let mut runner = TestRunner::deterministic();

    for _ in 0..100 {
        let generated = awkward_names.new_tree(&mut runner).unwrap().current();
        let name = generated.trim();
        let subquery = yorm::select(val(7).alias(name)).alias("t");

        let row: Row = db
            .table(subquery)
            .select(ident(name))
            .filter(ident(name).eq(7))
            .one()
            .await?;

        assert_eq!(row.get::<i64>(name)?, 7);
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_stream_cannot_begin_a_transaction(db: Db) -> Result<()> {
    let first = db.raw("begin").stream().try_next().await;

    refused(first, &["cannot begin a transaction"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn an_alter_that_is_run_for_rows_changes_how_values_are_bound(db: Db) -> Result<()> {
    let insert = db.table("places").insert(row! { "code" => "007" });
    let alter = db.raw("alter table places alter code type text");

    for is_streamed in [false, true] {
        db.raw("drop table if exists places; create table places (code int)")
            .await?;
        insert.clone().await?;

        if is_streamed {
            alter.clone().stream().try_next().await?;
        } else {
            alter.clone().all().await?;
        }
        insert.clone().await?;

        let codes: Vec<String> = db.table("places").order_by("code").pluck("code").await?;
        assert_eq!(codes, ["007", "7"]);
    }
    Ok(())
}
