//! SQL that the user writes.

use yorm::prelude::*;
use yorm::sql::ident;
use yorm::types::json;
use yorm::{ErrorKind, Result, Value};

use super::{fill, names};
use crate::{failure, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn placeholders_take_values_names_and_queries(db: Db) -> Result<()> {
    fill(&db).await?;
    assert_eq!(
        db.raw("select ?? from users where id = ?")
            .bind("users.name")
            .bind(2)
            .one::<String>()
            .await?,
        "Bob"
    );
    let named = db.raw("select :columns: from :table: where age = :n and id * 10 = :n");
    let row: (i64, String) = named
        .bind_named("columns", vec!["id", "name as n"])
        .bind_named("table", "users")
        .bind_named("n", 20)
        .one()
        .await?;
    assert_eq!(row, (2, "Bob".into()));
    assert_eq!(
        db.raw("select ? + 1")
            .bind(table("posts").select(yorm::sql::count("*")))
            .one::<i64>()
            .await?,
        4
    );
    assert_eq!(
        db.raw("select '? :a' /* ? */, ? -- :b")
            .bind("x")
            .one::<(String, String)>()
            .await?,
        ("? :a".into(), "x".into())
    );
    let anywhere = db
        .table(raw("(select * from users where id > ?)").bind(1).alias("u"))
        .filter(raw("age = ? or age is null -- why").bind(20))
        .filter(col("id").lt(4));
    assert_eq!(
        names(anywhere.order_by(raw("length(??)").bind("name"))).await?,
        "Cy Bob"
    );
    assert_eq!(db.raw("update posts set views = ?").bind(1).await?, 3);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_mistake_in_the_bindings_is_named(db: Db) {
    refused(
        db.raw("select ?, ?").bind(1).all().await,
        &["has 2", "1 values"],
    );
    refused(
        db.raw("select :nmae").bind_named("name", 1).all().await,
        &["`name` is bound"],
    );
    refused(
        db.raw("select :a").all().await,
        &["nothing is bound to `:a`"],
    );
    refused(db.raw("select ??").bind(1).all().await, &["take a name"]);
    refused(db.raw("select 'a").all().await, &["ends inside a string"]);
    failure(db.raw("select 1; begin").await, ErrorKind::Transaction);
}

#[yorm_test::db(migrator = "crate::FORUM")]
async fn postgres_operators_and_casts_are_no_placeholders(db: Db) -> Result<()> {
    let sql = db.raw(r"select :doc::jsonb ? 'a', :doc::jsonb \?| array['b'], :n::int8 + 1, $$?$$");
    let row: (bool, bool, i64, String) = sql
        .bind_named("doc", json!({ "a": 1 }))
        .bind_named("n", 1)
        .one()
        .await?;
    assert_eq!(row, (true, false, 2, "?".into()));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn one_statement_takes_values_of_changing_types(db: Db) -> Result<()> {
    db.transaction(async {
        for value in [
            Value::from(1_i64 << 40),
            1_i32.into(),
            Value::Null,
            1.5.into(),
            2.into(),
        ] {
            let found = db
                .raw("select count(*) from tags where uses = ?")
                .bind(value.clone())
                .one::<u64>()
                .await?;
            let back = db
                .raw("select ?")
                .bind(value.clone())
                .one::<Option<f64>>()
                .await?;
            assert_eq!((found, back), (0, value.to()?));
        }
        Ok(())
    })
    .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn any_name_stays_one_identifier(db: Db) -> Result<()> {
    use proptest::strategy::{Strategy, ValueTree};
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    for _ in 0..100 {
        let name =
            r#"[a"`'\\.?:;$é/*\-\[\] ]{1,12}z"#.new_tree(&mut runner).unwrap().current().trim().to_owned();
        let inner = yorm::select(val(7).alias(&name)).alias("t");
        assert_eq!(
            db.table(inner)
                .select(ident(&name))
                .filter(ident(&name).eq(7))
                .one::<Row>()
                .await?
                .get::<i64>(&name)?,
            7
        );
    }
    Ok(())
}
