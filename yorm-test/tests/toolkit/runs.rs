//! Whole runs of real nextest on throwaway projects, and what they leave behind.

mod compiling;
mod configuration;
mod everywhere;
mod failures;
mod project;
mod server;
mod shared_servers;

use std::time::{Duration, Instant};

/// Polls until a condition holds, and says whether it came to.
fn within(seconds: u64, mut holds: impl FnMut() -> bool) -> bool {
    let started = Instant::now();
    while !holds() {
        if started.elapsed() > Duration::from_secs(seconds) {
            return false;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    true
}

fn signal(id: u32, signal: i32) {
    // SAFETY: `kill` has no conditions.
    unsafe { libc::kill(id.try_into().unwrap(), signal) };
}

/// Runs a program that must succeed, and gives what it printed.
fn output(command: &mut std::process::Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{command:?}: {error}; run scripts/setup all"));
    assert!(
        output.status.success(),
        "{command:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// A temporary folder with a short path, which a server's user can enter.
fn open_folder() -> tempfile::TempDir {
    let mode = std::os::unix::fs::PermissionsExt::from_mode(0o755);
    tempfile::Builder::new()
        .prefix("run")
        .permissions(mode)
        .tempdir_in("/tmp")
        .unwrap()
}
