//! 100,000 rows that refer to others by name, beside the engine's own bulk load of the same rows with ids.

use std::fs;
use std::process::{Command, Stdio};
use std::time::Instant;

use yorm::prelude::*;
use yorm::{Engine, Seeds};
use yorm_test::__private::TestDbExt;

use crate::{Result, median};

async fn create(db: &Db) -> Result<()> {
    db.schema().drop_table_if_exists("products").await?;
    db.schema().drop_table_if_exists("merchants").await?;
    db.schema()
        .create_table("merchants", |t| {
            t.big_increments("id");
            t.string("name").not_null().unique();
        })
        .await?;
    db.schema()
        .create_table("products", |t| {
            t.big_increments("id");
            t.big_integer("merchant_id")
                .unsigned()
                .not_null()
                .references("merchants");
            t.string("name").not_null();
            t.decimal("price").not_null();
        })
        .await?;
    Ok(())
}

fn own_load(engine: Engine) -> Vec<String> {
    let each = |write: fn(&str) -> [String; 2]| {
        ["merchants", "products"]
            .into_iter()
            .flat_map(write)
            .collect::<Vec<_>>()
    };
    match engine {
        Engine::Postgres => {
            each(|table| ["-c".into(), format!("\\copy {table} from {table}.csv csv")])
        }
        Engine::MySql => {
            let loads = each(|table| {
                [
                    format!("load data local infile '{table}.csv' into table {table}"),
                    "fields terminated by ',';".into(),
                ]
            });
            vec!["--local-infile".into(), "-e".into(), loads.join(" ")]
        }
        _ => each(|table| {
            [
                "pragma foreign_keys = on".into(),
                format!(".import --csv {table}.csv {table}"),
            ]
        }),
    }
}

pub async fn run() -> Result<()> {
    let (named, numbered) = (tempfile::tempdir()?, tempfile::tempdir()?);
    let lines = |count: usize, line: fn(usize) -> String| {
        (1..=count)
            .map(|number| line(number) + "\n")
            .collect::<String>()
    };
    fs::write(
        named.path().join("merchants.csv"),
        "name\n".to_owned() + &lines(1000, |n| format!("Merchant {n}")),
    )?;
    fs::write(
        named.path().join("products.csv"),
        "merchant,name,price\n".to_owned()
            + &lines(100_000, |n| {
                format!("Merchant {},Product {n},{}.25", 1 + n % 1000, n % 90)
            }),
    )?;
    fs::write(
        numbered.path().join("merchants.csv"),
        lines(1000, |n| format!("{n},Merchant {n}")),
    )?;
    fs::write(
        numbered.path().join("products.csv"),
        lines(100_000, |n| {
            format!("{n},{},Product {n},{}.25", 1 + n % 1000, n % 90)
        }),
    )?;

    println!("| Engine | Seeds, ms | Its own bulk load, ms | Ratio |\n|---|---:|---:|---:|");
    for engine in Engine::ALL {
        let test = crate::empty_database(*engine).await?;
        let (db, mut samples) = (Db::connect(test.url()).await?, [Vec::new(), Vec::new()]);
        for turn in 0..10 {
            create(&db).await?;
            let started = Instant::now();
            if turn % 2 == 0 {
                db.seed(&Seeds::from_dir(named.path())).await?;
            } else {
                Command::new(&test.shell()[0])
                    .args(&test.shell()[1..])
                    .args(own_load(*engine))
                    .current_dir(&numbered)
                    .stdout(Stdio::null())
                    .status()?;
            }
            samples[turn % 2].push(started.elapsed().as_secs_f64() * 1e3);
            assert_eq!(
                db.table("products").sum::<i64>("merchant_id").await?,
                Some(50_050_000)
            );
        }
        let [seeds, own] = samples.map(median);
        println!("| {engine} | {seeds:.0} | {own:.0} | {:.2} |", seeds / own);
    }
    Ok(())
}
