//! The query builder on Chinook, against each engine's own client.

use std::process::Command;

use yorm::prelude::*;
use yorm::sql::{Window, count, count_distinct, rank, sum};
use yorm::{Engine, Expr, Query, Result};
use yorm_test::__private::TestDbExt;
use yorm_test::TestDb;

/// Writes names as one engine's Chinook has them. Postgres's has `invoice_line` where the others
/// have `InvoiceLine`.
#[derive(Clone, Copy)]
struct Spelling(Engine);

impl Spelling {
    fn of(self, text: &str) -> String {
        if self.0 != Engine::Postgres {
            return text.to_owned();
        }

        let mut snake_case = String::new();
        for letter in text.chars() {
            if letter.is_uppercase() && snake_case.ends_with(char::is_lowercase) {
                snake_case.push('_');
            }
            snake_case.push(letter.to_ascii_lowercase());
        }

        snake_case
    }

    fn col(self, name: &str) -> Expr {
        col(self.of(name))
    }
}

/// What the engine's client prints for a statement: a line for each row, with tabs between values.
fn client_output(test: &TestDb, sql: &str) -> String {
    let flags: &[&str] = match test.engine() {
        Engine::Postgres => &["-XAtF", "\t", "-c"],
        Engine::MySql => &["--default-character-set=utf8mb4", "-NBre"],
        _ => &["-tabs"],
    };

    let shell = test.shell();
    let client = Command::new(&shell[0])
        .args(&shell[1..])
        .args(flags)
        .arg(sql)
        .output()
        .unwrap();

    assert!(client.status.success(), "{client:?}");
    assert!(client.stdout.len() > 20, "{client:?}");
    String::from_utf8(client.stdout).unwrap()
}

/// A query's rows, laid out as a client prints them.
async fn builder_output(test: &TestDb, query: Query) -> Result<String> {
    let mut output = String::new();

    for row in query.on(&test.db()).all().await? {
        let mut values = Vec::new();
        for index in 0..row.columns().len() {
            values.push(row.get::<String>(index)?);
        }
        output += &values.join("\t");
        output.push('\n');
    }

    Ok(output)
}

/// On every engine, the query that `build` gives must return the rows that `sql` does.
async fn assert_agrees_with_client(build: fn(Spelling) -> Query, sql: &str) -> Result<()> {
    for &engine in Engine::ALL {
        let test = crate::chinook(engine).await;
        let names = Spelling(engine);

        let expected = client_output(&test, &names.of(sql));
        assert_eq!(builder_output(&test, build(names)).await?, expected);
    }

    Ok(())
}

fn albums_and_long_tracks_by_artist(names: Spelling) -> Query {
    let is_by_artist = names.col("a.ArtistId").eq(names.col("r.ArtistId"));
    let is_on_album = names.col("t.AlbumId").eq(names.col("a.AlbumId"));
    let is_long = names.col("t.Milliseconds").gt(300_000);

    table(names.of("Artist as r"))
        .left_join(names.of("Album as a"), is_by_artist)
        .left_join(names.of("Track as t"), is_on_album.and(is_long))
        .select((
            names.col("r.Name"),
            count_distinct(names.col("a.AlbumId")),
            count(names.col("t.TrackId")),
        ))
        .group_by([names.col("r.ArtistId"), names.col("r.Name")])
        .having(count("*").ne(2))
        .order_by(names.col("r.ArtistId"))
}

#[tokio::test]
async fn joins_and_groups_agree_with_the_client() -> Result<()> {
    let sql = r"
        select r.Name, count(distinct a.AlbumId), count(t.TrackId)
        from Artist r
        left join Album a on a.ArtistId = r.ArtistId
        left join Track t on t.AlbumId = a.AlbumId and t.Milliseconds > 300000
        group by r.ArtistId, r.Name
        having count(*) <> 2
        order by r.ArtistId";

    assert_agrees_with_client(albums_and_long_tracks_by_artist, sql).await
}

fn longest_tracks_by_genre(names: Spelling) -> Query {
    let in_genre = Window::new()
        .partition_by(names.col("GenreId"))
        .order_by(names.col("Milliseconds").desc());

    let ranked = table(names.of("Track")).select((
        names.col("TrackId"),
        names.col("Name"),
        rank().over(in_genre.clone()).alias("place"),
        sum(names.col("Bytes")).over(in_genre).alias("size"),
    ));

    table(ranked)
        .filter(col("place").le(3))
        .order_by(names.col("TrackId"))
}

#[tokio::test]
async fn window_functions_agree_with_the_client() -> Result<()> {
    let sql = r"
        select *
        from (
            select TrackId, Name, rank() over w as place, sum(Bytes) over w as size
            from Track
            window w as (partition by GenreId order by Milliseconds desc)
        ) t
        where place <= 3
        order by TrackId";

    assert_agrees_with_client(longest_tracks_by_genre, sql).await
}

fn employees_at(names: Spelling, depth: Expr) -> Query {
    table(names.of("Employee as e")).select((
        names.col("e.EmployeeId"),
        names.col("e.LastName"),
        depth.alias("depth"),
    ))
}

fn chain_of_command(names: Spelling) -> Query {
    let reports_to_chain = names.col("chain.EmployeeId").eq(names.col("ReportsTo"));

    let top = employees_at(names, val(0)).filter(names.col("ReportsTo").is_null());
    let below = employees_at(names, col("depth") + 1).join("chain", reports_to_chain);

    table("chain")
        .with_recursive_cte("chain", top.union_all(below))
        .order_by(names.col("EmployeeId"))
}

#[tokio::test]
async fn a_recursive_query_agrees_with_the_client() -> Result<()> {
    let sql = r"
        with recursive chain as (
            select EmployeeId, LastName, 0 as depth
            from Employee
            where ReportsTo is null
            union all
            select e.EmployeeId, e.LastName, depth + 1
            from Employee e
            join chain on chain.EmployeeId = e.ReportsTo
        )
        select *
        from chain
        order by EmployeeId";

    assert_agrees_with_client(chain_of_command, sql).await
}
