//! Times seeds of 100,000 rows that refer to others by name, beside the engine's own bulk load of
//! the same rows with ids.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use yorm::prelude::*;
use yorm::{Engine, Seeds};
use yorm_test::__private::TestDbExt;
use yorm_test::TestDb;

use crate::{Result, median};

const MERCHANTS: usize = 1000;
const PRODUCTS: usize = 100_000;
const ROUNDS: usize = 5;

async fn recreate_tables(db: &Db) -> Result<()> {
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

/// Writes the same rows twice: as seeds, which refer by name, and with ids for the bulk load.
fn write_files(seeds: &Path, bulk: &Path) -> Result<()> {
    let mut named = String::from("name\n");
    let mut numbered = String::new();
    for id in 1..=MERCHANTS {
        named += &format!("Merchant {id}\n");
        numbered += &format!("{id},Merchant {id}\n");
    }
    fs::write(seeds.join("merchants.csv"), named)?;
    fs::write(bulk.join("merchants.csv"), numbered)?;

    let mut named = String::from("merchant,name,price\n");
    let mut numbered = String::new();
    for id in 1..=PRODUCTS {
        let merchant = 1 + id % MERCHANTS;
        let price = id % 90;
        named += &format!("Merchant {merchant},Product {id},{price}.25\n");
        numbered += &format!("{id},{merchant},Product {id},{price}.25\n");
    }
    fs::write(seeds.join("products.csv"), named)?;
    fs::write(bulk.join("products.csv"), numbered)?;
    Ok(())
}

/// Loads both files with the engine's own client.
fn bulk_load(test: &TestDb, folder: &Path) -> Result<()> {
    let arguments: &[&str] = match test.engine() {
        Engine::Postgres => &[
            "-c",
            r"\copy merchants from merchants.csv csv",
            "-c",
            r"\copy products from products.csv csv",
        ],
        Engine::MySql => &[
            "--local-infile",
            "-e",
            "load data local infile 'merchants.csv' into table merchants fields terminated by ',';
             load data local infile 'products.csv' into table products fields terminated by ',';",
        ],
        _ => &[
            "pragma foreign_keys = on",
            ".import --csv merchants.csv merchants",
            ".import --csv products.csv products",
        ],
    };

    Command::new(&test.shell()[0])
        .args(&test.shell()[1..])
        .args(arguments)
        .current_dir(folder)
        .stdout(Stdio::null())
        .status()?;
    Ok(())
}

/// Times one load into empty tables, and checks that every row arrived.
async fn milliseconds(db: &Db, load: impl AsyncFnOnce() -> Result<()>) -> Result<f64> {
    recreate_tables(db).await?;

    let started = Instant::now();
    load().await?;
    let elapsed = started.elapsed();

    let sum = db.table("products").sum::<i64>("merchant_id").await?;
    assert_eq!(sum, Some(50_050_000));
    Ok(elapsed.as_secs_f64() * 1e3)
}

pub async fn run() -> Result<()> {
    let seeds_folder = tempfile::tempdir()?;
    let bulk_folder = tempfile::tempdir()?;
    write_files(seeds_folder.path(), bulk_folder.path())?;

    println!("| Engine | Seeds, ms | Its own bulk load, ms | Ratio |");
    println!("|---|---:|---:|---:|");

    for engine in Engine::ALL {
        let test = crate::empty_database(*engine).await?;
        let db = Db::connect(test.url()).await?;
        let seed = async || {
            db.seed(&Seeds::from_dir(seeds_folder.path())).await?;
            Ok(())
        };
        let load = async || bulk_load(&test, bulk_folder.path());

        let mut seed_times = Vec::new();
        let mut bulk_times = Vec::new();
        for _ in 0..ROUNDS {
            seed_times.push(milliseconds(&db, seed).await?);
            bulk_times.push(milliseconds(&db, load).await?);
        }

        let seeds = median(seed_times);
        let bulk = median(bulk_times);
        println!(
            "| {engine} | {seeds:.0} | {bulk:.0} | {:.2} |",
            seeds / bulk
        );
    }
    Ok(())
}
