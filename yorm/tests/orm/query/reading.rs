//! Selects.

use yorm::prelude::*;
use yorm::sql::*;
use yorm::types::json;
use yorm::{Engine, ErrorKind, Result};

use super::{fill, names, tags};
use crate::{failure, refused};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn conditions_keep_the_rows_that_they_describe(db: Db) -> Result<()> {
    fill(&db).await?;
    let (age, none) = (|| col("age"), Vec::<i64>::new());
    let cases = [
        (age().eq(20), "Bob Di"),
        (age().ne(20), "Ada"),
        (age().eq(None::<i32>), "Cy"),
        (age().is_not_null(), "Ada Bob Di"),
        (age().gt(20).or(age().lt(0)), "Ada"),
        (age().ge(20).and(age().le(20)), "Bob Di"),
        (age().between(21, 36), "Ada"),
        (age().not_between(21, 36), "Bob Di"),
        (col("name").is_in(["Cy", "Di"]), "Cy Di"),
        (col("id").not_in([1, 2]), "Cy Di"),
        (age().is_in([36, i64::MAX]), "Ada"),
        (any_of((21..2000).map(|years| age().eq(years))), "Ada"),
        (col("id").is_in(none.clone()), ""),
        (col("id").not_in(none), "Ada Bob Cy Di"),
        (
            tuple(["name", "age"])
                .is_in([tuple((val("Bob"), val(20))), tuple((val("Di"), val(1)))]),
            "Bob",
        ),
        (not(age().eq(20).and(col("name").eq("Di"))), "Ada Bob Cy"),
        (((age() + 4) * 2).eq(48), "Bob Di"),
        (
            col("id").is_in(table("posts").select("author_id")),
            "Ada Bob",
        ),
        (
            col("id").is_in(
                table("posts")
                    .select("author_id")
                    .order_by("views")
                    .limit(1),
            ),
            "Bob",
        ),
        (age().eq(table("users").select(max("age"))), "Ada"),
        (
            !exists(table("posts").filter(col("author_id").eq(col("users.id")))),
            "Cy Di",
        ),
        (
            case(age().gt(30), "old").otherwise("young").eq("old"),
            "Ada",
        ),
        (concat(("name", val("-"), "age")).eq("Cy-"), "Cy"),
        (coalesce(("age", val(7))).eq(7), "Cy"),
        (upper("name").eq("ADA"), "Ada"),
    ];
    for (condition, wanted) in cases {
        let query = db.table("users").filter(condition);
        assert_eq!(
            names(query.clone()).await?,
            wanted,
            "{}",
            query.to_sql(db.engine())?
        );
    }
    let users = || db.table("users");
    assert_eq!(
        names(users().filter(row! { "age" => 20, "name" => "Di" })).await?,
        "Di"
    );
    assert_eq!(
        names(
            users()
                .filter(age().eq(36))
                .or_filter(age().eq(20))
                .filter(col("id").gt(2))
        )
        .await?,
        "Di"
    );
    let built = users()
        .when(false, |query| query.limit(0))
        .when_some(Some(36), |query, years| query.filter(age().eq(years)));
    assert_eq!(names(built).await?, "Ada");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn patterns_mean_the_same_everywhere_and_text_has_no_wildcards(db: Db) -> Result<()> {
    let all = ["50%", "500", "a_b", "axb", r"c\d", "e!f", "g*[h]?", "Émile"];
    db.table("tags")
        .insert(all.map(|name| row! { "name" => name }))
        .await?;
    let name = || col("name");
    let cases = [
        (name().like("50%"), "50% 500"),
        (name().like(r"a\_b"), "a_b"),
        (name().like("A_B"), ""),
        (name().ilike("A_B"), "a_b axb"),
        (name().ends_with("%"), "50%"),
        (name().contains("_"), "a_b"),
        (name().contains("\\"), r"c\d"),
        (name().starts_with("e!"), "e!f"),
        (name().contains("*[h]?"), "g*[h]?"),
        (name().contains("MILE").ignoring_case(), "Émile"),
    ];
    for (condition, wanted) in cases {
        assert_eq!(
            names(db.table("tags").filter(condition.clone())).await?,
            wanted,
            "{condition:?}"
        );
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn json_paths_give_text_or_numbers(db: Db) -> Result<()> {
    let documents = [
        (
            "Ada",
            json!({ "size": 10, "tags": ["a", "b"], "on": true, "o'k": { "x y": "z" } }),
        ),
        ("Bob", json!({ "size": 9, "on": null })),
    ];
    db.table("users")
        .insert(documents.map(
            |(name, settings)| row! { "email" => name, "name" => name, "settings" => settings },
        ))
        .await?;
    let (at, found) = (
        |path| col("settings").json(path),
        |condition| names(db.table("users").filter(condition)),
    );
    assert_eq!(found(at("$.size").gt(9)).await?, "Ada");
    assert_eq!(found(at("size").is_in([9, 11])).await?, "Bob");
    assert_eq!(found(at("tags[1]").eq("b")).await?, "Ada");
    assert_eq!(found(at("on").eq(true)).await?, "Ada");
    assert_eq!(found(at("on").is_null()).await?, "Bob");
    assert_eq!(found(at("$.o'k.\"x y\"").eq("z")).await?, "Ada");
    assert_eq!(
        names(
            db.table("users")
                .order_by(col("settings").json_number("size"))
        )
        .await?,
        "Bob Ada"
    );
    refused(found(at("a[x]").eq(1)).await, &["not a JSON path"]);
    match (
        db.engine(),
        found(col("settings").json_contains(json!({ "tags": ["b"] }))).await,
    ) {
        (Engine::Sqlite, result) => drop(failure(result, ErrorKind::Unsupported)),
        (_, result) => assert_eq!(result?, "Ada"),
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn every_join_is_honoured_or_refused(db: Db) -> Result<()> {
    fill(&db).await?;
    let on = || col("p.author_id").eq(col("u.id")).and(col("p.views").gt(5));
    let users = || db.table("users as u");
    let pairs: Vec<(String, String)> = users()
        .join("posts as p", on())
        .select(["u.name", "p.title as heading"])
        .order_by("p.id")
        .all_as()
        .await?;
    assert_eq!(
        pairs,
        [
            ("Ada".into(), "Engines".into()),
            ("Ada".into(), "Notes".into())
        ]
    );
    assert_eq!(users().left_join("posts as p", on()).count().await?, 5);
    assert_eq!(users().right_join("posts as p", on()).count().await?, 3);
    assert_eq!(users().cross_join("posts as p").count().await?, 12);
    match (
        db.engine(),
        users().full_join("posts as p", on()).count().await,
    ) {
        (Engine::MySql, result) => drop(failure(result, ErrorKind::Unsupported)),
        (_, result) => assert_eq!(result?, 6),
    }
    let totals = table("posts")
        .select(("author_id", sum("views as total")))
        .group_by("author_id")
        .alias("t");
    assert_eq!(
        users()
            .join(totals, col("t.author_id").eq(col("u.id")))
            .order_by("total")
            .pluck::<i64>("total")
            .await?,
        [5, 40]
    );
    let row = users().join("posts as p", on()).first().await?.unwrap();
    refused(row.get::<i64>("id"), &["more than one column `id`"]);
    refused(row.get::<String>("titel"), &["did you mean", "title"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn aggregates_groups_and_windows_agree(db: Db) -> Result<()> {
    fill(&db).await?;
    let (users, posts) = (|| db.table("users"), || db.table("posts"));
    assert_eq!(posts().sum::<i64>("views").await?, Some(45));
    assert_eq!(posts().avg::<f64>("views").await?, Some(15.0));
    assert_eq!(
        (
            posts().min::<i32>("views").await?,
            posts().max::<String>("title").await?
        ),
        (Some(5), Some("Notes".into()))
    );
    assert_eq!(
        posts()
            .order_by("views")
            .limit(2)
            .sum::<i64>("views")
            .await?,
        Some(15)
    );
    assert_eq!(db.table("tags").sum::<i64>("uses").await?, None);
    let row: (u64, u64, u64, f64) = users()
        .select((
            count("age"),
            count_distinct("age"),
            sum_distinct("age"),
            avg_distinct("age"),
        ))
        .one()
        .await?;
    assert_eq!(row, (3, 2, 56, 28.0));
    assert_eq!(users().select("age").distinct().count().await?, 3);
    assert_eq!(
        users()
            .select("age")
            .group_by("age")
            .having(count("*").gt(1))
            .all_as::<i32>()
            .await?,
        [20]
    );
    assert!(users().exists().await? && !db.table("tags").exists().await?);

    let window = Window::new()
        .partition_by("author_id")
        .order_by(col("views").desc());
    let running = sum("views").over(Window::new().order_by("id").rows(Some(1), Some(0)));
    let rows: Vec<(u64, i64)> = posts()
        .select((row_number().over(window), running))
        .order_by("id")
        .all_as()
        .await?;
    assert_eq!(rows, [(2, 10), (1, 40), (1, 35)]);
    let by_age = || Window::new().order_by(col("age").asc().nulls_last());
    let ranks: Vec<(u64, u64)> = users()
        .select((rank().over(by_age()), dense_rank().over(by_age())))
        .order_by("id")
        .all_as()
        .await?;
    assert_eq!(ranks, [(3, 2), (1, 1), (4, 3), (1, 1)]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn nulls_go_where_they_are_told_and_an_offset_needs_no_limit(db: Db) -> Result<()> {
    fill(&db).await?;
    let ordered = |order: Order| names(db.table("users").order_by(order));
    assert_eq!(
        ordered(col("age").asc().nulls_first()).await?,
        "Cy Bob Di Ada"
    );
    assert_eq!(
        ordered(col("age").asc().nulls_last()).await?,
        "Bob Di Ada Cy"
    );
    assert_eq!(
        ordered(col("age").desc().nulls_first()).await?,
        "Cy Ada Bob Di"
    );
    assert_eq!(
        ordered(col("age").desc().nulls_last()).await?,
        "Ada Bob Di Cy"
    );
    assert_eq!(names(db.table("users").offset(2)).await?, "Cy Di");
    assert_eq!(
        names(db.table("users").offset(1).limit(u64::MAX)).await?,
        "Bob Cy Di"
    );
    assert!(db.table("users").limit(0).first().await?.is_none());
    failure(db.table("tags").one::<Row>().await, ErrorKind::NotFound);
    let youngest = db
        .table("users")
        .distinct_on("age")
        .filter(col("age").is_not_null())
        .order_by("age");
    match (db.engine(), names(youngest).await) {
        (Engine::Postgres, result) => assert_eq!(result?, "Bob Ada"),
        (_, result) => drop(failure(result, ErrorKind::Unsupported)),
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn sets_combine_from_left_to_right(db: Db) -> Result<()> {
    fill(&db).await?;
    let ids = |ids: &[i64]| db.table("users").select("id").filter(col("id").is_in(ids));
    let sorted = |query: yorm::Query| query.order_by("id").all_as::<i64>();
    assert_eq!(sorted(ids(&[1, 2]).union(ids(&[2, 3]))).await?, [1, 2, 3]);
    assert_eq!(
        sorted(ids(&[1, 2]).union_all(ids(&[2, 3]))).await?,
        [1, 2, 2, 3]
    );
    assert_eq!(sorted(ids(&[1, 2]).except(ids(&[2, 3]))).await?, [1]);
    assert_eq!(
        sorted(ids(&[1]).union(ids(&[2])).intersect(ids(&[2, 3]))).await?,
        [2]
    );
    assert_eq!(
        sorted(
            ids(&[1, 2])
                .order_by("id")
                .limit(1)
                .union(ids(&[4]))
                .filter(col("id").gt(0))
        )
        .await?,
        [1, 4]
    );
    assert_eq!(ids(&[1, 2]).union(ids(&[2, 3])).count().await?, 3);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn ctes_may_recurse(db: Db) -> Result<()> {
    fill(&db).await?;
    assert_eq!(
        names(
            db.table("young")
                .with_cte("young", table("users").filter(col("age").lt(30)))
        )
        .await?,
        "Bob Di"
    );
    assert_eq!(
        names(
            db.table("old")
                .with_cte("old", raw("select * from users where age > ?").bind(30))
        )
        .await?,
        "Ada"
    );
    let numbers = yorm::select(val(1).alias("n")).union_all(
        table("numbers")
            .select(col("n") + 1)
            .filter(col("n").lt(2000)),
    );
    let query = db.table("numbers").with_recursive_cte("numbers", numbers);
    assert!(query.clone().explain().await?.lines().count() > 1);
    assert_eq!(query.max::<i64>("n").await?, Some(2000));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn rows_are_read_as_structs_and_as_json(db: Db) -> Result<()> {
    #[derive(Debug, PartialEq, FromRow)]
    struct Person {
        #[yorm(column = "name")]
        called: String,
        age: Option<i16>,
    }
    fill(&db).await?;
    let cy = || {
        db.table("users")
            .select(["name", "age"])
            .filter(col("id").eq(3))
    };
    assert_eq!(
        cy().one::<Person>().await?,
        Person {
            called: "Cy".into(),
            age: None
        }
    );
    assert_eq!(
        json!(cy().all().await?),
        json!([{ "name": "Cy", "age": null }])
    );
    refused(
        cy().one::<(String, i32)>().await,
        &["column `age`", "Option<i32>"],
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_worker_skips_the_rows_that_another_has_locked(db: Db) -> Result<()> {
    fill(&db).await?;
    let next = |db: &Db| {
        db.table("users")
            .select("name")
            .order_by("id")
            .for_update()
            .skip_locked()
            .one::<String>()
    };
    let first = db.begin().await?;
    if db.engine() == Engine::Sqlite {
        failure(next(&first).await, ErrorKind::Unsupported);
        assert_eq!(first.table("users").for_update().all().await?.len(), 4);
        return Ok(());
    }
    let second = db.begin().await?;
    assert_eq!(
        (next(&first).await?, next(&second).await?),
        ("Ada".into(), "Bob".into())
    );
    failure(
        second.table("users").for_share().no_wait().all().await,
        ErrorKind::LockTimeout,
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn no_name_or_value_becomes_sql(db: Db) -> Result<()> {
    let attack = "x\"`'; drop table tags; -- \\";
    failure(
        db.table("tags").select(attack).all().await,
        ErrorKind::UndefinedColumn,
    );
    failure(
        db.table("tags").order_by(attack).all().await,
        ErrorKind::UndefinedColumn,
    );
    failure(db.table(attack).all().await, ErrorKind::UndefinedTable);
    refused(db.table("tags").select("a\0b").all().await, &["NUL"]);
    super::add_tag(&db, attack).await?;
    assert_eq!(tags(&db).await?, attack);
    let deep = (0..300).fold(col("id").eq(1), |inner, _| !inner);
    refused(
        db.table("tags").filter(deep).all().await,
        &["nested more than 200"],
    );
    let deep = (0..300).fold(table("tags"), |inner, _| {
        table("tags").filter(col("id").is_in(table(inner)))
    });
    refused(deep.all().await, &["nested more than 200"]);
    Ok(())
}

#[test]
fn sql_is_written_for_any_engine_without_a_connection() -> Result<()> {
    let query = table("users")
        .select(["id", "email as e"])
        .filter(col("name").eq("Ada"))
        .or_filter(col("id").is_in([7, 8]))
        .limit(2);
    let sql = query.to_sql(Engine::Postgres)?;
    assert_eq!(
        sql.text,
        r#"select "id", "email" as "e" from "users" where "name" = $1 or "id" = any($2) limit 2"#
    );
    assert_eq!(sql.bindings, ["Ada".into(), vec![7, 8].into()]);
    assert_eq!(
        query.to_sql(Engine::MySql)?.text,
        "select `id`, `email` as `e` from `users` where `name` = ? or `id` in (?, ?) limit 2"
    );
    Ok(())
}
