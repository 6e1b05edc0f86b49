//! Runs one suite under nextest, and notes its time and its keeper's memory.

use std::fs::{self, File};
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::Result;
use crate::suite::{Suite, project};

/// One row of a table: a suite, how it is run, and what its runs have measured.
pub struct Row {
    pub label: String,
    pub suite: Suite,
    pub server_url: String,
    pub cargo_flags: &'static [&'static str],
    /// The time in nextest's summary, for each run.
    pub seconds: Vec<f64>,
    /// The most memory that the keeper had of its own.
    pub keeper_kb: u64,
}

impl Row {
    pub fn new(label: &str, suite: Suite, server_url: &str) -> Self {
        Self {
            label: label.to_owned(),
            suite,
            server_url: server_url.to_owned(),
            cargo_flags: &[],
            seconds: Vec::new(),
            keeper_kb: 0,
        }
    }

    pub fn measure(&mut self, shared_url: &str) -> Result<()> {
        let log_path = project().join("log");
        let mut nextest = Command::new("cargo")
            .current_dir(project())
            .env("CARGO_TARGET_DIR", project().join(".."))
            .env("SHARED_URL", shared_url)
            .env("DATABASE_URL", &self.server_url)
            .args(["nextest", "run", "--status-level", "fail"])
            .args(["--test", &self.suite.name()])
            .args(self.cargo_flags)
            .stdout(Stdio::null())
            .stderr(File::create(&log_path)?)
            .spawn()?;

        while nextest.try_wait()?.is_none() {
            sleep(Duration::from_millis(500));
            self.keeper_kb = self.keeper_kb.max(keeper_kb(&self.suite).unwrap_or(0));
        }

        let has_passed = nextest.wait()?.success();
        let log = fs::read_to_string(log_path)?;
        match summary_seconds(&log) {
            Some(seconds) if has_passed => self.seconds.push(seconds),
            _ => return Err(log.into()),
        }

        // The keeper's teardown is not charged to the next row.
        while keeper_kb(&self.suite).is_some() {
            sleep(Duration::from_millis(50));
        }
        Ok(())
    }
}

/// Reads the time from a line such as `Summary [   5.910s] 500 tests run`.
fn summary_seconds(log: &str) -> Option<f64> {
    let (_, summary) = log.split_once("Summary [")?;
    let (seconds, _) = summary.split_once('s')?;
    seconds.trim().parse().ok()
}

/// The anonymous resident memory of a suite's keeper, if it is running.
fn keeper_kb(suite: &Suite) -> Option<u64> {
    let keeper = fs::read_dir("/proc").ok()?.flatten().find(|process| {
        let command = fs::read_to_string(process.path().join("cmdline")).unwrap_or_default();
        command.contains("--yorm-keeper") && command.contains(&suite.name())
    })?;

    let status = fs::read_to_string(keeper.path().join("status")).ok()?;
    let (_, memory) = status.split_once("RssAnon:")?;
    memory.split_whitespace().next()?.parse().ok()
}
