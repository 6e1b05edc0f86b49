//! `yorm db`: creates, drops, copies, empties and resets the database.

use clap::Subcommand;
use yorm::__private::MigrationsExt;
use yorm::{Manager, Result};

use crate::context::CommandContext;
use crate::exit::CommandExit;
use crate::output::say;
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
    /// Empty every table but the migration ledger
    Truncate {
        /// Tables to keep
        #[arg(long, value_name = "TABLE", value_delimiter = ',')]
        except: Vec<String>,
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
            manager.copy_to(&to).await?;
            say!("{address} was copied to {to}");
        }
        DbCommand::Truncate { except } => {
            context.confirm("empty the tables")?;

            let kept: Vec<&str> = except.iter().map(String::as_str).collect();
            manager.truncate_except(&kept).await?;
            say!("the tables were emptied");
        }
        DbCommand::Reset { seed } => {
            context.confirm("drop the database")?;

            // Checked first, so that migrations which cannot even be read do not cost the data.
            context.migrations()?.validate(address.engine())?;

            manager.drop().await?;
            create(context, &manager, None).await?;
            migrate::apply_all(context).await?;

            if seed {
                let seeds = context.seeds_in(context.configured_seeds_folder());
                seed::load(context, seeds).await?;
            }
        }
    }

    manager.close().await;
    Ok(CommandExit::Success)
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
