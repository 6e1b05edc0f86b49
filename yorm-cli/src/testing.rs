//! `yorm test`

use std::ffi::{OsStr, OsString};
use std::os::unix::process::ExitStatusExt;

use clap::Subcommand;
use tokio::signal::unix::{SignalKind, signal};
use yorm::__private::Address;
use yorm::__private::ErrorExt;
use yorm::{Error, Migrations, Result};
use yorm_test::__private::TestDbBuilderExt;
use yorm_test::__private::TestDbExt;
use yorm_test::__private::{Standing, clean, command_line, list};
use yorm_test::{Isolation, TestDb};

use crate::context::Context;
use crate::{Exit, say};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// List the test databases that exist
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Remove kept databases and their servers, and whatever killed runs have left
    Clean,
    /// Open a kept database, or if none is kept a new migrated one
    Shell {
        /// The database, or its test, if several are kept
        name: Option<String>,
    },
    /// Lend a program a migrated database as DATABASE_URL, and exit as it does
    Exec {
        /// The program and its arguments
        #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
        command: Vec<OsString>,
    },
}

/// A new database, on the server of `--url` or else on the one that tests use.
pub(crate) async fn lease(context: &Context, migrations: Migrations) -> Result<TestDb> {
    let builder = TestDb::builder()
        .isolation(Isolation::Fresh)
        .migrations(migrations)
        .package(context.here.clone());
    let engine = context.url().ok().and_then(|url| Address::engine_of(&url));
    let builder = engine
        .into_iter()
        .fold(builder, yorm_test::TestDbBuilder::engine);
    context
        .global
        .url
        .iter()
        .try_fold(builder, |builder, url| builder.server(url))?
        .create()
        .await
}

pub(crate) async fn run(context: &Context, command: Command) -> Result<Exit> {
    let (here, url) = (&context.here, context.global.url.as_deref());
    match command {
        Command::Status { json: true } => {
            say!(
                "{}",
                serde_json::to_string_pretty(&list(here, url).await?).map_err(Error::custom)?
            )
        }
        Command::Status { json: false } => {
            let all = list(here, url).await?;
            for listed in &all {
                let (database, standing) = (
                    &listed.database,
                    format!("{:?}", listed.standing).to_lowercase(),
                );
                say!(
                    "{standing:<9} {} {}\n          {}",
                    database.name,
                    database.test.as_deref().unwrap_or_default(),
                    command_line(&database.shell)
                );
            }
            say!(
                "{} test {}",
                all.len(),
                if all.len() == 1 {
                    "database"
                } else {
                    "databases"
                }
            );
        }
        Command::Clean => {
            let removed = clean(here, url).await?;
            removed.iter().for_each(|name| say!("removed {name}"));
            say!("{} removed", removed.len());
        }
        Command::Shell { name } => return shell(context, name).await,
        Command::Exec { command } => {
            let db = lease(context, context.migrations()?).await?;
            let exit = execute(&command, &[("DATABASE_URL", db.url())]).await?;
            db.end(exit == Exit::Code(0));
            return Ok(exit);
        }
    }
    Ok(Exit::Success)
}

async fn shell(context: &Context, name: Option<String>) -> Result<Exit> {
    let mut kept = list(&context.here, context.global.url.as_deref()).await?;
    kept.retain(|listed| match &name {
        Some(name) => {
            listed.database.name.starts_with(name)
                || listed
                    .database
                    .test
                    .as_ref()
                    .is_some_and(|test| test.ends_with(name))
        }
        None => listed.standing == Standing::Kept,
    });
    match (&kept[..], name) {
        ([only], _) => open(&only.database.shell, only.password.as_deref()).await,
        ([], Some(name)) => Err(Error::invalid(format!("no test database matches `{name}`"))
            .hint("`yorm test status` lists them")),
        ([], None) => {
            let db = lease(context, context.migrations()?).await?;
            open(db.shell(), Address::parse(db.url())?.password().as_deref()).await
        }
        (several, _) => Err(Error::invalid(format!("{} databases match", several.len()))
            .hint("name one; `yorm test status` lists them")),
    }
}

/// A password goes by the environment, since anyone can read a command line.
async fn open(client: &[String], password: Option<&str>) -> Result<Exit> {
    let words: Vec<_> = client.iter().filter(|word| *word != "--password").collect();
    execute(
        &words,
        &password
            .iter()
            .flat_map(|password| [("PGPASSWORD", *password), ("MYSQL_PWD", *password)])
            .collect::<Vec<_>>(),
    )
    .await
}

async fn execute(words: &[impl AsRef<OsStr>], variables: &[(&str, &str)]) -> Result<Exit> {
    let [program, arguments @ ..] = words else {
        return Err(Error::invalid("there is no program to run"));
    };
    // Ctrl-C is for the program to handle, and its database must last until it has.
    let _interrupts = signal(SignalKind::interrupt()).map_err(Error::custom)?;
    let status = tokio::process::Command::new(program)
        .args(arguments)
        .envs(variables.iter().copied())
        .status()
        .await;
    let status = status.map_err(|error| {
        Error::invalid(format!(
            "cannot run {}: {error}",
            program.as_ref().display()
        ))
    })?;
    Ok(Exit::Code(
        status
            .code()
            .or(status.signal().map(|signal| 128 + signal))
            .and_then(|code| code.try_into().ok())
            .unwrap_or(1),
    ))
}
