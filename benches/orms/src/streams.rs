//! The memory that a million rows take, as a stream and all at once.

use yorm::prelude::*;
use yorm::{Engine, Query};

use crate::{Result, memory};

/// The most memory that the process has had resident, which counts SQLite's too.
fn resident_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(
        status
            .split_once("VmHWM:")?
            .1
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()?
            * 1024.0
            / 1e6,
    )
}

fn million(db: &Db) -> Query {
    db.table("words as a")
        .cross_join("words as b")
        .select(["a.word", "b.word as other"])
}

pub async fn run() -> Result<()> {
    let mut streamed = Vec::new();
    for engine in Engine::ALL {
        let test = crate::empty_database(*engine).await?;
        let db = test.db();
        db.raw("create table words (word text)").await?;
        db.table("words")
            .insert((0..1000).map(|number| row! { "word" => format!("{number:050}") }))
            .await?;
        let (count, heap) = memory::peak(async {
            let (mut rows, mut count) = (million(&db).stream_as::<(String, String)>(), 0);
            while rows.try_next().await?.is_some() {
                count += 1;
            }
            yorm::Result::<u64>::Ok(count)
        })
        .await;
        streamed.push((test, count?, heap, resident_megabytes().unwrap_or(f64::NAN)));
    }
    println!(
        "| Engine | Rows | Stream: heap, MB | Stream: whole process, MB | All at once: heap, MB |\n|---|---:|---:|---:|---:|"
    );
    for (test, count, heap, resident) in streamed {
        let (rows, at_once) = memory::peak(million(&test.db()).all_as::<(String, String)>()).await;
        assert_eq!(rows?.len() as u64, count);
        println!(
            "| {} | {count} | {heap:.2} | {resident:.1} | {at_once:.0} |",
            test.engine()
        );
    }
    Ok(())
}
