//! Selects: joins, aggregates, orders, sets, CTEs and locks. Filters are in `conditions`.

use yorm::prelude::*;
use yorm::sql::{
    Order, Window, avg_distinct, count, count_distinct, dense_rank, rank, row_number, sum,
    sum_distinct,
};
use yorm::types::json;
use yorm::{Engine, ErrorKind, Expr, Query, Result};

use super::{add_tag, fill, names, tags};
use crate::{failure, refused};

/// Joins `users as u` to `posts as p`. It matches both of Ada's posts, and not Bob's.
fn popular_post_of_user() -> Expr {
    col("p.author_id").eq(col("u.id")).and(col("p.views").gt(5))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_join_gives_the_columns_of_both_tables(db: Db) -> Result<()> {
    fill(&db).await?;

    let pairs: Vec<(String, String)> = db
        .table("users as u")
        .join("posts as p", popular_post_of_user())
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
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn outer_and_cross_joins_keep_rows_without_a_match(db: Db) -> Result<()> {
    fill(&db).await?;
    let users = || db.table("users as u");

    let left = users().left_join("posts as p", popular_post_of_user());
    assert_eq!(left.count().await?, 5);

    let right = users().right_join("posts as p", popular_post_of_user());
    assert_eq!(right.count().await?, 3);

    let cross = users().cross_join("posts as p");
    assert_eq!(cross.count().await?, 12);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_full_join_works_everywhere_but_on_mysql(db: Db) -> Result<()> {
    fill(&db).await?;

    let count = db
        .table("users as u")
        .full_join("posts as p", popular_post_of_user())
        .count()
        .await;

    if db.engine() == Engine::MySql {
        failure(count, ErrorKind::Unsupported);
    } else {
        assert_eq!(count?, 6);
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_subquery_can_be_joined(db: Db) -> Result<()> {
    fill(&db).await?;
    let views_by_author = table("posts")
        .select(("author_id", sum("views as total")))
        .group_by("author_id")
        .alias("t");

    let totals: Vec<i64> = db
        .table("users as u")
        .join(views_by_author, col("t.author_id").eq(col("u.id")))
        .order_by("total")
        .pluck("total")
        .await?;

    assert_eq!(totals, [5, 40]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_row_refuses_an_ambiguous_or_unknown_column(db: Db) -> Result<()> {
    fill(&db).await?;

    let joined = db
        .table("users as u")
        .join("posts as p", popular_post_of_user());
    let row = joined.first().await?.unwrap();

    refused(row.get::<i64>("id"), &["more than one column `id`"]);
    refused(row.get::<String>("titel"), &["did you mean", "title"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_aggregate_covers_the_rows_that_the_query_gives(db: Db) -> Result<()> {
    fill(&db).await?;
    let posts = || db.table("posts");

    assert_eq!(posts().sum::<i64>("views").await?, Some(45));
    assert_eq!(posts().avg::<f64>("views").await?, Some(15.0));
    assert_eq!(posts().min::<i32>("views").await?, Some(5));
    assert_eq!(posts().max::<String>("title").await?, Some("Notes".into()));

    let least_read = posts().order_by("views").limit(2);
    assert_eq!(least_read.sum::<i64>("views").await?, Some(15));

    assert_eq!(db.table("tags").sum::<i64>("uses").await?, None);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn distinct_takes_each_value_once(db: Db) -> Result<()> {
    fill(&db).await?;

    let aggregates = (
        count("age"),
        count_distinct("age"),
        sum_distinct("age"),
        avg_distinct("age"),
    );
    let row: (u64, u64, u64, f64) = db.table("users").select(aggregates).one().await?;
    assert_eq!(row, (3, 2, 56, 28.0));

    let ages = db.table("users").select("age").distinct();
    assert_eq!(ages.count().await?, 3);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn having_filters_groups(db: Db) -> Result<()> {
    fill(&db).await?;

    let shared_ages: Vec<i32> = db
        .table("users")
        .select("age")
        .group_by("age")
        .having(count("*").gt(1))
        .all_as()
        .await?;

    assert_eq!(shared_ages, [20]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn exists_tells_whether_there_is_a_row(db: Db) -> Result<()> {
    fill(&db).await?;

    assert!(db.table("users").exists().await?);
    assert!(!db.table("tags").exists().await?);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_window_honours_its_partition_and_its_frame(db: Db) -> Result<()> {
    fill(&db).await?;
    let by_author = Window::new()
        .partition_by("author_id")
        .order_by(col("views").desc());
    let with_previous = Window::new().order_by("id").rows(Some(1), Some(0));

    let rows: Vec<(u64, i64)> = db
        .table("posts")
        .select((
            row_number().over(by_author),
            sum("views").over(with_previous),
        ))
        .order_by("id")
        .all_as()
        .await?;

    assert_eq!(rows, [(2, 10), (1, 40), (1, 35)]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn rank_leaves_gaps_after_ties_and_dense_rank_does_not(db: Db) -> Result<()> {
    fill(&db).await?;
    let by_age = Window::new().order_by(col("age").asc().nulls_last());

    let ranks: Vec<(u64, u64)> = db
        .table("users")
        .select((rank().over(by_age.clone()), dense_rank().over(by_age)))
        .order_by("id")
        .all_as()
        .await?;

    assert_eq!(ranks, [(3, 2), (1, 1), (4, 3), (1, 1)]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn nulls_go_where_they_are_told(db: Db) -> Result<()> {
    fill(&db).await?;

    let cases: [(Order, &str); 4] = [
        (col("age").asc().nulls_first(), "Cy Bob Di Ada"),
        (col("age").asc().nulls_last(), "Bob Di Ada Cy"),
        (col("age").desc().nulls_first(), "Cy Ada Bob Di"),
        (col("age").desc().nulls_last(), "Ada Bob Di Cy"),
    ];
    for (order, wanted) in cases {
        assert_eq!(names(db.table("users").order_by(order)).await?, wanted);
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_offset_works_with_no_limit_or_the_greatest(db: Db) -> Result<()> {
    fill(&db).await?;

    let without_limit = db.table("users").offset(2);
    assert_eq!(names(without_limit).await?, "Cy Di");

    let with_greatest_limit = db.table("users").offset(1).limit(u64::MAX);
    assert_eq!(names(with_greatest_limit).await?, "Bob Cy Di");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn first_honours_a_limit_of_zero(db: Db) -> Result<()> {
    fill(&db).await?;

    assert!(db.table("users").limit(0).first().await?.is_none());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn one_fails_without_a_row(db: Db) {
    failure(db.table("tags").one::<Row>().await, ErrorKind::NotFound);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn distinct_on_works_only_on_postgres(db: Db) -> Result<()> {
    fill(&db).await?;

    let first_of_each_age = db
        .table("users")
        .distinct_on("age")
        .filter(col("age").is_not_null())
        .order_by("age");
    let found = names(first_of_each_age).await;

    if db.engine() == Engine::Postgres {
        assert_eq!(found?, "Bob Ada");
    } else {
        failure(found, ErrorKind::Unsupported);
    }
    Ok(())
}

/// A query that gives these ids of users.
fn ids(db: &Db, ids: &[i64]) -> Query {
    db.table("users").select("id").filter(col("id").is_in(ids))
}

async fn sorted(query: Query) -> Result<Vec<i64>> {
    query.order_by("id").all_as().await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn set_operations_combine_the_rows_of_two_queries(db: Db) -> Result<()> {
    fill(&db).await?;
    let left = || ids(&db, &[1, 2]);
    let right = || ids(&db, &[2, 3]);

    assert_eq!(sorted(left().union(right())).await?, [1, 2, 3]);
    assert_eq!(sorted(left().union_all(right())).await?, [1, 2, 2, 3]);
    assert_eq!(sorted(left().except(right())).await?, [1]);
    assert_eq!(left().union(right()).count().await?, 3);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn set_operations_apply_from_left_to_right(db: Db) -> Result<()> {
    fill(&db).await?;

    let query = ids(&db, &[1])
        .union(ids(&db, &[2]))
        .intersect(ids(&db, &[2, 3]));

    assert_eq!(sorted(query).await?, [2]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_limit_before_a_union_applies_to_its_own_side(db: Db) -> Result<()> {
    fill(&db).await?;

    let query = ids(&db, &[1, 2])
        .order_by("id")
        .limit(1)
        .union(ids(&db, &[4]))
        .filter(col("id").gt(0));

    assert_eq!(sorted(query).await?, [1, 4]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_cte_is_a_query_or_raw_sql(db: Db) -> Result<()> {
    fill(&db).await?;

    let young = table("users").filter(col("age").lt(30));
    let query = db.table("young").with_cte("young", young);
    assert_eq!(names(query).await?, "Bob Di");

    let old = raw("select * from users where age > ?").bind(30);
    let query = db.table("old").with_cte("old", old);
    assert_eq!(names(query).await?, "Ada");
    Ok(())
}

/// The numbers from 1 to 2,000, which is past MariaDB's usual limit on recursion.
fn two_thousand_numbers(db: &Db) -> Query {
    let first = yorm::select(val(1).alias("n"));
    let step = table("numbers")
        .select(col("n") + 1)
        .filter(col("n").lt(2000));

    db.table("numbers")
        .with_recursive_cte("numbers", first.union_all(step))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_recursive_cte_runs_to_its_end(db: Db) -> Result<()> {
    let last = two_thousand_numbers(&db).max::<i64>("n").await?;

    assert_eq!(last, Some(2000));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_recursive_cte_can_be_explained(db: Db) -> Result<()> {
    let plan = two_thousand_numbers(&db).explain().await?;

    assert!(plan.lines().count() > 1, "{plan}");
    Ok(())
}

/// The name and the age of the user whose age is NULL.
fn cy(db: &Db) -> Query {
    db.table("users")
        .select(["name", "age"])
        .filter(col("id").eq(3))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_row_is_read_as_a_struct(db: Db) -> Result<()> {
    #[derive(FromRow)]
    struct Person {
        #[yorm(column = "name")]
        called: String,
        age: Option<i16>,
    }
    fill(&db).await?;

    let person: Person = cy(&db).one().await?;

    assert_eq!(person.called, "Cy");
    assert_eq!(person.age, None);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn rows_serialize_as_json_objects(db: Db) -> Result<()> {
    fill(&db).await?;

    let rows = cy(&db).all().await?;

    assert_eq!(json!(rows), json!([{ "name": "Cy", "age": null }]));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn null_is_read_only_into_an_option(db: Db) -> Result<()> {
    fill(&db).await?;

    let result = cy(&db).one::<(String, i32)>().await;

    refused(result, &["column `age`", "Option<i32>"]);
    Ok(())
}

/// Locks the first user that nobody else has locked, as the worker of a queue would.
async fn claim_next_user(db: &Db) -> Result<String> {
    db.table("users")
        .select("name")
        .order_by("id")
        .for_update()
        .skip_locked()
        .one()
        .await
}

#[yorm_test::db(engines(postgres, mysql), migrator = "crate::FORUM")]
async fn a_row_that_another_has_locked_is_skipped_or_refused(db: Db) -> Result<()> {
    fill(&db).await?;
    let first = db.begin().await?;
    let second = db.begin().await?;

    assert_eq!(claim_next_user(&first).await?, "Ada");
    assert_eq!(claim_next_user(&second).await?, "Bob");

    let impatient = second.table("users").for_share().no_wait();
    failure(impatient.all().await, ErrorKind::LockTimeout);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn sqlite_takes_for_update_but_not_skip_locked(db: Db) -> Result<()> {
    fill(&db).await?;
    let transaction = db.begin().await?;

    failure(claim_next_user(&transaction).await, ErrorKind::Unsupported);

    let locked = transaction.table("users").for_update().all().await?;
    assert_eq!(locked.len(), 4);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn no_name_or_value_becomes_sql(db: Db) -> Result<()> {
    let hostile = "x\"`'; drop table tags; -- \\";

    let as_column = db.table("tags").select(hostile);
    failure(as_column.all().await, ErrorKind::UndefinedColumn);

    let as_order = db.table("tags").order_by(hostile);
    failure(as_order.all().await, ErrorKind::UndefinedColumn);

    failure(db.table(hostile).all().await, ErrorKind::UndefinedTable);
    refused(db.table("tags").select("a\0b").all().await, &["NUL"]);

    add_tag(&db, hostile).await?;
    assert_eq!(tags(&db).await?, hostile);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_query_that_is_nested_too_deep_is_refused(db: Db) {
    let mut condition = col("id").eq(1);
    let mut subqueries = table("tags");
    for _ in 0..300 {
        condition = !condition;
        subqueries = table("tags").filter(col("id").is_in(table(subqueries)));
    }

    let negations = db.table("tags").filter(condition);
    refused(negations.all().await, &["nested more than 200"]);
    refused(subqueries.all().await, &["nested more than 200"]);
}

#[test]
fn sql_is_written_for_any_engine_without_a_connection() -> Result<()> {
    let query = table("users")
        .select(["id", "email as e"])
        .filter(col("name").eq("Ada"))
        .or_filter(col("id").is_in([7, 8]))
        .limit(2);

    let postgres = query.to_sql(Engine::Postgres)?;
    assert_eq!(
        postgres.text,
        r#"select "id", "email" as "e" from "users" where "name" = $1 or "id" = any($2) limit 2"#
    );
    assert_eq!(postgres.bindings, ["Ada".into(), vec![7, 8].into()]);

    let mysql = query.to_sql(Engine::MySql)?;
    assert_eq!(
        mysql.text,
        "select `id`, `email` as `e` from `users` where `name` = ? or `id` in (?, ?) limit 2"
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_aggregate_after_a_limit_may_name_its_table(db: Db) -> Result<()> {
    fill(&db).await?;
    let joined = db
        .table("posts")
        .join("users", col("users.id").eq(col("posts.author_id")));
    let first_two = joined.clone().order_by("posts.id").limit(2);

    assert_eq!(first_two.clone().sum("posts.views").await?, Some(40));
    assert_eq!(first_two.clone().sum("users.id").await?, Some(2));
    assert_eq!(first_two.max(col("posts.views") + 1).await?, Some(31));

    let ages = joined.select("users.age").distinct();
    assert_eq!(ages.sum("users.age").await?, Some(56));
    Ok(())
}
