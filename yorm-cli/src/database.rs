//! `yorm db`

use clap::Subcommand;
use yorm::__private::MigrationsExt;
use yorm::{Manager, Result};

use crate::context::Context;
use crate::{Exit, migrate, say, seed};

#[derive(Subcommand)]
pub(crate) enum Command {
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

pub(crate) async fn run(context: &Context, command: Command) -> Result<Exit> {
    let (manager, address) = (
        context.manager()?,
        yorm::__private::Address::parse(&context.url()?)?,
    );
    match command {
        Command::Create { collation } => say!(
            "{address} {}",
            if create(context, &manager, collation).await? {
                "was created"
            } else {
                "exists already"
            }
        ),
        Command::Drop => {
            context.confirm("drop the database")?;
            say!(
                "{address} {}",
                if manager.drop().await? {
                    "was dropped"
                } else {
                    "does not exist"
                }
            );
        }
        Command::Copy { to } => {
            manager.copy_to(&to).await?;
            say!("{address} was copied to {to}");
        }
        Command::Truncate { except } => {
            context.confirm("empty the tables")?;
            manager
                .truncate_except(&except.iter().map(String::as_str).collect::<Vec<_>>())
                .await?;
            say!("the tables were emptied");
        }
        Command::Reset { seed } => {
            context.confirm("drop the database")?;
            // Migrations that cannot even be read should not cost the data.
            context.migrations()?.validate(address.engine())?;
            manager.drop().await?;
            create(context, &manager, None).await?;
            migrate::latest(context).await?;
            if seed {
                seed::load(context, context.seeds(false)).await?;
            }
        }
    }
    manager.close().await;
    Ok(Exit::Success)
}

async fn create(context: &Context, manager: &Manager, collation: Option<String>) -> Result<bool> {
    if context.admin_url()?.is_some() {
        manager.create_owner().await?;
    }
    match collation {
        Some(collation) => manager.create_with_collation(&collation).await,
        None => manager.create().await,
    }
}
