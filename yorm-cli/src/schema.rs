//! `yorm schema`: compares the database with a schema file, applies one, or writes one.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use yorm::__private::ErrorExt;
use yorm::schema_file::{Format, Plan};
use yorm::{Error, Result, SchemaFile};

use crate::context::CommandContext;
use crate::exit::CommandExit;
use crate::output::say;

#[derive(Subcommand)]
pub(crate) enum SchemaCommand {
    /// Show how the database differs from a schema file, and the SQL that makes it match
    Plan {
        #[command(flatten)]
        input: SchemaFileArguments,
        /// Exit with 3 if there is a difference
        #[arg(long)]
        check: bool,
    },
    /// Make the database match a schema file; tables that the file lacks are left alone
    Apply(SchemaChangeArguments),
    /// Drop the tables of a schema file
    Drop(SchemaChangeArguments),
    /// Write the database as a schema file, and name what that cannot hold
    Dump(OutputArguments),
    /// Write Rust models, from a schema file or else from the database
    Models(GenerateArguments),
    /// Draw a Mermaid diagram, from a schema file or else from the database
    Diagram(GenerateArguments),
}

#[derive(Args)]
pub(crate) struct SchemaFileArguments {
    /// A JSON or YAML file, or a folder of them
    file: PathBuf,
    /// json-to-knex, ksdf, knex-yaml-schema or db-kit [default: detected]
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Args)]
pub(crate) struct SchemaChangeArguments {
    #[command(flatten)]
    input: SchemaFileArguments,
    /// Carry out steps that could lose data
    #[arg(long)]
    allow_data_loss: bool,
}

#[derive(Args)]
pub(crate) struct OutputArguments {
    /// Write to this file, and not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct GenerateArguments {
    /// A JSON or YAML file, or a folder of them
    file: Option<PathBuf>,
    /// The file's format [default: detected]
    #[arg(long, requires = "file")]
    format: Option<Format>,
    #[command(flatten)]
    output: OutputArguments,
}

pub(crate) async fn run(context: &CommandContext, command: SchemaCommand) -> Result<CommandExit> {
    match command {
        SchemaCommand::Plan { input, check } => {
            let file = input.read()?;
            let plan = context.db_for_reading().await?.plan(&file).await?;

            let text = format!("{plan}\n\n{}", join_statements(plan.sql()));
            say!("{}", text.trim_end());

            if check && !plan.is_empty() {
                return Ok(CommandExit::Difference);
            }
        }
        SchemaCommand::Apply(change) => {
            let file = change.input.read()?;
            let plan = context.db().await?.plan(&file).await?;
            change.apply(context, plan).await?;
        }
        SchemaCommand::Drop(change) => {
            let file = change.input.read()?;
            let plan = context.existing_db().await?.plan_drop(&file).await?;
            change.apply(context, plan).await?;
        }
        SchemaCommand::Dump(output) => dump(context, &output).await?,
        SchemaCommand::Models(arguments) => {
            let schema = arguments.read_schema(context).await?;
            arguments.output.write(&schema.models())?;
        }
        SchemaCommand::Diagram(arguments) => {
            let schema = arguments.read_schema(context).await?;
            arguments.output.write(&schema.diagram())?;
        }
    }

    Ok(CommandExit::Success)
}

/// Reads a schema file, and prints its warnings.
pub(crate) fn read_file(path: &Path, format: Option<Format>) -> Result<SchemaFile> {
    let file = SchemaFile::read(path, format)?;

    for warning in file.warnings() {
        eprintln!("warning: {warning}");
    }

    Ok(file)
}

/// Lays statements out as the text of a SQL file.
pub(crate) fn join_statements(statements: &[String]) -> String {
    statements
        .iter()
        .map(|statement| format!("{statement};\n"))
        .collect()
}

async fn dump(context: &CommandContext, output: &OutputArguments) -> Result<()> {
    let db = context.existing_db().await?;
    let schema = db.schema().inspect().await?;
    let dump = SchemaFile::from(schema).dump(db.engine());

    for omitted in &dump.omitted {
        eprintln!("warning: the file cannot hold {omitted}");
    }

    output.write(&dump.text)
}

impl SchemaFileArguments {
    fn read(&self) -> Result<SchemaFile> {
        read_file(&self.file, self.format)
    }
}

impl SchemaChangeArguments {
    /// Applies the plan and lists its steps. Without `--allow-data-loss`, a plan that could lose
    /// data refuses to be applied.
    async fn apply(&self, context: &CommandContext, mut plan: Plan) -> Result<()> {
        let could_lose_data = plan.check().is_err();
        let listing = plan.to_string();

        if self.allow_data_loss {
            if could_lose_data {
                context.confirm("lose data")?;
            }
            plan = plan.allow_data_loss();
        }

        plan.apply().await?;
        say!("{listing}");
        Ok(())
    }
}

impl GenerateArguments {
    /// Reads the file if one is named, and otherwise the database.
    async fn read_schema(&self, context: &CommandContext) -> Result<SchemaFile> {
        if let Some(path) = &self.file {
            return read_file(path, self.format);
        }

        let db = context.existing_db().await?;
        Ok(SchemaFile::from(db.schema().inspect().await?))
    }
}

impl OutputArguments {
    fn write(&self, text: &str) -> Result<()> {
        let Some(path) = &self.output else {
            say!("{}", text.trim_end());
            return Ok(());
        };

        std::fs::write(path, text)
            .map_err(|error| Error::file(path, None, format!("cannot be written: {error}")))
    }
}
