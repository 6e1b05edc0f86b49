//! `yorm seed`: writes and runs seeds.

use std::path::PathBuf;

use clap::{Subcommand, ValueEnum};
use indicatif::{ProgressBar, ProgressStyle};
use yorm::{Result, SeedReport, Seeds};

use crate::context::CommandContext;
use crate::exit::CommandExit;
use crate::output::{counted, say};
use crate::scaffold;

const JSON_TEMPLATE: &str = r#"[
  // { "name": "An example" },
]
"#;

const RUST_TEMPLATE: &str = r#"use yorm::prelude::*;

pub async fn seed(db: Db) -> yorm::Result<()> {
    db.table("things").delete().await?;
    Ok(())
}
"#;

#[derive(Subcommand)]
pub(crate) enum SeedCommand {
    /// Write a new seed; with --env, for that environment alone
    Make {
        /// For a data file, the table's name
        name: String,
        /// The kind of file
        #[arg(long, short = 'x', value_enum, default_value = "json")]
        format: NewSeedFormat,
    },
    /// Empty the tables that the seeds name, and fill them
    Run {
        /// Run only this seed; give it again for more
        #[arg(long, value_name = "NAME")]
        specific: Vec<String>,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum NewSeedFormat {
    Json,
    Yaml,
    Csv,
    Sql,
    #[value(alias = "rs")]
    Rust,
}

impl NewSeedFormat {
    fn extension(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Yaml => "yaml",
            Self::Csv => "csv",
            Self::Sql => "sql",
            Self::Rust => "rs",
        }
    }

    /// The text that a new file begins with.
    fn template(self) -> &'static str {
        match self {
            Self::Json => JSON_TEMPLATE,
            Self::Yaml => "# - name: An example\n",
            Self::Csv => "name\n",
            Self::Sql => "-- This runs every time, so delete before you insert.\n",
            Self::Rust => RUST_TEMPLATE,
        }
    }
}

pub(crate) async fn run(context: &CommandContext, command: SeedCommand) -> Result<CommandExit> {
    match command {
        SeedCommand::Make { name, format } => make(context, &name, format)?,
        SeedCommand::Run { specific } => {
            context.confirm("empty the tables that the seeds name")?;

            let mut seeds = context.seeds_in(seeds_folder(context));
            for name in specific {
                seeds = seeds.only(name);
            }
            load(context, seeds).await?;
        }
    }

    Ok(CommandExit::Success)
}

fn seeds_folder(context: &CommandContext) -> PathBuf {
    context
        .dir_option()
        .unwrap_or_else(|| context.configured_seeds_folder())
}

fn make(context: &CommandContext, name: &str, format: NewSeedFormat) -> Result<()> {
    let name = scaffold::file_name_part(name)?;

    let mut path = seeds_folder(context);
    if let Some(environment) = &context.options.env {
        path.push(environment);
    }
    path.push(format!("{name}.{}", format.extension()));

    scaffold::create_file(&path, format.template())
}

/// Runs the seeds behind a progress bar, and prints what they loaded.
pub(crate) async fn load(context: &CommandContext, seeds: Seeds) -> Result<()> {
    let bar = new_progress_bar();
    let seeds = seeds.on_progress({
        let bar = bar.clone();
        move |done, total| {
            bar.set_length(total);
            bar.set_position(done);
        }
    });

    let result = context.db().await?.seed(&seeds).await;
    bar.finish_and_clear();

    print_report(&result?);
    Ok(())
}

/// The bar is drawn only on a terminal.
fn new_progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} rows")
        .unwrap_or_else(|_| ProgressStyle::default_bar());

    ProgressBar::new(0).with_style(style)
}

fn print_report(report: &SeedReport) {
    for warning in &report.warnings {
        eprintln!("warning: {warning}");
    }

    for (table, rows) in &report.tables {
        say!("{table}: {}", counted(*rows, "row"));
    }
    say!("{} run", counted(report.seeds.len(), "seed"));
}
