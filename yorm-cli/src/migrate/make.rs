//! `yorm migrate make`

use std::path::{Path, PathBuf};

use clap::Args;
use yorm::__private::ErrorExt;
use yorm::migrate::MigrationState;
use yorm::schema_file::Format;
use yorm::types::Utc;
use yorm::{Error, Result};

use crate::context::Context;
use crate::{say, scaffold, schema};

const RUST: &str = "use yorm::prelude::*;

pub async fn up(db: &Db) -> yorm::Result<()> {
    db.schema()
        .create_table(\"things\", |t| {
            t.big_increments(\"id\");
            t.timestamps();
        })
        .await
}

pub async fn down(db: &Db) -> yorm::Result<()> {
    db.schema().drop_table(\"things\").await
}
";

#[derive(Args)]
pub(crate) struct Make {
    /// What it does, such as create_users
    name: String,
    /// Write it in Rust
    #[arg(long, conflicts_with = "from")]
    rust: bool,
    /// Fill it with the difference between the database and this schema file
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// The schema file's format [default: detected]
    #[arg(long, requires = "from")]
    format: Option<Format>,
    /// Write steps that could lose data
    #[arg(long, requires = "from")]
    allow_data_loss: bool,
}

impl Make {
    pub(super) async fn run(self, context: &Context) -> Result<()> {
        let (folder, name) = (
            context.migrations_folder()?,
            scaffold::file_name(&self.name)?,
        );
        let (version, is_diesel) = next_version(&folder);
        if self.rust {
            scaffold::create(
                &folder.join(format!("{}_{name}.rs", version.replace('-', ""))),
                RUST,
            )?;
            say!("a migration in Rust must be compiled in, with yorm::embed_migrations!()");
            return Ok(());
        }
        let texts = match &self.from {
            Some(file) => self.difference(context, file, &folder).await?,
            None => Some(["-- Make the change here.\n", "-- Undo it here.\n"].map(str::to_owned)),
        };
        let Some(texts) = texts else {
            say!("the database matches the file, so there is nothing to write");
            return Ok(());
        };
        let joint = if is_diesel { "/" } else { "." };
        ["up", "down"]
            .iter()
            .zip(texts)
            .try_for_each(|(way, text)| {
                scaffold::create(
                    &folder.join(format!("{version}_{name}{joint}{way}.sql")),
                    &text,
                )
            })
    }

    async fn difference(
        &self,
        context: &Context,
        file: &Path,
        folder: &Path,
    ) -> Result<Option<[String; 2]>> {
        let (file, db) = (schema::read(file, self.format)?, context.db().await?);
        if folder.exists()
            && db
                .migrator(context.migrations()?)
                .status()
                .await?
                .iter()
                .any(|status| status.state == MigrationState::Pending)
        {
            return Err(Error::invalid(
                "some migrations are pending, and the difference would repeat them",
            )
            .hint("run `yorm migrate latest` first"));
        }
        let plan = db.plan(&file).await?;
        let plan = if self.allow_data_loss {
            plan.allow_data_loss()
        } else {
            plan
        };
        plan.check()?;
        Ok(if plan.is_empty() {
            None
        } else {
            Some([
                schema::script(plan.sql()),
                schema::script(&plan.reverse_sql().await?),
            ])
        })
    }
}

/// The next version in the style of those that are there, and whether they are in Diesel's layout.
fn next_version(folder: &Path) -> (String, bool) {
    let listed = |folder: PathBuf| {
        std::fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
    };
    let paths: Vec<_> = ["", "postgres", "mysql", "sqlite"]
        .into_iter()
        .flat_map(|place| listed(folder.join(place)))
        .collect();
    let version = |path: &PathBuf| {
        let written = path.file_name()?.to_str()?.split_once('_')?.0.to_owned();
        Some((written.replace('-', "").parse::<u64>().ok()?, written))
    };
    let is_diesel = paths.iter().any(|path| path.join("up.sql").exists());
    let last = paths.iter().filter_map(version).max();
    let now = Utc::now()
        .format(
            if is_diesel
                && last
                    .as_ref()
                    .is_none_or(|(_, written)| written.contains('-'))
            {
                "%Y-%m-%d-%H%M%S"
            } else {
                "%Y%m%d%H%M%S"
            },
        )
        .to_string();
    let next = match last {
        // Numbers that count up go on counting, and two made in one second still differ.
        Some((number, written))
            if written.len() < 10
                || now
                    .replace('-', "")
                    .parse()
                    .is_ok_and(|now: u64| now <= number) =>
        {
            format!(
                "{:0width$}",
                number.saturating_add(1),
                width = written.replace('-', "").len()
            )
        }
        _ => now,
    };
    (next, is_diesel)
}
