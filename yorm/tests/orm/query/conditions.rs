//! Which rows a filter keeps.

use yorm::prelude::*;
use yorm::sql::{any_of, case, coalesce, concat, max, tuple, upper};
use yorm::types::json;
use yorm::{Engine, ErrorKind, Expr, Result};

use super::{fill, names};
use crate::{failure, refused};

/// Checks that each condition keeps the rows of `table` that have the names beside it.
async fn assert_keeps(
    db: &Db,
    table: &str,
    cases: impl IntoIterator<Item = (Expr, &'static str)>,
) -> Result<()> {
    for (condition, wanted) in cases {
        let query = db.table(table).filter(condition);
        let sql = query.to_sql(db.engine())?;

        assert_eq!(names(query).await?, wanted, "{sql:?}");
    }

    Ok(())
}

fn age() -> Expr {
    col("age")
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn comparisons_keep_the_rows_that_they_describe(db: Db) -> Result<()> {
    fill(&db).await?;

    let cases = [
        (age().eq(20), "Bob Di"),
        (age().ne(20), "Ada"),
        (age().eq(None::<i32>), "Cy"),
        (age().is_not_null(), "Ada Bob Di"),
        (age().between(21, 36), "Ada"),
        (age().not_between(21, 36), "Bob Di"),
    ];
    assert_keeps(&db, "users", cases).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn conditions_combine_with_and_or_and_not(db: Db) -> Result<()> {
    fill(&db).await?;

    let cases = [
        (age().gt(20).or(age().lt(0)), "Ada"),
        (age().ge(20).and(age().le(20)), "Bob Di"),
        (any_of((21..2000).map(|years| age().eq(years))), "Ada"),
        (not(age().eq(20).and(col("name").eq("Di"))), "Ada Bob Cy"),
    ];
    assert_keeps(&db, "users", cases).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_list_may_hold_values_tuples_or_nothing(db: Db) -> Result<()> {
    fill(&db).await?;
    let pairs = [tuple((val("Bob"), val(20))), tuple((val("Di"), val(1)))];

    let cases = [
        (col("name").is_in(["Cy", "Di"]), "Cy Di"),
        (col("id").not_in([1, 2]), "Cy Di"),
        (age().is_in([36, i64::MAX]), "Ada"),
        (col("id").is_in(Vec::<i64>::new()), ""),
        (col("id").not_in(Vec::<i64>::new()), "Ada Bob Cy Di"),
        (tuple(["name", "age"]).is_in(pairs), "Bob"),
    ];
    assert_keeps(&db, "users", cases).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_subquery_is_a_list_a_value_or_a_condition(db: Db) -> Result<()> {
    fill(&db).await?;
    let authors = table("posts").select("author_id");
    let least_read_author = authors.clone().order_by("views").limit(1);
    let own_posts = table("posts").filter(col("author_id").eq(col("users.id")));

    let cases = [
        (col("id").is_in(authors), "Ada Bob"),
        (col("id").is_in(least_read_author), "Bob"),
        (age().eq(table("users").select(max("age"))), "Ada"),
        (!exists(own_posts), "Cy Di"),
    ];
    assert_keeps(&db, "users", cases).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn computed_values_can_be_compared(db: Db) -> Result<()> {
    fill(&db).await?;
    let generation = case(age().gt(30), "old").otherwise("young");

    let cases = [
        (((age() + 4) * 2).eq(48), "Bob Di"),
        (generation.eq("old"), "Ada"),
        (concat(("name", val("-"), "age")).eq("Cy-"), "Cy"),
        (coalesce(("age", val(7))).eq(7), "Cy"),
        (upper("name").eq("ADA"), "Ada"),
    ];
    assert_keeps(&db, "users", cases).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_row_as_a_filter_must_match_in_every_column(db: Db) -> Result<()> {
    fill(&db).await?;

    let query = db
        .table("users")
        .filter(row! { "age" => 20, "name" => "Di" });

    assert_eq!(names(query).await?, "Di");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_filter_after_or_filter_applies_to_both_sides(db: Db) -> Result<()> {
    fill(&db).await?;

    let query = db
        .table("users")
        .filter(age().eq(36))
        .or_filter(age().eq(20))
        .filter(col("id").gt(2));

    assert_eq!(names(query).await?, "Di");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn optional_clauses_apply_only_when_asked_for(db: Db) -> Result<()> {
    fill(&db).await?;

    let query = db
        .table("users")
        .when(false, |query| query.limit(0))
        .when_some(Some(36), |query, years| query.filter(age().eq(years)));

    assert_eq!(names(query).await?, "Ada");
    Ok(())
}

/// Adds tags whose names have the wildcards and the escapes of every engine.
async fn add_awkward_tags(db: &Db) -> Result<u64> {
    let names = ["50%", "500", "a_b", "axb", r"c\d", "e!f", "g*[h]?", "Émile"];
    let rows = names.map(|name| row! { "name" => name });

    db.table("tags").insert(rows).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_pattern_means_the_same_on_every_engine(db: Db) -> Result<()> {
    add_awkward_tags(&db).await?;

    let cases = [
        (col("name").like("50%"), "50% 500"),
        (col("name").like(r"a\_b"), "a_b"),
        (col("name").like("A_B"), ""),
        (col("name").ilike("A_B"), "a_b axb"),
    ];
    assert_keeps(&db, "tags", cases).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn text_to_search_for_has_no_wildcards(db: Db) -> Result<()> {
    add_awkward_tags(&db).await?;

    let cases = [
        (col("name").ends_with("%"), "50%"),
        (col("name").contains("_"), "a_b"),
        (col("name").contains("\\"), r"c\d"),
        (col("name").starts_with("e!"), "e!f"),
        (col("name").contains("*[h]?"), "g*[h]?"),
        (col("name").contains("MILE").ignoring_case(), "Émile"),
    ];
    assert_keeps(&db, "tags", cases).await
}

async fn add_users_with_settings(db: &Db) -> Result<u64> {
    let adas = json!({ "size": 10, "tags": ["a", "b"], "on": true, "o'k": { "x y": "z" } });
    let bobs = json!({ "size": 9, "on": null });
    let users = [
        row! { "email" => "Ada", "name" => "Ada", "settings" => adas },
        row! { "email" => "Bob", "name" => "Bob", "settings" => bobs },
    ];

    db.table("users").insert(users).await
}

fn setting(path: &str) -> Expr {
    col("settings").json(path)
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_json_path_gives_text_or_a_number(db: Db) -> Result<()> {
    add_users_with_settings(&db).await?;

    let cases = [
        (setting("$.size").gt(9), "Ada"),
        (setting("size").is_in([9, 11]), "Bob"),
        (setting("tags[1]").eq("b"), "Ada"),
        (setting("on").eq(true), "Ada"),
        (setting("on").is_null(), "Bob"),
        (setting("$.o'k.\"x y\"").eq("z"), "Ada"),
    ];
    assert_keeps(&db, "users", cases).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn json_number_orders_as_a_number(db: Db) -> Result<()> {
    add_users_with_settings(&db).await?;

    let by_size = db
        .table("users")
        .order_by(col("settings").json_number("size"));

    assert_eq!(names(by_size).await?, "Bob Ada");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_mistaken_json_path_is_refused(db: Db) {
    let query = db.table("users").filter(setting("a[x]").eq(1));

    refused(names(query).await, &["not a JSON path"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn json_contains_works_everywhere_but_on_sqlite(db: Db) -> Result<()> {
    add_users_with_settings(&db).await?;

    let has_tag = col("settings").json_contains(json!({ "tags": ["b"] }));
    let found = names(db.table("users").filter(has_tag)).await;

    if db.engine() == Engine::Sqlite {
        failure(found, ErrorKind::Unsupported);
    } else {
        assert_eq!(found?, "Ada");
    }
    Ok(())
}
