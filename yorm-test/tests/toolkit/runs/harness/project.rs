//! One test's own copy of `tests/projects/workspace`.
//!
//! The copy is never compiled. nextest runs the executables of the one that is, and is told that
//! the workspace has moved here.

use std::ffi::OsStr;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::system::{folder_open_to_all, holds_within, send_signal};
use super::test_run::{RunReport, TestRun};
use super::workspace;

/// Under the profile `impatient`, the test `hangs` times out after two seconds.
const NEXTEST_CONFIG: &str = r"
[profile.default]
fail-fast = false
leak-timeout = { period = '2s', result = 'fail' }

[profile.impatient]
slow-timeout = { period = '1s', terminate-after = 1000 }

[[profile.impatient.overrides]]
filter = 'test(hangs)'
slow-timeout = { period = '2s', terminate-after = 1 }
priority = -1
";

/// The test `hangs` writes its database's URL to this file when it begins to hang.
const HANGING_FILE: &str = "hanging";

/// The project's `TMPDIR`. All of its keeper's files go here.
const TEMPORARY_FOLDER: &str = "tmp";

pub(crate) struct SampleProject {
    folder: TempDir,
    variables: Vec<(String, String)>,
}

/// A process that works inside a project's folder.
pub(crate) struct ProjectProcess {
    id: u32,
    pub(crate) command_line: String,
}

impl SampleProject {
    pub(crate) fn new() -> Self {
        workspace::compile();
        let project = Self {
            folder: folder_open_to_all(),
            variables: Vec::new(),
        };

        workspace::copy_to(project.folder.path());
        fs::create_dir(project.path(TEMPORARY_FOLDER)).unwrap();
        project.write(".config/nextest.toml", NEXTEST_CONFIG);
        project
    }

    pub(crate) fn path(&self, relative: &str) -> PathBuf {
        self.folder.path().join(relative)
    }

    pub(crate) fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// Writes `.config/yorm.toml`.
    pub(crate) fn configure(&self, content: impl AsRef<[u8]>) {
        self.write(".config/yorm.toml", content);
    }

    /// Sets an environment variable for all later runs.
    pub(crate) fn set_env(&mut self, name: &str, value: &str) {
        self.variables.push((name.to_owned(), value.to_owned()));
    }

    /// A command that runs in the project, with its variables.
    pub(crate) fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = workspace::command_outside_this_run(program);
        command
            .current_dir(self.folder.path())
            .env("TMPDIR", self.path(TEMPORARY_FOLDER))
            .envs(self.variables.iter().cloned());
        command
    }

    /// Starts nextest on the tests that match a filterset.
    pub(crate) fn start(&self, filter: &str, arguments: &[&str]) -> TestRun {
        let mut command = self.command("cargo-nextest");
        command.args(["nextest", "run", "-E", filter]);
        command.args(["--success-output", "final"]);
        command.args(arguments);

        command.args(["--workspace-remap", "."]);
        command.arg("--binaries-metadata");
        command.arg(workspace::binaries_metadata());
        command.arg("--cargo-metadata");
        command.arg(workspace::cargo_metadata());
        TestRun::start(command)
    }

    /// Runs the tests that match a filterset, and waits for the end.
    pub(crate) fn run(&self, filter: &str) -> RunReport {
        self.start(filter, &[]).finish()
    }

    /// Starts the test `hangs`. Returns once it hangs, with the URL of its database.
    pub(crate) fn start_hanging(&self) -> (TestRun, String) {
        self.wait_until_hanging(self.start("test(=hangs)", &[]))
    }

    /// Waits until a run has reached the test `hangs`, and returns it with that test's URL.
    pub(crate) fn wait_until_hanging(&self, mut run: TestRun) -> (TestRun, String) {
        let file = self.path(HANGING_FILE);
        holds_within(100, || file.exists() || run.has_ended());
        let Ok(url) = fs::read_to_string(&file) else {
            panic!("the test did not start:\n{}", run.finish().text);
        };

        fs::remove_file(file).unwrap();
        (run, url)
    }

    /// The runner, the tests, the keeper and any private server.
    pub(crate) fn processes(&self) -> Vec<ProjectProcess> {
        let entries = fs::read_dir("/proc").unwrap().flatten();
        entries
            .filter_map(|entry| self.process_if_ours(&entry))
            .collect()
    }

    fn process_if_ours(&self, entry: &fs::DirEntry) -> Option<ProjectProcess> {
        let working_folder = fs::read_link(entry.path().join("cwd")).ok()?;
        if !working_folder.starts_with(self.folder.path()) {
            return None;
        }

        let arguments = fs::read_to_string(entry.path().join("cmdline")).ok()?;
        Some(ProjectProcess {
            id: entry.file_name().to_str()?.parse().ok()?,
            command_line: arguments.replace('\0', " "),
        })
    }

    /// The id of the process that has these words in its command line.
    pub(crate) fn process_id(&self, words: &str) -> u32 {
        self.processes()
            .into_iter()
            .find(|process| process.command_line.contains(words))
            .unwrap_or_else(|| panic!("no process has `{words}`"))
            .id
    }

    pub(crate) fn keeper_id(&self) -> u32 {
        self.process_id("--yorm-keeper")
    }

    /// Panics unless, within ten seconds, no process and no temporary file is left.
    pub(crate) fn assert_nothing_is_left(&self) {
        self.assert_nothing_is_left_including(Vec::new);
    }

    /// Like [`Self::assert_nothing_is_left`], and `other_leftovers` must list nothing either.
    pub(crate) fn assert_nothing_is_left_including(
        &self,
        other_leftovers: impl Fn() -> Vec<String>,
    ) {
        let mut leftovers = Vec::new();
        holds_within(10, || {
            leftovers = self.files_and_processes();
            leftovers.extend(other_leftovers());
            leftovers.is_empty()
        });
        assert!(leftovers.is_empty(), "left behind: {leftovers:#?}");
    }

    fn files_and_processes(&self) -> Vec<String> {
        let mut found = Vec::new();
        for entry in fs::read_dir(self.path(TEMPORARY_FOLDER)).unwrap() {
            found.push(entry.unwrap().path().display().to_string());
        }
        for process in self.processes() {
            found.push(process.command_line);
        }
        found
    }
}

impl Drop for SampleProject {
    fn drop(&mut self) {
        for process in self.processes() {
            send_signal(process.id, libc::SIGTERM);
        }
        holds_within(10, || self.processes().is_empty());
    }
}
