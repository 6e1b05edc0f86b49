//! The memory that a million rows take, as a stream and all at once.

use yorm::prelude::*;
use yorm::{Engine, Query};
use yorm_test::TestDb;

use crate::{Result, memory};

/// The most memory that the process has had resident, which counts SQLite's too.
pub fn resident_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let (_, peak) = status.split_once("VmHWM:")?;
    let kilobytes: f64 = peak.split_whitespace().next()?.parse().ok()?;

    Some(kilobytes * 1024.0 / 1e6)
}

fn million(db: &Db) -> Query {
    db.table("words as a")
        .cross_join("words as b")
        .select(["a.word", "b.word as other"])
}

struct Streamed {
    test: TestDb,
    rows: usize,
    heap_mb: f64,
    resident_mb: f64,
}

async fn count_streamed_rows(db: &Db) -> Result<usize> {
    let mut stream = million(db).stream_as::<(String, String)>();

    let mut rows = 0;
    while stream.try_next().await?.is_some() {
        rows += 1;
    }
    Ok(rows)
}

async fn stream(engine: Engine) -> Result<Streamed> {
    let test = crate::empty_database(engine).await?;
    let db = test.db();

    let words = (0..1000).map(|number| row! { "word" => format!("{number:050}") });
    db.raw("create table words (word text)").await?;
    db.table("words").insert(words).await?;

    let (rows, heap_mb) = memory::peak(count_streamed_rows(&db)).await;
    Ok(Streamed {
        test,
        rows: rows?,
        heap_mb,
        resident_mb: resident_megabytes().unwrap_or(f64::NAN),
    })
}

pub async fn run() -> Result<()> {
    // The process's peak never falls, so every stream runs before any rows are loaded at once.
    let mut streams = Vec::new();
    for engine in Engine::ALL {
        streams.push(stream(*engine).await?);
    }

    println!(
        "| Engine | Rows | Stream: heap, MB | Stream: whole process, MB | All at once: heap, MB |"
    );
    println!("|---|---:|---:|---:|---:|");

    for streamed in streams {
        let load = million(&streamed.test.db()).all_as::<(String, String)>();
        let (rows, at_once_mb) = memory::peak(load).await;
        assert_eq!(rows?.len(), streamed.rows);

        println!(
            "| {} | {} | {:.2} | {:.1} | {at_once_mb:.0} |",
            streamed.test.engine(),
            streamed.rows,
            streamed.heap_mb,
            streamed.resident_mb,
        );
    }
    Ok(())
}
