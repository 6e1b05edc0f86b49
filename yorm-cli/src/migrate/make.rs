//! `yorm migrate make`: writes the files of a new migration.

use std::path::{Path, PathBuf};

use clap::Args;
use yorm::__private::ErrorExt;
use yorm::migrate::MigrationState;
use yorm::schema_file::Format;
use yorm::{Db, Error, Result};

use super::layout::{FolderLayout, NewMigrationSql};
use super::version::{NextVersion, next_version};
use crate::context::CommandContext;
use crate::output::say;
use crate::{scaffold, schema};

const RUST_TEMPLATE: &str = r#"use yorm::prelude::*;

pub async fn up(db: &Db) -> yorm::Result<()> {
    db.schema()
        .create_table("things", |t| {
            t.big_increments("id");
            t.timestamps();
        })
        .await
}

pub async fn down(db: &Db) -> yorm::Result<()> {
    db.schema().drop_table("things").await
}
"#;

#[derive(Args)]
pub(crate) struct MakeMigration {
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

impl MakeMigration {
    pub(super) async fn run(self, context: &CommandContext) -> Result<()> {
        let folder = context.migrations_folder()?;
        let name = scaffold::file_name_part(&self.name)?;
        if folder.is_file() {
            let problem = "is one file, so no migration can be added to it";
            return Err(
                Error::file(&folder, None, problem).hint("edit it, or name a folder with --dir")
            );
        }

        let layout = FolderLayout::of(&folder);
        let NextVersion { version, folder } = next_version(&folder, layout)?;

        if self.rust {
            if let FolderLayout::Flyway { .. } | FolderLayout::Prisma { .. } = layout {
                let problem = "the layouts of Flyway and Prisma have no migrations in Rust";
                return Err(Error::invalid(problem).hint("write it in SQL, without --rust"));
            }

            // The version of a migration in Rust is a plain number, in either layout.
            let version = version.replace('-', "");
            scaffold::create_file(&folder.join(format!("{version}_{name}.rs")), RUST_TEMPLATE)?;
            say!("a migration in Rust must be compiled in, with yorm::embed_migrations!()");
            return Ok(());
        }

        let sql = match &self.from {
            Some(schema_file) => self.difference(context, schema_file, &folder).await?,
            None => Some(NewMigrationSql::default()),
        };
        let Some(sql) = sql else {
            say!("the database matches the file, so there is nothing to write");
            return Ok(());
        };

        for (file, text) in layout.files(&version, &name, &sql) {
            scaffold::create_file(&folder.join(file), &text)?;
        }
        Ok(())
    }

    /// The SQL that makes the database match a schema file, or `None` if it matches already.
    async fn difference(
        &self,
        context: &CommandContext,
        schema_file: &Path,
        migrations_folder: &Path,
    ) -> Result<Option<NewMigrationSql>> {
        let file = schema::read_file(schema_file, self.format)?;
        let db = context.db().await?;

        if migrations_folder.exists() {
            check_none_is_pending(context, &db).await?;
        }

        let mut plan = db.plan(&file).await?;
        if self.allow_data_loss {
            plan = plan.allow_data_loss();
        }
        plan.check()?;

        if plan.is_empty() {
            return Ok(None);
        }

        Ok(Some(NewMigrationSql {
            up: plan.sql().to_vec(),
            down: plan.reverse_sql().await?,
        }))
    }
}

async fn check_none_is_pending(context: &CommandContext, db: &Db) -> Result<()> {
    let statuses = db.migrator(context.migrations()?).status().await?;
    let has_pending = statuses
        .iter()
        .any(|status| status.state == MigrationState::Pending);

    if has_pending {
        let problem = "some migrations are pending, and the difference would repeat them";
        return Err(Error::invalid(problem).hint("run `yorm migrate latest` first"));
    }

    Ok(())
}
