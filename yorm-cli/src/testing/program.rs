//! Runs another program on a test database, and waits for it.

use std::ffi::OsStr;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use tokio::signal::unix::{SignalKind, signal};
use yorm::{Error, Result};

use crate::exit::CommandExit;

/// A shell reports a program that a signal killed as this plus the signal's number.
const SIGNAL_EXIT_BASE: i32 = 128;

/// The exit code for a program whose own cannot be passed on.
const UNKNOWN_FAILURE: u8 = 1;

/// Runs a database's interactive client, such as `psql`.
///
/// The password goes by the environment, since anyone can read a command line.
pub(super) async fn run_client(client: &[String], password: Option<&str>) -> Result<CommandExit> {
    // With this flag the client would ask for the password.
    let words: Vec<&String> = client.iter().filter(|word| *word != "--password").collect();

    match password {
        Some(password) => run(&words, &[("PGPASSWORD", password), ("MYSQL_PWD", password)]).await,
        None => run(&words, &[]).await,
    }
}

/// Runs a program with its arguments, and with these variables added to its environment.
pub(super) async fn run(
    words: &[impl AsRef<OsStr>],
    variables: &[(&str, &str)],
) -> Result<CommandExit> {
    let [program, arguments @ ..] = words else {
        return Err(Error::invalid("there is no program to run"));
    };

    // Ctrl-C is for the program to handle, and its database must last until it has. Listening for
    // the signal keeps it from ending this process.
    let _interrupts = signal(SignalKind::interrupt()).map_err(Error::custom)?;

    let result = tokio::process::Command::new(program)
        .args(arguments)
        .envs(variables.iter().copied())
        .status()
        .await;

    match result {
        Ok(status) => Ok(CommandExit::OfProgram(exit_code(status))),
        Err(error) => {
            let program = program.as_ref().display();
            Err(Error::invalid(format!("cannot run {program}: {error}")))
        }
    }
}

fn exit_code(status: ExitStatus) -> u8 {
    let code = match (status.code(), status.signal()) {
        (Some(code), _) => code,
        (None, Some(signal)) => SIGNAL_EXIT_BASE + signal,
        (None, None) => return UNKNOWN_FAILURE,
    };

    u8::try_from(code).unwrap_or(UNKNOWN_FAILURE)
}
