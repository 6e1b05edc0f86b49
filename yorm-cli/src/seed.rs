//! `yorm seed`

use clap::{Subcommand, ValueEnum};
use indicatif::{ProgressBar, ProgressStyle};
use yorm::{Result, Seeds};

use crate::context::Context;
use crate::{Exit, say, scaffold};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Write a new seed; with --env, for that environment alone
    Make {
        /// For a data file, the table's name
        name: String,
        /// The kind of file
        #[arg(long, short = 'x', value_enum, default_value = "json")]
        format: Kind,
    },
    /// Empty the tables that the seeds name, and fill them
    Run {
        /// Run only this seed; give it again for more
        #[arg(long, value_name = "NAME")]
        specific: Vec<String>,
    },
}

#[derive(Clone, ValueEnum)]
pub(crate) enum Kind {
    Json,
    Yaml,
    Csv,
    Sql,
    #[value(alias = "rs")]
    Rust,
}

pub(crate) async fn run(context: &Context, command: Command) -> Result<Exit> {
    match command {
        Command::Make { name, format } => {
            let (extension, text) = match format {
                Kind::Json => ("json", "[\n  // { \"name\": \"An example\" },\n]\n"),
                Kind::Yaml => ("yaml", "# - name: An example\n"),
                Kind::Csv => ("csv", "name\n"),
                Kind::Sql => (
                    "sql",
                    "-- This runs every time, so delete before you insert.\n",
                ),
                Kind::Rust => (
                    "rs",
                    "use yorm::prelude::*;\n\npub async fn seed(db: Db) -> yorm::Result<()> {\n    db.table(\"things\").delete().await?;\n    Ok(())\n}\n",
                ),
            };
            let folder = context
                .seeds_folder(true)
                .join(context.global.env.as_deref().unwrap_or_default());
            scaffold::create(
                &folder.join(format!("{}.{extension}", scaffold::file_name(&name)?)),
                text,
            )?;
        }
        Command::Run { specific } => {
            context.confirm("empty the tables that the seeds name")?;
            load(
                context,
                specific.into_iter().fold(context.seeds(true), Seeds::only),
            )
            .await?;
        }
    }
    Ok(Exit::Success)
}

pub(crate) async fn load(context: &Context, seeds: Seeds) -> Result<()> {
    // It draws only on a terminal.
    let bar = ProgressBar::new(0).with_style(
        ProgressStyle::with_template("{wide_bar} {pos}/{len} rows")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let shown = bar.clone();
    let seeds = seeds.on_progress(move |done, total| {
        shown.set_length(total);
        shown.set_position(done);
    });
    let report = context.db().await?.seed(&seeds).await;
    bar.finish_and_clear();
    let report = report?;
    report
        .warnings
        .iter()
        .for_each(|warning| eprintln!("warning: {warning}"));
    report.tables.iter().for_each(|(table, rows)| {
        say!(
            "{table}: {rows} {}",
            if *rows == 1 { "row" } else { "rows" }
        )
    });
    say!(
        "{} {} run",
        report.seeds.len(),
        if report.seeds.len() == 1 {
            "seed"
        } else {
            "seeds"
        }
    );
    Ok(())
}
