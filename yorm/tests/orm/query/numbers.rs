//! Decimals in arithmetic, and numbers and booleans inside JSON.

use yorm::prelude::*;
use yorm::sql::{Expr, count, val};
use yorm::types::{Decimal, JsonValue, json};
use yorm::{Query, Result};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn arithmetic_with_a_decimal_keeps_its_fraction(db: Db) -> Result<()> {
    db.raw("create table prices (whole decimal(8, 2), part decimal(8, 2))")
        .await?;
    db.raw("insert into prices values (9, 9.5)").await?;

    let two = Decimal::TWO;
    let cases = [
        (col("whole") / two, Decimal::new(45, 1)),
        (col("whole") * two / 4, Decimal::new(45, 1)),
        (col("part") % two, Decimal::new(15, 1)),
    ];

    for (expr, expected) in cases {
        let result: Decimal = db.table("prices").select(expr).one().await?;
        assert_eq!(result, expected);
    }
    Ok(())
}

/// A table with one row for each value, whose ids count from 1.
async fn documents(db: &Db, values: JsonValue) -> Result<Query> {
    db.schema()
        .create_table("documents", |t| {
            t.increments("id");
            t.jsonb("body");
        })
        .await?;

    let values = values.as_array().unwrap().iter();
    let rows = values.map(|value| row! { "body" => json!({ "v": value }) });
    db.table("documents").insert(rows).await?;
    Ok(db.table("documents"))
}

fn path() -> Expr {
    col("body").json("v")
}

async fn ids(query: Query) -> Result<Vec<i64>> {
    query.order_by("id").pluck("id").await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_path_sorts_numbers_as_numbers(db: Db) -> Result<()> {
    let all = documents(&db, json!([10, null, 9.5, -3, -20])).await?;

    let rising = all.clone().order_by(path().asc().nulls_last());
    assert_eq!(ids(rising).await?, [5, 4, 3, 1, 2]);
    let falling = all.order_by(path().desc().nulls_first());
    assert_eq!(ids(falling).await?, [2, 1, 3, 4, 5]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_path_sorts_strings_as_text(db: Db) -> Result<()> {
    let all = documents(&db, json!(["b", "9", "10", "a"])).await?;

    assert_eq!(ids(all.order_by(path())).await?, [3, 2, 4, 1]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn groups_are_sorted_by_the_number_at_a_path(db: Db) -> Result<()> {
    let all = documents(&db, json!([10, 9, 10])).await?;

    let sizes = all.select(count("*")).group_by(path()).order_by(path());
    assert_eq!(sizes.all_as::<i64>().await?, [1, 2]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_keyset_by_a_path_skips_no_row(db: Db) -> Result<()> {
    let all = documents(&db, json!([10, 9, 2])).await?;
    let sorted = all.select(path().alias("v")).order_by(path());

    let first = sorted.clone().keyset_as::<String>(None, 1).await?;
    let rest = sorted.keyset_as::<String>(first.next.as_ref(), 9).await?;
    assert_eq!([first.items, rest.items].concat(), ["10", "2", "9"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_list_of_booleans_matches_as_eq_does(db: Db) -> Result<()> {
    let all = documents(&db, json!([true, false])).await?;

    assert_eq!(ids(all.clone().filter(path().is_in([true]))).await?, [1]);
    assert_eq!(ids(all.filter(path().not_in([true]))).await?, [2]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_path_is_a_number_wherever_the_other_number_stands(db: Db) -> Result<()> {
    let all = documents(&db, json!([10, 2])).await?;

    assert_eq!(ids(all.clone().filter(val(9).lt(path()))).await?, [1]);
    assert_eq!(ids(all.filter(path().is_in([None, Some(2.0)]))).await?, [2]);
    Ok(())
}
