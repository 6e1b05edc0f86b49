//! Reaches the run's keeper, and starts it if there is none.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::fd::OwnedFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, io};

use yorm::__private::ErrorExt;

use crate::shared::os::{self, Process};
use crate::shared::protocol::KEEPER_VARIABLE;
use crate::shared::scratch::{Scratch, ensure_own};
use crate::test_process::runner::runner;
use crate::{Result, failure};

const SOCKET: &str = "keeper.sock";
const LOG: &str = "keeper.log";

/// A keeper serves only the tests that were built like itself.
const BUILD: (&str, [bool; 7]) = (
    env!("CARGO_PKG_VERSION"),
    [
        cfg!(feature = "postgres"),
        cfg!(feature = "mysql"),
        cfg!(feature = "sqlite"),
        cfg!(feature = "tls"),
        cfg!(feature = "docker"),
        cfg!(feature = "filtersets"),
        cfg!(feature = "schema-files"),
    ],
);

/// A connection to the keeper, and the keeper's log.
pub(crate) async fn reach() -> Result<(UnixStream, PathBuf)> {
    let runner = runner()?;
    let mut key = DefaultHasher::new();
    (runner, os::pid_space(), BUILD).hash(&mut key);
    let folder = Scratch::path_of(key.finish());
    let started = Instant::now();
    loop {
        let refusal =
            match ensure_own(&folder).and_then(|()| UnixStream::connect(folder.join(SOCKET))) {
                Ok(stream) => return Ok((stream, folder.join(LOG))),
                Err(refusal) => refusal,
            };
        if started.elapsed() > Duration::from_secs(30) {
            return Err(failure!(
                "the keeper in {} does not answer: {refusal}",
                folder.display()
            ));
        }
        match Scratch::claim(&folder)? {
            Some(scratch) => start(&scratch, runner).map_err(|error| {
                failure!("cannot start the keeper in {}: {error}", folder.display())
            })?,
            None => tokio::time::sleep(Duration::from_millis(2)).await,
        }
    }
}

/// The socket listens before the keeper runs, so nobody has to wait for it to be ready.
fn start(scratch: &Scratch, runner: Process) -> io::Result<()> {
    let socket = scratch.path.join(SOCKET);
    // A keeper that was killed leaves one.
    let _ = fs::remove_file(&socket);
    let mut command = Command::new(env::current_exe()?);
    command
        // Should the hook not run, the test harness stops at this argument.
        .arg("--yorm-keeper")
        .env(
            KEEPER_VARIABLE,
            format!("{runner} {}", scratch.path.display()),
        )
        .stdin(OwnedFd::from(UnixListener::bind(&socket)?))
        .stdout(scratch.share()?)
        .stderr(File::create(scratch.path.join(LOG))?);
    os::detach(&mut command);
    command.spawn().map(drop)
}

/// The error for a keeper that went away.
pub(crate) fn lost(log: &Path) -> yorm::Error {
    let said = fs::read_to_string(log).unwrap_or_default();
    let said = yorm::__private::shorten(said.trim(), 2000);
    let separator = if said.is_empty() {
        ""
    } else {
        "; its log says:\n"
    };
    failure!("the keeper of the test databases stopped{separator}{said}")
        .hint("run the tests again; that also removes what it left")
}
