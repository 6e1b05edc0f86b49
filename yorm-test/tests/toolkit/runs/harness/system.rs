//! Runs programs, signals processes, and waits for what they do.

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// The id of the user `nobody`, and of its group.
pub(crate) const NOBODY: u32 = 65534;

const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// Polls a condition for at most this long, and says whether it came to hold.
pub(crate) fn holds_within(seconds: u64, mut condition: impl FnMut() -> bool) -> bool {
    let started = Instant::now();
    while !condition() {
        if started.elapsed() > Duration::from_secs(seconds) {
            return false;
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    true
}

pub(crate) fn send_signal(process: u32, signal: i32) {
    // SAFETY: `kill` has no conditions.
    unsafe { libc::kill(process.try_into().unwrap(), signal) };
}

/// Runs a program that must succeed, and returns what it printed.
pub(crate) fn stdout_of(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{command:?}: {error}; run scripts/setup all"));

    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {errors}");
    String::from_utf8(output.stdout).unwrap()
}

/// Runs a command of Docker's that must succeed, and returns what it printed.
pub(crate) fn docker(arguments: &[&str]) -> String {
    stdout_of(Command::new("docker").args(arguments))
}

/// A temporary folder that a server's user can enter, with a path short enough for a socket.
pub(super) fn folder_open_to_all() -> TempDir {
    tempfile::Builder::new()
        .prefix("run")
        .permissions(Permissions::from_mode(0o755))
        .tempdir_in("/tmp")
        .unwrap()
}
