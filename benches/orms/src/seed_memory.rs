//! The memory that a seed takes when its file is as large as its format allows.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use yorm::prelude::*;
use yorm::{Engine, Seeds};

use crate::streams::resident_megabytes;
use crate::{Result, memory};

const MEBIBYTE: usize = 1024 * 1024;
const MERCHANTS: usize = 1000;

const CREATE_TABLES: &str = r"
    create table merchants (id bigserial primary key, name text not null unique);
    create table products (
        id bigserial primary key,
        merchant_id bigint not null,
        name text not null,
        price numeric(8, 2) not null,
        stock integer not null,
        added date not null
    )";

struct SeedFormat {
    extension: &'static str,
    limit: usize,
    opening: &'static str,
    closing: &'static str,
    /// Writes the row with this number.
    row: fn(usize) -> String,
}

const FORMATS: [SeedFormat; 4] = [
    SeedFormat {
        extension: "csv",
        limit: 512 * MEBIBYTE,
        opening: "merchant_id,name,price,stock,added\n",
        closing: "",
        row: csv_row,
    },
    SeedFormat {
        extension: "json",
        limit: 512 * MEBIBYTE,
        opening: "[\n",
        closing: "]\n",
        row: |number| format!("{},\n", json_object(number)),
    },
    SeedFormat {
        extension: "jsonl",
        limit: 512 * MEBIBYTE,
        opening: "",
        closing: "",
        row: |number| format!("{}\n", json_object(number)),
    },
    SeedFormat {
        extension: "yml",
        limit: 64 * MEBIBYTE,
        opening: "",
        closing: "",
        row: |number| format!("- {}\n", json_object(number).replace('"', "")),
    },
];

fn csv_row(number: usize) -> String {
    let merchant = 1 + number % MERCHANTS;
    let stock = number % 90;

    format!("<Merchant[{merchant}]>,Product {number},{stock}.25,{stock},2026-01-31\n")
}

fn json_object(number: usize) -> String {
    let merchant = 1 + number % MERCHANTS;
    let stock = number % 90;

    let names = format!(r#""merchant_id": {merchant}, "name": "Product {number}""#);
    format!(r#"{{{names}, "price": {stock}.25, "stock": {stock}, "added": "2026-01-31"}}"#)
}

/// Writes as many products as fit in the limit, and returns their number.
fn write_seeds(folder: &Path, format: &SeedFormat) -> Result<usize> {
    let mut merchants = String::from("name\n");
    for number in 1..=MERCHANTS {
        merchants += &format!("Merchant {number}\n");
    }
    std::fs::write(folder.join("merchants.csv"), merchants)?;

    let path = folder.join("products").with_extension(format.extension);
    let mut file = BufWriter::new(File::create(path)?);
    let mut bytes = format.opening.len() + format.closing.len();
    let mut rows = 0;

    file.write_all(format.opening.as_bytes())?;
    loop {
        let row = (format.row)(rows);
        bytes += row.len();
        if bytes > format.limit {
            break;
        }

        file.write_all(row.as_bytes())?;
        rows += 1;
    }
    file.write_all(format.closing.as_bytes())?;
    file.flush()?;

    Ok(rows)
}

pub async fn run() -> Result<()> {
    println!("| Format | File, MiB | Rows | Seconds | Heap, MB | Whole process so far, MB |");
    println!("|---|---:|---:|---:|---:|---:|");

    for format in &FORMATS {
        let folder = tempfile::tempdir()?;
        let rows = write_seeds(folder.path(), format)?;

        let test = crate::empty_database(Engine::Postgres).await?;
        let db = Db::connect(test.url()).await?;
        db.raw(CREATE_TABLES).await?;

        let seeds = Seeds::from_dir(folder.path());
        let started = Instant::now();
        let (report, heap_mb) = memory::peak(db.seed(&seeds)).await;
        let seconds = started.elapsed().as_secs_f64();

        report?;
        assert_eq!(db.table("products").count().await? as usize, rows);
        db.close().await;

        println!(
            "| {} | {} | {rows} | {seconds:.0} | {heap_mb:.0} | {:.0} |",
            format.extension,
            format.limit / MEBIBYTE,
            resident_megabytes().unwrap_or(f64::NAN),
        );
    }
    Ok(())
}
