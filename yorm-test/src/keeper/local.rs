//! What private servers of every engine share: finding programs, and running them.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use yorm::__private::{Address, Session};
use yorm::ErrorKind;

use crate::shared::os::{self, Process, Signal};
use crate::shared::scratch::Scratch;
use crate::{Result, failure};

pub(super) const LOG: &str = "server.log";

const STARTUP: Duration = Duration::from_secs(120);

/// An engine's binaries on this machine.
#[async_trait(?Send)]
pub(super) trait Installation {
    /// Starts a server that only this user can reach. Removing the folder stops it.
    async fn start(&self, scratch: &Scratch, settings: &[(String, String)]) -> Result<Address>;
}

pub(super) fn on_path() -> Vec<PathBuf> {
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .filter(|folder| folder.is_absolute())
        .collect()
}

/// For each `(parent, prefix)`, the `bin` of the folders whose names begin so, the newest first.
pub(super) fn versioned(places: &[(&str, &str)]) -> Vec<PathBuf> {
    let in_place = |(parent, prefix): &(&str, &str)| {
        let version = |entry: fs::DirEntry| {
            let name = entry.file_name().to_str()?.strip_prefix(prefix)?.to_owned();
            Some((
                name.split(|c: char| !c.is_ascii_digit())
                    .filter_map(|part| part.parse().ok())
                    .collect::<Vec<u32>>(),
                entry.path().join("bin"),
            ))
        };
        let mut found: Vec<_> = fs::read_dir(parent)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(version)
            .collect();
        found.sort();
        found.into_iter().rev().map(|(_, bin)| bin)
    };
    places.iter().flat_map(in_place).collect()
}

/// How many connections a private server allows: enough for more tests than there are cores.
pub(super) fn connections() -> usize {
    100 + 2 * super::budget::SLOT_SIZE * std::thread::available_parallelism().map_or(1, usize::from)
}

/// Runs a program that prepares the server's files.
pub(super) async fn prepare(command: Command, scratch: &Scratch) -> Result<()> {
    let program = PathBuf::from(command.get_program());
    let mut child = spawn(command, scratch, Signal::Kill)?;
    match tokio::time::timeout(STARTUP, child.wait()).await {
        Ok(Ok(status)) if status.success() => Ok(()),
        _ => Err(failure!("{} failed", program.display())),
    }
}

/// Starts the server, and waits until it takes connections.
pub(super) async fn serve(
    command: Command,
    scratch: &Scratch,
    address: &Address,
    on_keepers_death: Signal,
) -> Result<()> {
    let program = PathBuf::from(command.get_program());
    let mut child = spawn(command, scratch, on_keepers_death)?;
    let connected = tokio::select! {
        connected = first_connection(address, Duration::from_millis(5)) => connected,
        _ = child.wait() => Err(failure!("{} stopped before it was ready", program.display())),
    };
    connected?.close().await;
    tokio::task::spawn_local(async move { child.wait().await });
    Ok(())
}

/// Connects to a server that is starting.
pub(super) async fn first_connection(address: &Address, pause: Duration) -> Result<Session> {
    let started = Instant::now();
    loop {
        match Session::connect(address).await {
            Err(error)
                if matches!(error.kind(), ErrorKind::Connection | ErrorKind::Other)
                    && started.elapsed() < STARTUP =>
            {
                tokio::time::sleep(pause).await
            }
            connected => return connected,
        }
    }
}

fn spawn(
    mut command: Command,
    scratch: &Scratch,
    on_keepers_death: Signal,
) -> Result<tokio::process::Child> {
    let program = PathBuf::from(command.get_program());
    let start = || {
        let log = File::create(scratch.path.join(LOG))?;
        command
            .current_dir(&scratch.path)
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log);
        os::end_with_parent(&mut command, on_keepers_death);
        let child = tokio::process::Command::from(command).spawn()?;
        child
            .id()
            .and_then(Process::with_id)
            .map(|process| scratch.record(process))
            .transpose()?;
        Ok(child)
    };
    start().map_err(|error: std::io::Error| failure!("cannot run {}: {error}", program.display()))
}

/// The first of the folders that has this program.
pub(super) fn find_program(
    folders: impl IntoIterator<Item = impl AsRef<Path>>,
    program: &str,
) -> Option<PathBuf> {
    folders
        .into_iter()
        .map(|folder| folder.as_ref().join(program))
        .find(|path| path.is_file())
}
