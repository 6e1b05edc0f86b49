//! Times test suites under nextest, with yorm-test and with the alternatives.
//!
//! `cargo run -p databases -- [ENGINE]… [ROW]… [--rounds N]` prints a table for each engine.
//! Without an engine it takes all, and without a row all but `many-tests`. `--help` lists them.

mod compare;
mod measure;
mod project;
mod row;
mod source;

use std::env;
use std::error::Error;

use project::Builds;
use row::{ROWS, Row};
use yorm::Engine;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const DEFAULT_ROUNDS: usize = 3;

struct Selection {
    engines: Vec<Engine>,
    row_names: Vec<String>,
    rounds: usize,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    if env::args().any(|argument| argument == "--help") {
        for row in ROWS {
            println!("{:<19} {}", row.name, row.label);
        }
        return Ok(());
    }

    let selection = Selection::from_arguments()?;
    let mut builds = Builds::default();
    for &engine in &selection.engines {
        let rows = selection.rows_for(engine);
        if !rows.is_empty() {
            builds.prepare(engine, &rows)?;
            compare::run(engine, &rows, selection.rounds).await?;
        }
    }
    Ok(())
}

impl Selection {
    fn from_arguments() -> Result<Self> {
        let mut selection = Self {
            engines: Vec::new(),
            row_names: Vec::new(),
            rounds: DEFAULT_ROUNDS,
        };

        let mut arguments = env::args().skip(1);
        while let Some(argument) = arguments.next() {
            if argument == "--rounds" {
                let rounds = arguments.next().and_then(|number| number.parse().ok());
                let rounds = rounds.filter(|rounds| *rounds > 0);
                selection.rounds = rounds.ok_or("--rounds needs a number, from 1 up")?;
            } else if let Some(engine) = Engine::ALL.iter().find(|it| it.key() == argument) {
                selection.engines.push(*engine);
            } else if ROWS.iter().any(|row| row.name == argument) {
                selection.row_names.push(argument);
            } else {
                return Err(format!("`{argument}` is no engine and no row; see --help").into());
            }
        }

        if selection.engines.is_empty() {
            selection.engines = Engine::ALL.to_vec();
        }
        Ok(selection)
    }

    /// The chosen rows that the engine has, and those that their ratios are taken to.
    fn rows_for(&self, engine: Engine) -> Vec<&'static Row> {
        let is_chosen = |row: &Row| {
            let is_named = self.row_names.iter().any(|name| name == row.name);
            let is_default = self.row_names.is_empty() && !row.is_on_request;
            row.engines.contains(&engine) && (is_named || is_default)
        };
        let is_needed = |row: &&Row| {
            let mut chosen = ROWS.iter().filter(|other| is_chosen(other));
            chosen.any(|other| other.name == row.name || other.baseline == row.name)
        };
        ROWS.iter().filter(is_needed).collect()
    }
}
