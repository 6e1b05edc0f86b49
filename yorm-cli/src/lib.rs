//! The `yorm` command, as a library.
//!
//! Migrations and seeds in Rust must be compiled in, so an application that has any builds the
//! command itself:
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     yorm_cli::Cli::new()
//!         .migrations(yorm::Migrations::from_dir("migrations")) // or yorm::embed_migrations!()
//!         .seed("admin", async |db| db.table("users").insert(yorm::row! { "email" => "admin@example.com" }).await.map(drop))
//!         .run()
//! }
//! ```

#![forbid(unsafe_code)]

mod arguments;
mod context;
mod database;
mod init;
mod migrate;
mod scaffold;
mod schema;
mod seed;
mod testing;

use std::ffi::OsString;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::CommandFactory;
use context::Context;
use yorm::{Db, Migrations, Result, Seeds};

/// Prints a line. A reader that has gone away, as `head` does, is no cause to panic.
macro_rules! say {
    ($($format:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stdout(), $($format)*);
    }};
}
pub(crate) use say;

/// How a command ended, if not in an error, which is 1. A mistake in the arguments is 2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Success,
    /// The database and the files disagree.
    Difference,
    /// That of another program.
    Code(u8),
}

/// The command, with what an application has compiled in.
#[derive(Debug, Default)]
#[must_use]
pub struct Cli {
    migrations: Option<Migrations>,
    seeds: Seeds,
}

impl Cli {
    /// The command as `cargo install yorm-cli` gives it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses these migrations, unless `--dir` names a folder.
    pub fn migrations(self, migrations: impl Into<Migrations>) -> Self {
        Self {
            migrations: Some(migrations.into()),
            ..self
        }
    }

    /// Adds a seed in Rust to those in the folder. See [`Seeds::with`].
    pub fn seed<F: Future<Output = Result<()>> + Send + 'static>(
        self,
        name: &str,
        seed: impl Fn(Db) -> F + Send + Sync + 'static,
    ) -> Self {
        Self {
            seeds: self.seeds.with(name, seed),
            ..self
        }
    }

    /// Runs with the process's arguments. It starts a runtime, so call it from outside any.
    pub fn run(self) -> ExitCode {
        self.run_with(std::env::args_os())
    }

    /// Runs with these arguments, of which the first is the program's name.
    pub fn run_with(self, arguments: impl IntoIterator<Item: Into<OsString>>) -> ExitCode {
        let arguments = match Arguments::read(arguments.into_iter().map(Into::into)) {
            Ok(arguments) => arguments,
            Err(code) => return ExitCode::from(code),
        };
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(yorm::Error::custom);
        match runtime.and_then(|runtime| runtime.block_on(self.dispatch(arguments))) {
            Ok(Exit::Success) => ExitCode::SUCCESS,
            Ok(Exit::Difference) => ExitCode::from(3),
            Ok(Exit::Code(code)) => ExitCode::from(code),
            Err(error) => {
                eprintln!("error: {error}");
                ExitCode::FAILURE
            }
        }
    }

    async fn dispatch(self, Arguments { global, command }: Arguments) -> Result<Exit> {
        let context = || Context::new(self, global);
        match command {
            Command::Init => init::run(),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "yorm", &mut script);
                say!("{}", String::from_utf8_lossy(&script));
                Ok(Exit::Success)
            }
            Command::Migrate(command) => migrate::run(&context()?, command).await,
            Command::Seed(command) => seed::run(&context()?, command).await,
            Command::Db(command) => database::run(&context()?, command).await,
            Command::Schema(command) => schema::run(&context()?, command).await,
            Command::Test(command) => testing::run(&context()?, command).await,
        }
    }
}
