//! `yorm migrate`

mod make;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use clap::{Args, Subcommand, ValueEnum};
use yorm::migrate::{MigrationState, MigrationStatus, MigrationStep, Migrator};
use yorm::{Error, Result};

use crate::context::Context;
use crate::{Exit, say, testing};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Write a new migration
    Make(make::Make),
    /// Apply all pending migrations, as one batch
    Latest(Dry),
    /// Apply the next pending migration, or the named one
    Up {
        name: Option<String>,
        #[command(flatten)]
        dry: Dry,
    },
    /// Apply the pending migrations up to and with the named one
    To {
        name: String,
        #[command(flatten)]
        dry: Dry,
    },
    /// Undo the last applied migration, or the named one
    Down {
        name: Option<String>,
        #[command(flatten)]
        dry: Dry,
    },
    /// Undo the last batch
    Rollback {
        /// Undo every migration
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        dry: Dry,
    },
    /// Show where each migration stands; exit with 3 if one is edited, missing or half applied
    #[command(visible_alias = "list")]
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print the highest applied version, or `none`
    #[command(alias = "currentVersion")]
    Version,
    /// End the connection of a migrator that hangs; a crash needs no unlocking
    Unlock,
    /// Record a migration as applied or pending, without running it
    Mark { name: String, state: Marked },
    /// Take over a database that Knex migrated
    Adopt {
        /// Knex's ledger
        #[arg(long, default_value = "knex_migrations")]
        table: String,
        /// The last of the migrations that together stand for all of Knex's
        #[arg(long, value_name = "MIGRATION")]
        baseline: Option<String>,
    },
    /// On a scratch database, take each migration up, down and up; exit with 3 if a `down` leaves a difference
    Check,
}

#[derive(Args)]
pub(crate) struct Dry {
    /// Print the SQL, and change nothing
    #[arg(long)]
    dry_run: bool,
}

#[derive(Clone, PartialEq, Eq, ValueEnum)]
pub(crate) enum Marked {
    Applied,
    Pending,
}

pub(crate) async fn run(context: &Context, command: Command) -> Result<Exit> {
    let migrator = async || Ok::<_, Error>(context.db().await?.migrator(context.migrations()?));
    let undo = |dry: &Dry| {
        if dry.dry_run {
            Ok(())
        } else {
            context.confirm("undo migrations")
        }
    };
    match command {
        Command::Make(make) => make.run(context).await?,
        Command::Latest(dry) => go(migrator().await?, &dry, true, Migrator::latest).await?,
        Command::Up { name, dry } => {
            go(migrator().await?, &dry, true, async |migrator| {
                migrator.up(name.as_deref()).await
            })
            .await?
        }
        Command::To { name, dry } => {
            go(migrator().await?, &dry, true, async |migrator| {
                migrator.up_to(&name).await
            })
            .await?
        }
        Command::Down { name, dry } => {
            undo(&dry)?;
            go(migrator().await?, &dry, false, async |migrator| {
                migrator.down(name.as_deref()).await
            })
            .await?;
        }
        Command::Rollback { all, dry } => {
            undo(&dry)?;
            go(migrator().await?, &dry, false, async |migrator| {
                if all {
                    migrator.rollback_all().await
                } else {
                    migrator.rollback().await
                }
            })
            .await?;
        }
        Command::Status { json } => return status(&migrator().await?.status().await?, json),
        Command::Version => {
            say!(
                "{}",
                migrator()
                    .await?
                    .current_version()
                    .await?
                    .as_deref()
                    .unwrap_or("none")
            )
        }
        Command::Unlock => say!(
            "{}",
            if migrator().await?.unlock().await? {
                "the connection that held the lock was ended"
            } else {
                "nobody holds the lock"
            }
        ),
        Command::Mark { name, state } => {
            migrator()
                .await?
                .mark(&name, state == Marked::Applied)
                .await?;
            say!(
                "recorded {name} as {}",
                if state == Marked::Applied {
                    "applied"
                } else {
                    "pending"
                }
            );
        }
        Command::Adopt { table, baseline } => {
            let steps = migrator()
                .await?
                .adopt(Some(&table), baseline.as_deref())
                .await?;
            steps.iter().for_each(|step| say!("adopted {}", step.name));
            say!("{} adopted", steps.len());
        }
        Command::Check => {
            let scratch = testing::lease(context, yorm::Migrations::none()).await?;
            let report = scratch.db().migrator(context.migrations()?).check().await?;
            say!("{report}");
            return Ok(if report.problems.is_empty() {
                Exit::Success
            } else {
                Exit::Difference
            });
        }
    }
    Ok(Exit::Success)
}

pub(crate) async fn latest(context: &Context) -> Result<()> {
    go(
        context.db().await?.migrator(context.migrations()?),
        &Dry { dry_run: false },
        true,
        Migrator::latest,
    )
    .await
}

async fn go(
    migrator: Migrator,
    dry: &Dry,
    is_up: bool,
    run: impl AsyncFnOnce(&Migrator) -> Result<Vec<MigrationStep>>,
) -> Result<()> {
    if dry.dry_run {
        run(&migrator.dry_run()).await?.iter().for_each(|step| {
            say!(
                "-- {}\n{}\n",
                step.name,
                step.sql.as_deref().unwrap_or_default()
            )
        });
        return Ok(());
    }
    let has_begun = Arc::new(AtomicBool::new(false));
    let watched = has_begun.clone();
    let migrator = migrator.on_start(move |name| {
        has_begun.store(true, Relaxed);
        say!("{} {name}", if is_up { "applying" } else { "undoing with" });
    });
    let notice = tokio::spawn(async move {
        tokio::time::sleep(Duration::from_secs(3)).await;
        if !watched.load(Relaxed) {
            eprintln!(
                "waiting for another process to finish migrating; if it hangs, run `yorm migrate unlock`"
            );
        }
    });
    let steps = run(&migrator).await;
    notice.abort();
    match (steps?.len(), is_up) {
        (0, true) => say!("nothing to apply"),
        (0, false) => say!("nothing to undo"),
        (count, _) => say!("{count} {}", if is_up { "applied" } else { "undone" }),
    }
    Ok(())
}

fn status(statuses: &[MigrationStatus], json: bool) -> Result<Exit> {
    if json {
        say!(
            "{}",
            serde_json::to_string_pretty(statuses).map_err(Error::custom)?
        );
    } else {
        for status in statuses {
            let batch = status
                .batch
                .map(|batch| format!("batch {batch}"))
                .unwrap_or_default();
            say!(
                "{:<8} {batch:<9} {}",
                format!("{:?}", status.state).to_lowercase(),
                status.name.as_ref().unwrap_or(&status.version)
            );
        }
        let pending = statuses
            .iter()
            .filter(|status| status.state == MigrationState::Pending)
            .count();
        say!("{} applied, {pending} pending", statuses.len() - pending);
    }
    let drift: Vec<_> = statuses.iter().filter_map(MigrationStatus::drift).collect();
    drift.iter().for_each(|error| eprintln!("error: {error}"));
    Ok(if drift.is_empty() {
        Exit::Success
    } else {
        Exit::Difference
    })
}
