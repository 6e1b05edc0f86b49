//! The query builder on Chinook, against each engine's own client.

use std::process::Command;

use yorm::prelude::*;
use yorm::sql::{Window, count, count_distinct, rank, sum};
use yorm::{Engine, Query, Result};
use yorm_test::__private::TestDbExt;
use yorm_test::TestDb;

/// Postgres's script has `invoice_line` where the others have `InvoiceLine`.
fn spelt(engine: Engine, text: &str) -> String {
    let mut spelt = String::new();
    for letter in text.chars() {
        if engine == Engine::Postgres
            && letter.is_uppercase()
            && spelt.ends_with(char::is_lowercase)
        {
            spelt.push('_');
        }
        spelt.push(if engine == Engine::Postgres {
            letter.to_ascii_lowercase()
        } else {
            letter
        });
    }
    spelt
}

async fn compare(test: &TestDb, query: Query, sql: &str) -> Result<()> {
    let flags: &[&str] = match test.engine() {
        Engine::Postgres => &["-XAtF", "\t", "-c"],
        Engine::MySql => &["--default-character-set=utf8mb4", "-NBre"],
        _ => &["-tabs"],
    };
    let client = Command::new(&test.shell()[0])
        .args(&test.shell()[1..])
        .args(flags)
        .arg(spelt(test.engine(), sql))
        .output()
        .unwrap();
    assert!(
        client.status.success() && client.stdout.len() > 20,
        "{client:?}"
    );
    let line = |row: &Row| {
        (0..row.columns().len())
            .map(|index| row.get::<String>(index).unwrap())
            .collect::<Vec<_>>()
            .join("\t")
            + "\n"
    };
    assert_eq!(
        query
            .on(&test.db())
            .all()
            .await?
            .iter()
            .map(line)
            .collect::<String>(),
        String::from_utf8(client.stdout).unwrap()
    );
    Ok(())
}

#[tokio::test]
async fn the_builder_and_the_client_agree() -> Result<()> {
    for engine in Engine::ALL {
        let test = crate::chinook(*engine).await;
        let n = |name: &str| spelt(*engine, name);
        let c = |name: &str| col(n(name));

        let artists = table(n("Artist as r"))
            .left_join(n("Album as a"), c("a.ArtistId").eq(c("r.ArtistId")))
            .left_join(
                n("Track as t"),
                c("t.AlbumId")
                    .eq(c("a.AlbumId"))
                    .and(c("t.Milliseconds").gt(300_000)),
            )
            .select((
                c("r.Name"),
                count_distinct(c("a.AlbumId")),
                count(c("t.TrackId")),
            ))
            .group_by([c("r.ArtistId"), c("r.Name")])
            .having(count("*").ne(2))
            .order_by(c("r.ArtistId"));
        let sql = "select r.Name, count(distinct a.AlbumId), count(t.TrackId) from Artist r left join Album a on a.ArtistId = r.ArtistId \
            left join Track t on t.AlbumId = a.AlbumId and t.Milliseconds > 300000 group by r.ArtistId, r.Name having count(*) <> 2 order by r.ArtistId";
        compare(&test, artists, sql).await?;

        let of_genre = || {
            Window::new()
                .partition_by(c("GenreId"))
                .order_by(c("Milliseconds").desc())
        };
        let ranked = table(n("Track")).select((
            c("TrackId"),
            c("Name"),
            rank().over(of_genre()).alias("place"),
            sum(c("Bytes")).over(of_genre()).alias("size"),
        ));
        let sql = "select * from (select TrackId, Name, rank() over w as place, sum(Bytes) over w as size from Track \
            window w as (partition by GenreId order by Milliseconds desc)) t where place <= 3 order by TrackId";
        compare(
            &test,
            table(ranked)
                .filter(col("place").le(3))
                .order_by(c("TrackId")),
            sql,
        )
        .await?;

        let staff = |depth: yorm::Expr| {
            table(n("Employee as e")).select((
                c("e.EmployeeId"),
                c("e.LastName"),
                depth.alias("depth"),
            ))
        };
        let chain = staff(val(0)).filter(c("ReportsTo").is_null()).union_all(
            staff(col("depth") + 1).join("chain", c("chain.EmployeeId").eq(c("ReportsTo"))),
        );
        let sql = "with recursive chain as (select EmployeeId, LastName, 0 as depth from Employee where ReportsTo is null union all \
            select e.EmployeeId, e.LastName, depth + 1 from Employee e join chain on chain.EmployeeId = e.ReportsTo) select * from chain order by EmployeeId";
        compare(
            &test,
            table("chain")
                .with_recursive_cte("chain", chain)
                .order_by(c("EmployeeId")),
            sql,
        )
        .await?;
    }
    Ok(())
}
