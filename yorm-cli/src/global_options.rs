//! The options that every command takes.

use std::path::PathBuf;

use clap::Args;

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub(crate) struct GlobalOptions {
    /// The database [default: the environment's `url`, or DATABASE_URL]
    #[arg(long, global = true, alias = "connection")]
    pub(crate) url: Option<String>,

    /// An environment of .config/yorm.toml [default: YORM_ENV, or development]
    #[arg(long, global = true, value_name = "NAME")]
    pub(crate) env: Option<String>,

    /// The folder of the migrations or one .sql file; for `seed`, the folder of the seeds
    /// [default: migrations, seeds]
    #[arg(
        long,
        global = true,
        value_name = "FOLDER",
        alias = "migrations-directory"
    )]
    pub(crate) dir: Option<PathBuf>,

    /// Do not ask before destroying data in production
    #[arg(long, global = true)]
    pub(crate) force: bool,
}
