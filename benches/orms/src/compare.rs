//! Runs each workload with each library, in turns.

use std::sync::Arc;
use std::time::{Duration, Instant};

use yorm::prelude::*;
use yorm::{Engine, Value};

use crate::workload::{Answer, Library, answer, prepare};
use crate::{
    Result, median, memory, with_builder, with_diesel, with_models, with_sea_orm, with_sqlx,
};

const ROUNDS: usize = 15;
const TURN: Duration = Duration::from_millis(60);

#[derive(Clone, Copy)]
enum Workload {
    Find,
    Load(u64),
    Join,
    Insert(usize),
    Update,
    Families,
    Crowd,
}

const WORKLOADS: [(&str, Workload); 11] = [
    ("Find by key", Workload::Find),
    ("Load 1 row", Workload::Load(1)),
    ("Load 100 rows", Workload::Load(100)),
    ("Load 10,000 rows", Workload::Load(10_000)),
    ("Filtered join", Workload::Join),
    ("Insert 1 row", Workload::Insert(1)),
    ("Insert 100 rows", Workload::Insert(100)),
    ("Insert 10,000 rows", Workload::Insert(10_000)),
    ("Update one column", Workload::Update),
    ("Users, posts, comments", Workload::Families),
    ("64 tasks, 10 finds each", Workload::Crowd),
];

impl Workload {
    async fn run(self, library: &Arc<dyn Library>, turn: i64) -> Result<Answer> {
        let nothing = |()| answer(Vec::new(), |(): &()| String::new());
        match self {
            Workload::Find => library.find(1 + turn % 10_000).await,
            Workload::Load(count) => library.load(count).await,
            Workload::Join => library.join(20 + (turn % 50) as i32).await,
            Workload::Insert(count) => nothing(library.insert(count).await?),
            Workload::Update => nothing(library.update(format!("Note {turn}")).await?),
            Workload::Families => library.families().await,
            Workload::Crowd => {
                let task = |number: i64| {
                    let library = library.clone();
                    tokio::spawn(async move {
                        for step in 1..10 {
                            drop(library.find(10 * number + step).await?);
                        }
                        library.find(10 * number + 10).await
                    })
                };
                let mut answers = Vec::new();
                for task in (0..64).map(task).collect::<Vec<_>>() {
                    answers.push(task.await??);
                }
                Ok(Box::new(|| {
                    answers.into_iter().flat_map(|answer| answer()).collect()
                }))
            }
        }
    }
}

/// Undoes what the workloads write, and gives what that was.
async fn tidy(db: &Db) -> Result<Vec<(Value, Value, Value)>> {
    let mut written = db
        .table("events")
        .select(["name", "score", "note"])
        .order_by("id")
        .limit(10_001)
        .all_as()
        .await?;
    let user = || db.table("users").filter(col("id").eq(5000));
    written.push(user().select(["name", "age", "note"]).one().await?);
    user().update(row! { "note" => Value::Null }).await?;
    db.table("events").truncate().await?;
    Ok(written)
}

pub async fn run(engine: Engine) -> Result<()> {
    let server = crate::empty_database(Engine::Postgres).await?;
    // In memory, like the Postgres server's files, so that the disk does not hide the libraries.
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir())?;
    let file = folder.path().join("bench.db").display().to_string();
    let url = if engine == Engine::Postgres {
        server.url().to_owned()
    } else {
        format!("sqlite://{file}")
    };
    let db = Db::connect(&url).await?;
    if engine == Engine::Sqlite {
        db.raw("pragma journal_mode = wal").await?;
    }
    prepare(&db).await?;
    let libraries: [(&str, Arc<dyn Library>); 5] = [
        ("yorm models", with_models::connect(&url).await?),
        ("yorm builder", with_builder::connect(&url).await?),
        ("sqlx", with_sqlx::connect(&url).await?),
        ("SeaORM", with_sea_orm::connect(&url).await?),
        (
            "Diesel",
            if engine == Engine::Postgres {
                with_diesel::postgres::connect(&url)?
            } else {
                with_diesel::sqlite::connect(&file)?
            },
        ),
    ];
    let names = libraries.each_ref().map(|(name, _)| *name);
    println!(
        "| Microseconds | {} |\n|---|{}",
        names.join(" | "),
        "---:|".repeat(names.len())
    );
    let only = std::env::var("ONLY").unwrap_or_default();
    for (label, workload) in WORKLOADS
        .into_iter()
        .filter(|(label, _)| label.contains(&only))
    {
        let mut first = None;
        for (name, library) in &libraries {
            let result = (workload.run(library, 0).await?(), tidy(&db).await?);
            if *first.get_or_insert(result.clone()) != result {
                return Err(format!("{label}: {name} and {} disagree", names[0]).into());
            }
        }
        let mut samples = names.map(|_| Vec::new());
        for _ in 0..ROUNDS {
            for ((_, library), samples) in libraries.iter().zip(&mut samples) {
                // Untimed, since its connections have been idle while the others ran.
                drop(workload.run(library, 0).await?);
                let (started, mut turns) = (Instant::now(), 0);
                while started.elapsed() < TURN {
                    turns += 1;
                    drop(workload.run(library, turns).await?);
                }
                samples.push(started.elapsed().as_secs_f64() * 1e6 / turns as f64);
                tidy(&db).await?;
            }
        }
        print_row(label, 0, samples.map(median));
    }
    let mut megabytes = names.map(|_| 0.0);
    for ((_, library), megabytes) in libraries.iter().zip(&mut megabytes) {
        drop(library.load(10_000).await?);
        let loaded;
        (loaded, *megabytes) = memory::peak(library.load(10_000)).await;
        drop(loaded?);
    }
    print_row("Load 10,000 rows, peak MB", 2, megabytes);
    Ok(())
}

/// Each figure, with its ratio to that of sqlx.
fn print_row(label: &str, decimals: usize, figures: [f64; 5]) {
    println!(
        "| {label} | {} |",
        figures
            .map(|figure| format!("{figure:.decimals$} ({:.2})", figure / figures[2]))
            .join(" | ")
    );
}
