//! Times test suites under nextest, with yorm-test and with the alternatives.
//!
//! `cargo run -p databases [postgres|quick|tables|tests|mysql|sqlite|scram]…` prints a table for
//! each name.

mod compare;
mod measure;
mod suite;

use std::env;
use std::error::Error;

use compare::{Benchmark, ExtraRows};
use suite::Strategy::{ClonePerTest, Fresh, NoIsolation, Rollback, SqlxTest, Truncate};
use yorm::Engine;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const DEFAULT_NAMES: [&str; 6] = ["postgres", "tables", "tests", "mysql", "sqlite", "scram"];

const QUICK: Benchmark = Benchmark {
    engine: Engine::Postgres,
    test_counts: &[500],
    tables: 50,
    strategies: &[Truncate, NoIsolation],
    extra_rows: ExtraRows::None,
};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let mut names: Vec<String> = env::args().skip(1).collect();
    if names.is_empty() {
        names = DEFAULT_NAMES.map(String::from).into();
    }

    for name in names {
        let benchmark = named(&name)?;
        println!("\n{}, {} tables\n", benchmark.engine, benchmark.tables);
        benchmark.run().await?;
    }
    Ok(())
}

fn named(name: &str) -> Result<Benchmark> {
    let benchmark = match name {
        "quick" => QUICK,
        "postgres" => Benchmark {
            strategies: &[
                Truncate,
                NoIsolation,
                Rollback,
                Fresh,
                ClonePerTest,
                SqlxTest,
            ],
            extra_rows: ExtraRows::PostgresFeatureAlone,
            ..QUICK
        },
        "tables" => Benchmark {
            tables: 500,
            ..QUICK
        },
        "tests" => Benchmark {
            test_counts: &[500, 5000],
            ..QUICK
        },
        "mysql" => Benchmark {
            engine: Engine::MySql,
            strategies: &[Truncate, Rollback, SqlxTest],
            ..QUICK
        },
        "sqlite" => Benchmark {
            engine: Engine::Sqlite,
            strategies: &[Truncate, Rollback, SqlxTest],
            ..QUICK
        },
        "scram" => Benchmark {
            strategies: &[Truncate],
            extra_rows: ExtraRows::PasswordLogins,
            ..QUICK
        },
        _ => return Err(format!("there is no benchmark `{name}`").into()),
    };
    Ok(benchmark)
}
