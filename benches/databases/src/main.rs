//! Times test suites under nextest, with yorm-test and with the alternatives.
//!
//! `cargo run -p databases [postgres|quick|tables|tests|mysql|sqlite|scram]…` prints a table for each.

mod suite;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use suite::Strategy::{self, *};
use suite::Suite;
use yorm::{Engine, Manager, Migrations};
use yorm_test::{Isolation, TestDb};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ROUNDS: usize = 9;

/// A row that first takes more seconds than this varies less, and runs only in every third round.
const LONG: f64 = 8.0;

/// The password `postgres`, hashed once, as the documentation advises.
const QUICK_PASSWORD: &str = "SCRAM-SHA-256$1:dGVzdHMgb25seQ==$3lyApNch1ccH/5GDR9lkmxoErvRRdxh6DtEJSgSKDJM=:+j/n0jWFG5NQd9oVeXNRA7RMIgR5pw8CTibCI/Eil3s=";

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let mut names: Vec<String> = env::args().skip(1).collect();
    if names.is_empty() {
        names = ["postgres", "tables", "tests", "mysql", "sqlite", "scram"]
            .map(String::from)
            .into();
    }
    for name in names {
        let (engine, sizes, tables, strategies): (_, &[usize], _, &[Strategy]) = match name.as_str()
        {
            "postgres" => (
                Engine::Postgres,
                &[500],
                50,
                &[
                    Truncate,
                    NoIsolation,
                    Rollback,
                    Fresh,
                    ClonePerTest,
                    SqlxTest,
                ],
            ),
            "quick" => (Engine::Postgres, &[500], 50, &[Truncate, NoIsolation]),
            "tables" => (Engine::Postgres, &[500], 500, &[Truncate, NoIsolation]),
            "tests" => (Engine::Postgres, &[500, 5000], 50, &[Truncate, NoIsolation]),
            "mysql" => (Engine::MySql, &[500], 50, &[Truncate, Rollback, SqlxTest]),
            "sqlite" => (Engine::Sqlite, &[500], 50, &[Truncate, Rollback, SqlxTest]),
            "scram" => (Engine::Postgres, &[500], 50, &[Truncate]),
            _ => return Err(format!("there is no benchmark `{name}`").into()),
        };
        let sized = |tests| {
            strategies.iter().map(move |strategy| Suite {
                engine,
                strategy: *strategy,
                tests,
                tables,
            })
        };
        let suites: Vec<_> = sizes.iter().copied().flat_map(sized).collect();
        println!("\n{engine}, {tables} tables\n");
        compare(&suites, name == "scram").await?;
    }
    Ok(())
}

struct Row {
    label: String,
    suite: Suite,
    url: String,
    flags: &'static [&'static str],
    seconds: Vec<f64>,
    keeper_kb: u64,
}

fn project() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/suites")
}

async fn compare(suites: &[Suite], with_passwords: bool) -> Result<()> {
    suites
        .iter()
        .try_for_each(|suite| suite.write(&project()))?;
    fs::copy(
        project().join("../../Cargo.lock"),
        project().join("Cargo.lock"),
    )?;
    // One server for all rows. Its first database is the shared one, and the template to clone.
    let database = || {
        TestDb::builder()
            .engine(suites[0].engine)
            .isolation(Isolation::Fresh)
            .migrations(Migrations::none())
            .create()
    };
    let (shared, server) = (database().await?, database().await?);
    Manager::new(shared.url())?
        .migrate(&Migrations::from_dir(
            project().join(suites[0].migrations()),
        ))
        .await?;

    let row = |label: &str, suite: &Suite, url: &str, flags| Row {
        label: label.into(),
        suite: *suite,
        url: url.into(),
        flags,
        seconds: Vec::new(),
        keeper_kb: 0,
    };
    let mut rows: Vec<_> = suites
        .iter()
        .map(|suite| {
            row(
                &format!("{:?}", suite.strategy),
                suite,
                server.url(),
                &[][..],
            )
        })
        .collect();
    if suites.iter().any(|suite| suite.strategy == ClonePerTest) {
        rows.insert(
            1,
            row(
                "Truncate, feature `postgres` alone",
                &suites[0],
                server.url(),
                &["--no-default-features"],
            ),
        );
    }
    if with_passwords {
        for (label, role, stored) in [
            ("SCRAM", "usual", "postgres"),
            ("SCRAM, 1 iteration", "quick", QUICK_PASSWORD),
        ] {
            server
                .db()
                .raw(format!(
                    "create role {role} login superuser password '{stored}'"
                ))
                .await?;
            rows.push(row(
                label,
                &suites[0],
                &server
                    .url()
                    .replace("postgres@", &format!("{role}:postgres@")),
                &[],
            ));
        }
    }
    // The rows take turns, so that a slow minute of the machine is shared among them.
    for round in 0..ROUNDS {
        for row in rows
            .iter_mut()
            .filter(|row| round % 3 == 0 || row.seconds[0] < LONG)
        {
            measure(row, shared.url())?;
        }
    }
    println!(
        "| Strategy | Tests | Seconds | Range | ms a test | Ratio | Keeper, MB |\n|---|---:|---:|---:|---:|---:|---:|"
    );
    let mut first = None;
    for row in &mut rows {
        row.seconds.sort_by(f64::total_cmp);
        let median = row.seconds[row.seconds.len() / 2];
        let each = 1000.0 * median / row.suite.tests as f64;
        let ratio = each / *first.get_or_insert(each);
        println!(
            "| {} | {} | {median:.2} | {:.1}–{:.1} | {each:.1} | {ratio:.2} | {:.1} |",
            row.label,
            row.suite.tests,
            row.seconds[0],
            row.seconds[row.seconds.len() - 1],
            row.keeper_kb as f64 / 1024.0
        );
    }
    Ok(())
}

/// Notes the time in nextest's summary, and the most memory that the keeper had of its own.
fn measure(row: &mut Row, shared: &str) -> Result<()> {
    let log = project().join("log");
    let mut nextest = Command::new("cargo")
        .current_dir(project())
        .env("CARGO_TARGET_DIR", project().join(".."))
        .envs([("SHARED_URL", shared), ("DATABASE_URL", &row.url)])
        .args([
            "nextest",
            "run",
            "--status-level",
            "fail",
            "--test",
            &row.suite.name(),
        ])
        .args(row.flags)
        .stdout(Stdio::null())
        .stderr(fs::File::create(&log)?)
        .spawn()?;
    while nextest.try_wait()?.is_none() {
        std::thread::sleep(Duration::from_millis(500));
        row.keeper_kb = row.keeper_kb.max(keeper_kb(&row.suite).unwrap_or(0));
    }
    let log = fs::read_to_string(log)?;
    let summary = log
        .split_once("Summary [")
        .filter(|_| nextest.wait().is_ok_and(|status| status.success()))
        .ok_or_else(|| log.clone())?
        .1;
    row.seconds.push(
        summary
            .split('s')
            .next()
            .unwrap_or_default()
            .trim()
            .parse()?,
    );
    // The keeper's teardown is not charged to the next row.
    while keeper_kb(&row.suite).is_some() {
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}

fn keeper_kb(suite: &Suite) -> Option<u64> {
    let is_keeper = |line: String| line.contains("--yorm-keeper") && line.contains(&suite.name());
    let keeper = fs::read_dir("/proc")
        .ok()?
        .flatten()
        .find(|entry| fs::read_to_string(entry.path().join("cmdline")).is_ok_and(is_keeper))?;
    fs::read_to_string(keeper.path().join("status"))
        .ok()?
        .split_once("RssAnon:")?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}
