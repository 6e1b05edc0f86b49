//! `yorm schema`

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use yorm::__private::ErrorExt;
use yorm::schema_file::{Format, Plan};
use yorm::{Error, Result, SchemaFile};

use crate::context::Context;
use crate::{Exit, say};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Show how the database differs from a schema file, and the SQL that makes it match
    Plan {
        #[command(flatten)]
        file: File,
        /// Exit with 3 if there is a difference
        #[arg(long)]
        check: bool,
    },
    /// Make the database match a schema file; tables that the file lacks are left alone
    Apply(Change),
    /// Drop the tables of a schema file
    Drop(Change),
    /// Write the database as a schema file, and name what that cannot hold
    Dump(Output),
    /// Write Rust models, from a schema file or else from the database
    Models(Derived),
    /// Draw a Mermaid diagram, from a schema file or else from the database
    Diagram(Derived),
}

#[derive(Args)]
pub(crate) struct File {
    /// A JSON or YAML file, or a folder of them
    file: PathBuf,
    /// json-to-knex, ksdf, knex-yaml-schema or db-kit [default: detected]
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Args)]
pub(crate) struct Change {
    #[command(flatten)]
    file: File,
    /// Carry out steps that could lose data
    #[arg(long)]
    allow_data_loss: bool,
}

#[derive(Args)]
pub(crate) struct Output {
    /// Write to this file, and not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Derived {
    /// A JSON or YAML file, or a folder of them
    file: Option<PathBuf>,
    /// The file's format [default: detected]
    #[arg(long, requires = "file")]
    format: Option<Format>,
    #[command(flatten)]
    output: Output,
}

pub(crate) fn read(path: &Path, format: Option<Format>) -> Result<SchemaFile> {
    let file = SchemaFile::read(path, format)?;
    file.warnings()
        .iter()
        .for_each(|warning| eprintln!("warning: {warning}"));
    Ok(file)
}

pub(crate) fn script(statements: &[String]) -> String {
    statements
        .iter()
        .map(|statement| format!("{statement};\n"))
        .collect()
}

pub(crate) async fn run(context: &Context, command: Command) -> Result<Exit> {
    match command {
        Command::Plan { file, check } => {
            let file = read(&file.file, file.format)?;
            let plan = context.db().await?.plan(&file).await?;
            say!("{}", format!("{plan}\n\n{}", script(plan.sql())).trim_end());
            if check && !plan.is_empty() {
                return Ok(Exit::Difference);
            }
        }
        Command::Apply(change) => {
            change
                .carry_out(context, async |file| context.db().await?.plan(file).await)
                .await?
        }
        Command::Drop(change) => {
            change
                .carry_out(context, async |file| {
                    context.existing_db().await?.plan_drop(file).await
                })
                .await?
        }
        Command::Dump(output) => {
            let db = context.existing_db().await?;
            let dump = SchemaFile::from(db.schema().inspect().await?).dump(db.engine());
            dump.omitted
                .iter()
                .for_each(|what| eprintln!("warning: the file cannot hold {what}"));
            output.write(&dump.text)?;
        }
        Command::Models(derived) => derived.write(context, SchemaFile::models).await?,
        Command::Diagram(derived) => derived.write(context, SchemaFile::diagram).await?,
    }
    Ok(Exit::Success)
}

impl Change {
    async fn carry_out(
        self,
        context: &Context,
        plan: impl AsyncFnOnce(&SchemaFile) -> Result<Plan>,
    ) -> Result<()> {
        let plan = plan(&read(&self.file.file, self.file.format)?).await?;
        let (loses, listing) = (plan.check().is_err(), plan.to_string());
        let plan = if self.allow_data_loss {
            plan.allow_data_loss()
        } else {
            plan
        };
        if loses && self.allow_data_loss {
            context.confirm("lose data")?;
        }
        plan.apply().await?;
        say!("{listing}");
        Ok(())
    }
}

impl Derived {
    async fn write(self, context: &Context, derive: fn(&SchemaFile) -> String) -> Result<()> {
        let file = match &self.file {
            Some(path) => read(path, self.format)?,
            None => context
                .existing_db()
                .await?
                .schema()
                .inspect()
                .await?
                .into(),
        };
        self.output.write(&derive(&file))
    }
}

impl Output {
    fn write(self, text: &str) -> Result<()> {
        match self.output {
            Some(path) => std::fs::write(&path, text).map_err(|error| {
                Error::file(&path, None, format_args!("cannot be written: {error}"))
            }),
            None => {
                say!("{}", text.trim_end());
                Ok(())
            }
        }
    }
}
