//! Reads the command line. Each group of subcommands declares its own arguments, in its own module.
//!
//! clap turns the doc comments on those types into the text of `--help`.

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use crate::database::DbCommand;
use crate::exit::CommandExit;
use crate::global_options::GlobalOptions;
use crate::migrate::MigrateCommand;
use crate::output::say;
use crate::schema::SchemaCommand;
use crate::seed::SeedCommand;
use crate::testing::TestCommand;

const AFTER_HELP: &str = "\
    Exit codes: 0 done, or nothing to do; 1 failed; 2 wrong arguments; \
    3 the database and the files disagree.\n\
    Knex's spellings, such as migrate:latest and seed:run, work too.";

/// The commands that have subcommands.
const GROUPS: [&str; 5] = ["migrate", "seed", "db", "schema", "test"];

/// Migrations, seeds, schema files and test databases, for Postgres, MySQL and SQLite
#[derive(Parser)]
#[command(name = "yorm", version, after_help = AFTER_HELP, arg_required_else_help = true)]
pub(crate) struct CliArguments {
    #[command(flatten)]
    pub(crate) options: GlobalOptions,
    #[command(subcommand)]
    pub(crate) command: TopCommand,
}

#[derive(Subcommand)]
pub(crate) enum TopCommand {
    /// Write .config/yorm.toml, and make the folders for migrations and seeds
    Init,
    /// Write, apply and undo migrations
    #[command(subcommand)]
    Migrate(MigrateCommand),
    /// Write and run seeds
    #[command(subcommand)]
    Seed(SeedCommand),
    /// Create, drop, copy and empty the database
    #[command(subcommand)]
    Db(DbCommand),
    /// Work with schema files
    #[command(subcommand)]
    Schema(SchemaCommand),
    /// Work with test databases
    #[command(subcommand)]
    Test(TestCommand),
    /// Print the script that completes this command in a shell
    Completions { shell: Shell },
}

impl CliArguments {
    /// Parses the words. If they ask for help or have a mistake, it prints that and returns how to
    /// exit.
    pub(crate) fn read(mut words: Vec<OsString>) -> Result<Self, CommandExit> {
        split_knex_spelling(&mut words);

        Self::try_parse_from(&words).map_err(|error| {
            print_without_url(&error, &words);

            // clap also returns `--help` and `--version` as errors, which go to standard output.
            if error.use_stderr() {
                CommandExit::WrongArguments
            } else {
                CommandExit::Success
            }
        })
    }

    pub(crate) fn print_completions(shell: Shell) {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Self::command(), "yorm", &mut script);
        say!("{}", String::from_utf8_lossy(&script));
    }
}

/// Turns `migrate:latest` into `migrate latest`. Only the first word that names a group is looked
/// at, since a later one is some command's argument.
fn split_knex_spelling(words: &mut Vec<OsString>) {
    // The first word is the program's name.
    for index in 1..words.len() {
        let Some(word) = words[index].to_str() else {
            continue;
        };
        if GROUPS.contains(&word) {
            return;
        }

        if let Some((group, subcommand)) = word.split_once(':')
            && GROUPS.contains(&group)
        {
            let parts = [OsString::from(group), OsString::from(subcommand)];
            words.splice(index..=index, parts);
            return;
        }
    }
}

/// Prints clap's message. That repeats a word which is out of place, so if the word is a URL, which
/// may hold a password, it is hidden.
fn print_without_url(error: &clap::Error, words: &[OsString]) {
    let message = error.to_string();
    let repeated_url = words
        .iter()
        .filter_map(|word| word.to_str())
        .find(|word| word.contains("://") && message.contains(word));

    match repeated_url {
        Some(url) => {
            eprintln!("{}", message.replace(url, "<URL>").trim_end());
            eprintln!("hint: a URL goes after --url");
        }
        None => {
            // If printing fails, there is nowhere left to say so.
            let _ = error.print();
        }
    }
}
