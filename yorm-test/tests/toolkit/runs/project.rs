//! A throwaway copy of `tests/projects/workspace`. It is compiled once, and nextest is told that it moved.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use super::{open_folder, output, signal, within};

const PACKAGE: &str = env!("CARGO_MANIFEST_DIR");
const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

/// Writes only the files that differ, so that cargo rebuilds nothing for no reason.
fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        fs::read_dir(from)
            .unwrap()
            .map(Result::unwrap)
            .for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())));
        return;
    }
    let text = fs::read_to_string(from)
        .unwrap()
        .replace("path = \"../../../..", &format!("path = \"{ROOT}"));
    if fs::read_to_string(to).ok().as_ref() != Some(&text) {
        fs::write(to, text).unwrap();
    }
}

fn lay_out(root: &Path) {
    copy(&Path::new(PACKAGE).join("tests/projects/workspace"), root);
    copy(
        &Path::new(PACKAGE).join("tests/toolkit/schemas/portable"),
        &root.join("api/migrations"),
    );
}

/// A command that knows nothing of the run that this test is part of.
pub(crate) fn outsider(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    let is_inherited = |name: &String| {
        [
            "NEXTEST",
            "__NEXTEST",
            "YORM_",
            "DATABASE_URL",
            "CARGO_PKG",
            "CARGO_MANIFEST",
        ]
        .iter()
        .any(|start| name.starts_with(start))
    };
    for name in std::env::vars().map(|(name, _)| name).filter(is_inherited) {
        command.env_remove(name);
    }
    command
        .env("RUST_BACKTRACE", "0")
        .env("CARGO_TERM_COLOR", "never");
    command
}

/// Cargo, in the copy that is compiled. It shares this workspace's compiled dependencies.
pub(crate) fn cargo() -> Command {
    let mut command = outsider("cargo");
    command.current_dir(compiled()).env(
        "CARGO_TARGET_DIR",
        Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap(),
    );
    command
}

fn compiled() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("workspace")
}

/// Compiles the project, once in a run.
pub(crate) fn compile() {
    fs::create_dir_all(compiled()).unwrap();
    let lock = File::create(compiled().join("lock")).unwrap();
    lock.lock().unwrap();
    let run = std::env::var("NEXTEST_RUN_ID").unwrap_or_else(|_| std::process::id().to_string());
    if fs::read_to_string(compiled().join("run")).ok().as_ref() != Some(&run) {
        lay_out(&compiled());
        fs::copy(
            Path::new(ROOT).join("Cargo.lock"),
            compiled().join("Cargo.lock"),
        )
        .unwrap();
        let binaries = output(cargo().args([
            "nextest",
            "list",
            "--lib",
            "--tests",
            "--list-type",
            "binaries-only",
            "--message-format",
            "json",
        ]));
        fs::write(compiled().join("binaries.json"), binaries).unwrap();
        fs::write(
            compiled().join("metadata.json"),
            output(cargo().args(["metadata", "--format-version", "1", "--no-deps"])),
        )
        .unwrap();
        fs::write(compiled().join("run"), run).unwrap();
    }
}

pub(super) struct Project {
    folder: tempfile::TempDir,
    variables: Vec<(String, String)>,
}

pub(super) struct Run {
    pub(super) child: Child,
    log: tempfile::NamedTempFile,
}

pub(super) struct Report {
    passed: bool,
    pub(super) text: String,
}

impl Project {
    pub(super) fn new() -> Self {
        compile();
        let project = Self {
            folder: open_folder(),
            variables: Vec::new(),
        };
        lay_out(project.folder.path());
        fs::create_dir(project.path("tmp")).unwrap();
        let profiles = "[profile.default]\nfail-fast = false\nleak-timeout = { period = '2s', result = 'fail' }\n\
            [profile.impatient]\nslow-timeout = { period = '1s', terminate-after = 1000 }\n\
            [[profile.impatient.overrides]]\nfilter = 'test(hangs)'\nslow-timeout = { period = '2s', terminate-after = 1 }\npriority = -1\n";
        project.write(".config/nextest.toml", profiles);
        project
    }

    pub(super) fn path(&self, relative: &str) -> PathBuf {
        self.folder.path().join(relative)
    }

    pub(super) fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(relative).parent().unwrap()).unwrap();
        fs::write(self.path(relative), content).unwrap();
    }

    pub(super) fn set(&mut self, name: &str, value: &str) -> &mut Self {
        self.variables.push((name.to_owned(), value.to_owned()));
        self
    }

    pub(super) fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = outsider(program);
        command
            .current_dir(self.folder.path())
            .env("TMPDIR", self.path("tmp"))
            .envs(self.variables.iter().cloned());
        command
    }

    pub(super) fn start(&self, filter: &str, arguments: &[&str]) -> Run {
        let mut command = self.command("cargo-nextest");
        command
            .args([
                "nextest",
                "run",
                "--success-output",
                "final",
                "--workspace-remap",
                ".",
                "-E",
                filter,
            ])
            .args(arguments);
        command
            .arg("--binaries-metadata")
            .arg(compiled().join("binaries.json"))
            .arg("--cargo-metadata")
            .arg(compiled().join("metadata.json"));
        Run::of(command)
    }

    pub(super) fn run(&self, filter: &str) -> Report {
        self.start(filter, &[]).finish()
    }

    /// Starts a run, and gives the URL of its database once its test is under way.
    pub(super) fn start_hanging(&self) -> (Run, String) {
        self.until_hanging(self.start("test(=hangs)", &[]))
    }

    pub(super) fn until_hanging(&self, mut run: Run) -> (Run, String) {
        if !within(100, || {
            self.path("hanging").exists() || run.child.try_wait().unwrap().is_some()
        }) || !self.path("hanging").exists()
        {
            panic!("the test did not start:\n{}", run.finish().text);
        }
        let url = fs::read_to_string(self.path("hanging")).unwrap();
        fs::remove_file(self.path("hanging")).unwrap();
        (run, url)
    }

    /// The executable of `api/tests/suite.rs`.
    pub(super) fn executable() -> String {
        let binaries: serde_json::Value =
            serde_json::from_slice(&fs::read(compiled().join("binaries.json")).unwrap()).unwrap();
        binaries["rust-binaries"]["api::suite"]["binary-path"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    /// The id and the command line of each process that works inside the project's folder.
    pub(super) fn processes(&self) -> Vec<(u32, String)> {
        let describe = |entry: fs::DirEntry| {
            fs::read_link(entry.path().join("cwd"))
                .ok()
                .filter(|folder| folder.starts_with(self.folder.path()))?;
            Some((
                entry.file_name().to_str()?.parse().ok()?,
                fs::read_to_string(entry.path().join("cmdline"))
                    .ok()?
                    .replace('\0', " "),
            ))
        };
        fs::read_dir("/proc")
            .unwrap()
            .flatten()
            .filter_map(describe)
            .collect()
    }

    pub(super) fn process(&self, words: &str) -> u32 {
        self.processes()
            .into_iter()
            .find(|(_, line)| line.contains(words))
            .unwrap_or_else(|| panic!("no process has `{words}`"))
            .0
    }

    /// Fails unless, within ten seconds, no process and no file is left, and `more` lists nothing.
    pub(super) fn assert_tidy(&self, more: impl Fn() -> Vec<String>) {
        let litter = || {
            let files = fs::read_dir(self.path("tmp"))
                .unwrap()
                .map(|entry| entry.unwrap().path().display().to_string());
            files
                .chain(self.processes().into_iter().map(|(_, line)| line))
                .chain(more())
                .collect::<Vec<_>>()
        };
        assert!(
            within(10, || litter().is_empty()),
            "left behind: {:#?}",
            litter()
        );
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        self.processes()
            .into_iter()
            .for_each(|(id, _)| signal(id, libc::SIGTERM));
        within(10, || self.processes().is_empty());
    }
}

impl Run {
    pub(super) fn of(mut command: Command) -> Self {
        let log = tempfile::NamedTempFile::new().unwrap();
        let file = || log.as_file().try_clone().unwrap();
        Self {
            child: command
                .stdin(std::process::Stdio::null())
                .stdout(file())
                .stderr(file())
                .spawn()
                .unwrap(),
            log,
        }
    }

    pub(super) fn finish(mut self) -> Report {
        let ended = within(240, || self.child.try_wait().unwrap().is_some());
        let text = fs::read_to_string(self.log.path()).unwrap();
        assert!(
            ended && !text.contains("LEAK"),
            "the run hung or leaked:\n{text}"
        );
        Report {
            passed: self.child.wait().unwrap().success(),
            text,
        }
    }
}

impl Report {
    #[track_caller]
    pub(super) fn passed(self) -> Self {
        assert!(self.passed, "{}", self.text);
        self
    }

    #[track_caller]
    pub(super) fn failed(self) -> Self {
        assert!(!self.passed, "{}", self.text);
        self
    }

    #[track_caller]
    pub(super) fn says(self, words: &str) -> Self {
        assert!(
            self.text.contains(words),
            "`{words}` is missing from:\n{}",
            self.text
        );
        self
    }

    #[track_caller]
    pub(super) fn never_says(self, words: &str) -> Self {
        assert!(
            !self.text.contains(words),
            "`{words}` is in:\n{}",
            self.text
        );
        self
    }
}
