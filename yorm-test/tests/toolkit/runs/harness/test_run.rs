//! A test runner that is under way, and assertions on what it printed.

use std::fs;
use std::process::{Child, Command, Stdio};

use tempfile::NamedTempFile;

use super::system::{holds_within, send_signal};

pub(crate) struct TestRun {
    runner: Child,
    /// Gets both of the runner's outputs.
    log: NamedTempFile,
}

impl TestRun {
    pub(crate) fn start(mut command: Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let runner = command
            .stdin(Stdio::null())
            .stdout(log.as_file().try_clone().unwrap())
            .stderr(log.as_file().try_clone().unwrap())
            .spawn()
            .unwrap();
        Self { runner, log }
    }

    pub(crate) fn signal_runner(&self, signal: i32) {
        send_signal(self.runner.id(), signal);
    }

    pub(super) fn has_ended(&mut self) -> bool {
        self.runner.try_wait().unwrap().is_some()
    }

    /// Waits for the runner to exit. Panics if it hangs, or if nextest reports a leaked process.
    pub(crate) fn finish(mut self) -> RunReport {
        let has_ended = holds_within(240, || self.has_ended());
        let text = fs::read_to_string(self.log.path()).unwrap();
        assert!(has_ended, "the run hung:\n{text}");
        assert!(!text.contains("LEAK"), "the run leaked:\n{text}");

        RunReport {
            succeeded: self.runner.wait().unwrap().success(),
            text,
        }
    }
}

/// The result of a run. Each method is an assertion, and they can be chained.
pub(crate) struct RunReport {
    succeeded: bool,
    pub(crate) text: String,
}

impl RunReport {
    #[track_caller]
    pub(crate) fn passed(self) -> Self {
        assert!(self.succeeded, "{}", self.text);
        self
    }

    #[track_caller]
    pub(crate) fn failed(self) -> Self {
        assert!(!self.succeeded, "{}", self.text);
        self
    }

    #[track_caller]
    pub(crate) fn says(self, words: &str) -> Self {
        let text = &self.text;
        assert!(text.contains(words), "`{words}` is missing from:\n{text}");
        self
    }

    #[track_caller]
    pub(crate) fn never_says(self, words: &str) -> Self {
        let text = &self.text;
        assert!(!text.contains(words), "`{words}` is in:\n{text}");
        self
    }
}
