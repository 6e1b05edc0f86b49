//! `yorm db`: creates, drops, copies, empties and resets the database.

use clap::Subcommand;
use yorm::__private::{ManagerExt, MigrationsExt, SeedsExt};
use yorm::{Manager, Result};

use crate::context::CommandContext;
use crate::exit::CommandExit;
use crate::output::{counted, say};
use crate::{migrate, seed};

#[derive(Subcommand)]
pub(crate) enum DbCommand {
    /// Create the database, and with an `admin-url` its owner too
    Create {
        /// A locale on Postgres, a collation on MySQL
        #[arg(long)]
        collation: Option<String>,
    },
    /// Drop the database
    Drop,
    /// Copy the database to a new one on the same server
    Copy {
        /// The new database's name, or on SQLite its path
        to: String,
    },
    /// Empty every table but the migration ledger and those in other roles' schemas
    Truncate {
        /// Tables to keep
        #[arg(long, value_name = "TABLE", value_delimiter = ',')]
        except: Vec<String>,
        /// On Postgres, empty only these schemas, whoever owns them
        #[arg(long, value_name = "SCHEMA", value_delimiter = ',')]
        schema: Vec<String>,
    },
    /// Drop the database, create it, and migrate it
    Reset {
        /// Run the seeds too
        #[arg(long)]
        seed: bool,
    },
}

pub(crate) async fn run(context: &CommandContext, command: DbCommand) -> Result<CommandExit> {
    let manager = context.manager()?;
    let address = context.address()?;

    match command {
        DbCommand::Create { collation } => {
            if create(context, &manager, collation.as_deref()).await? {
                say!("{address} was created");
            } else {
                say!("{address} exists already");
            }
        }
        DbCommand::Drop => {
            context.confirm("drop the database")?;

            if manager.drop().await? {
                say!("{address} was dropped");
            } else {
                say!("{address} does not exist");
            }
        }
        DbCommand::Copy { to } => {
            context.require_database_file()?;
            manager.copy_to(&to).await?;
            say!("{address} was copied to {to}");
        }
        DbCommand::Truncate { except, schema } => {
            context.require_database_file()?;
            context.confirm("empty the tables")?;
            truncate(&manager, &schema, &except).await?;
        }
        DbCommand::Reset { seed } => reset(context, &manager, seed).await?,
    }

    manager.close().await;
    Ok(CommandExit::Success)
}

async fn truncate(manager: &Manager, schemas: &[String], kept: &[String]) -> Result<()> {
    let schemas: Vec<&str> = schemas.iter().map(String::as_str).collect();
    let kept: Vec<&str> = kept.iter().map(String::as_str).collect();
    let truncation = manager.truncate_schemas(&schemas, &kept).await?;

    for table in &truncation.emptied {
        say!("emptied {table}");
    }
    for schema in &truncation.spared_schemas {
        say!("spared the schema {schema}, which another role owns; --schema {schema} empties it");
    }

    say!("{} emptied", counted(truncation.emptied.len(), "table"));
    Ok(())
}

async fn reset(context: &CommandContext, manager: &Manager, with_seeds: bool) -> Result<()> {
    // Checked first, so that files which cannot even be read do not cost the data.
    let engine = context.address()?.engine();
    context.migrations()?.validate(engine)?;
    let seeds = with_seeds.then(|| context.seeds_in(context.configured_seeds_folder()));
    if let Some(seeds) = &seeds {
        seeds.validate()?;
    }

    context.confirm("drop the database")?;
    manager.drop().await?;
    create(context, manager, None).await?;
    migrate::apply_all(context).await?;

    match seeds {
        Some(seeds) => seed::load(context, seeds).await,
        None => Ok(()),
    }
}

/// Creates the database, and says whether it was missing. An admin creates its owner first.
async fn create(
    context: &CommandContext,
    manager: &Manager,
    collation: Option<&str>,
) -> Result<bool> {
    if context.admin_url()?.is_some() {
        manager.create_owner().await?;
    }

    match collation {
        Some(collation) => manager.create_with_collation(collation).await,
        None => manager.create().await,
    }
}
