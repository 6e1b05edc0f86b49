//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::{database, migrate, schema, seed, testing};

const EXIT_CODES: &str = "Exit codes: 0 done, or nothing to do; 1 failed; 2 wrong arguments; 3 the database and the files disagree.\n\
    Knex's spellings, such as migrate:latest and seed:run, work too.";

/// Migrations, seeds, schema files and test databases, for Postgres, MySQL and SQLite
#[derive(Parser)]
#[command(name = "yorm", version, after_help = EXIT_CODES, arg_required_else_help = true)]
pub(crate) struct Arguments {
    #[command(flatten)]
    pub(crate) global: Global,
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub(crate) struct Global {
    /// The database [default: the environment's `url`, or DATABASE_URL]
    #[arg(long, global = true, alias = "connection")]
    pub(crate) url: Option<String>,
    /// An environment of .config/yorm.toml [default: YORM_ENV, or development]
    #[arg(long, global = true, value_name = "NAME")]
    pub(crate) env: Option<String>,
    /// The folder of the migrations, or for `seed` that of the seeds [default: migrations, seeds]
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

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Write .config/yorm.toml, and make the folders for migrations and seeds
    Init,
    /// Write, apply and undo migrations
    #[command(subcommand)]
    Migrate(migrate::Command),
    /// Write and run seeds
    #[command(subcommand)]
    Seed(seed::Command),
    /// Create, drop, copy and empty the database
    #[command(subcommand)]
    Db(database::Command),
    /// Work with schema files
    #[command(subcommand)]
    Schema(schema::Command),
    /// Work with test databases
    #[command(subcommand)]
    Test(testing::Command),
    /// Print the script that completes this command in a shell
    Completions { shell: clap_complete::Shell },
}

impl Arguments {
    /// Prints the help or the mistake, if there is one, and gives the exit code.
    pub(crate) fn read(words: impl Iterator<Item = OsString>) -> Result<Self, u8> {
        let mut words: Vec<_> = words.collect();
        let groups = ["migrate", "seed", "db", "schema", "test"];
        let knexs = |word: &OsString| {
            word.to_str()?
                .split_once(':')
                .filter(|(group, _)| groups.contains(group))
                .map(|(group, verb)| [group, verb].map(OsString::from))
        };
        let command = words
            .iter()
            .skip(1)
            .position(|word| knexs(word).is_some() || groups.iter().any(|group| word == group));
        if let Some((at, parts)) =
            command.and_then(|index| Some((index + 1, knexs(&words[index + 1])?)))
        {
            words.splice(at..=at, parts);
        }
        Self::try_parse_from(&words).map_err(|error| {
            // The message repeats a word that is out of place, which may be a URL with a password.
            let secret = words
                .iter()
                .filter_map(|word| word.to_str())
                .find(|word| word.contains("://") && error.to_string().contains(word));
            match secret {
                Some(url) => eprintln!(
                    "{}\nhint: a URL goes after --url",
                    error.to_string().replace(url, "<URL>").trim_end()
                ),
                None => drop(error.print()),
            }
            if error.use_stderr() { 2 } else { 0 }
        })
    }
}
