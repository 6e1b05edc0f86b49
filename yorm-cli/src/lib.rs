//! The `yorm` command, as a library.
//!
//! The installed command runs migrations and seeds that are SQL or data files. Those that are
//! written in Rust must be compiled in, so an application that has any builds the command itself.
//! It gets every subcommand and option of `yorm`.
//!
//! # Building the command into an application
//!
//! Add `yorm-cli` to the dependencies, and write a second binary, such as `src/bin/manage.rs`:
//!
//! ```no_run
//! use std::process::ExitCode;
//!
//! use yorm::prelude::*;
//!
//! async fn add_admin(db: Db) -> yorm::Result<()> {
//!     let admin = row! { "email" => "admin@example.com" };
//!     db.table("users").insert(admin).ignore_conflicts().await?;
//!     Ok(())
//! }
//!
//! fn main() -> ExitCode {
//! #   /*
//!     let migrations = yorm::embed_migrations!();
//! #   */
//! #   let migrations = yorm::Migrations::none();
//!
//!     yorm_cli::Cli::new()
//!         .migrations(migrations)
//!         .seed("admin", add_admin)
//!         .run()
//! }
//! ```
//!
//! `main` is a plain function, without `#[tokio::main]`, because [`Cli::run`] starts a runtime of
//! its own. Use the binary wherever you would use `yorm`:
//!
//! ```text
//! cargo run --bin manage -- migrate make add_nickname --rust
//! cargo run --bin manage -- migrate latest
//! cargo run --bin manage -- seed run
//! ```
//!
//! Cargo does not notice a file that is added to an embedded folder. To make it, print
//! `cargo:rerun-if-changed=migrations` from the package's `build.rs`.
//!
//! # Running it from code
//!
//! [`Cli::run_with`] takes the arguments as a list:
//!
//! ```
//! use std::process::ExitCode;
//!
//! use yorm::{Migrations, RustMigration};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let url = format!("sqlite://{}/app.db", folder.path().display());
//! let users = RustMigration::new(1, "users", async |db| {
//!     db.raw("create table users (email text)").await?;
//!     Ok(())
//! });
//!
//! let code = yorm_cli::Cli::new()
//!     .migrations(Migrations::none().with(users))
//!     .run_with(["manage", "migrate", "latest", "--url", &url]);
//!
//! assert_eq!(code, ExitCode::SUCCESS);
//! ```
//!
//! # Exit codes
//!
//! | Code | Meaning |
//! |---|---|
//! | 0 | Done, or nothing to do |
//! | 1 | Failed |
//! | 2 | Wrong arguments |
//! | 3 | The database and the files disagree |

#![forbid(unsafe_code)]

mod arguments;
mod context;
mod database;
mod exit;
mod global_options;
mod init;
mod migrate;
mod output;
mod scaffold;
mod schema;
mod seed;
mod testing;

use std::ffi::OsString;
use std::process::ExitCode;

use arguments::{CliArguments, TopCommand};
use context::{CommandContext, CompiledIn};
use exit::CommandExit;
use yorm::{Db, Error, Migrations, Result};

/// The `yorm` command, with the migrations and seeds that an application has compiled in.
///
/// The [crate's page](crate) shows how to build it into an application.
#[derive(Debug, Default)]
#[must_use]
pub struct Cli {
    compiled: CompiledIn,
}

impl Cli {
    /// The command as `cargo install yorm-cli` gives it, with nothing compiled in.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses these migrations in place of the project's folder, unless `--dir` names a folder.
    ///
    /// They are usually those of [`yorm::embed_migrations!`].
    pub fn migrations(mut self, migrations: impl Into<Migrations>) -> Self {
        self.compiled.migrations = Some(migrations.into());
        self
    }

    /// Adds a seed in Rust to those in the project's folder, as [`yorm::Seeds::with`] does.
    ///
    /// With a name such as `development/admin`, it runs in that environment only.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let url = format!("sqlite://{}/app.db", folder.path().display());
    /// let cli = yorm_cli::Cli::new().seed("notes", async |db| {
    ///     db.raw("create table notes as select 'Hello' as body").await?;
    ///     Ok(())
    /// });
    ///
    /// let code = cli.run_with(["manage", "seed", "run", "--url", &url]);
    /// assert_eq!(code, std::process::ExitCode::SUCCESS);
    /// ```
    pub fn seed<F: Future<Output = Result<()>> + Send + 'static>(
        mut self,
        name: &str,
        seed: impl Fn(Db) -> F + Send + Sync + 'static,
    ) -> Self {
        self.compiled.seeds = self.compiled.seeds.with(name, seed);
        self
    }

    /// Runs with the process's arguments, and returns the code for `main` to exit with.
    ///
    /// Results are printed to standard output, and errors to standard error.
    ///
    /// # Panics
    ///
    /// It starts a Tokio runtime, so it panics if it is called from inside one.
    pub fn run(self) -> ExitCode {
        self.run_with(std::env::args_os())
    }

    /// Like [`Self::run`], with these arguments. The first is the program's name.
    ///
    /// ```
    /// let code = yorm_cli::Cli::new().run_with(["manage", "no-such-command"]);
    /// assert_eq!(code, std::process::ExitCode::from(2));
    /// ```
    pub fn run_with(self, arguments: impl IntoIterator<Item: Into<OsString>>) -> ExitCode {
        let words = arguments.into_iter().map(Into::into).collect();
        let arguments = match CliArguments::read(words) {
            Ok(arguments) => arguments,
            Err(exit) => return exit.into(),
        };

        match self.run_in_new_runtime(arguments) {
            Ok(exit) => exit.into(),
            Err(error) => {
                eprintln!("error: {error}");
                ExitCode::FAILURE
            }
        }
    }

    fn run_in_new_runtime(self, arguments: CliArguments) -> Result<CommandExit> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(Error::custom)?;

        runtime.block_on(self.dispatch(arguments))
    }

    async fn dispatch(self, arguments: CliArguments) -> Result<CommandExit> {
        // Loaded on demand, because `init` and `completions` must work without a configuration.
        let load_context = || CommandContext::load(self.compiled, arguments.options);

        match arguments.command {
            TopCommand::Init => init::run(),
            TopCommand::Completions { shell } => {
                CliArguments::print_completions(shell);
                Ok(CommandExit::Success)
            }
            TopCommand::Migrate(command) => migrate::run(&load_context()?, command).await,
            TopCommand::Seed(command) => seed::run(&load_context()?, command).await,
            TopCommand::Db(command) => database::run(&load_context()?, command).await,
            TopCommand::Schema(command) => schema::run(&load_context()?, command).await,
            TopCommand::Test(command) => testing::run(&load_context()?, command).await,
        }
    }
}
