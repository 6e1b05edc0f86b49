//! Copies `tests/projects/workspace`, and compiles it once for all the tests of a run.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::system::stdout_of;

const PACKAGE: &str = env!("CARGO_MANIFEST_DIR");
const REPOSITORY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
const TARGET_TMPDIR: &str = env!("CARGO_TARGET_TMPDIR");

/// Variables whose names begin like this describe the outer run, or choose its server.
const OUTER_RUN_VARIABLES: &[&str] = &[
    "NEXTEST",
    "__NEXTEST",
    "YORM_",
    "DATABASE_URL",
    "CARGO_PKG",
    "CARGO_MANIFEST",
];

/// Compiles the workspace, unless another test of this run has. Tests that come meanwhile wait.
pub(crate) fn compile() {
    let folder = compiled_copy();
    fs::create_dir_all(&folder).unwrap();
    let lock = File::create(folder.join("lock")).unwrap();
    lock.lock().unwrap();

    let this_run =
        std::env::var("NEXTEST_RUN_ID").unwrap_or_else(|_| std::process::id().to_string());
    let last_run_file = folder.join("run");
    if has_content(&last_run_file, &this_run) {
        return;
    }

    copy_to(&folder);
    let lock_file = Path::new(REPOSITORY).join("Cargo.lock");
    fs::copy(lock_file, folder.join("Cargo.lock")).unwrap();

    let binaries = stdout_of(
        cargo()
            .args(["nextest", "list", "--lib", "--tests"])
            .args(["--list-type", "binaries-only"])
            .args(["--message-format", "json"]),
    );
    fs::write(binaries_metadata(), binaries).unwrap();

    let packages = stdout_of(cargo().args(["metadata", "--format-version", "1", "--no-deps"]));
    fs::write(cargo_metadata(), packages).unwrap();

    fs::write(last_run_file, this_run).unwrap();
}

/// Cargo, in the copy that is compiled. It shares this repository's compiled dependencies.
pub(crate) fn cargo() -> Command {
    let target = Path::new(TARGET_TMPDIR).parent().unwrap();
    let mut command = command_outside_this_run("cargo");
    command.current_dir(compiled_copy());
    command.env("CARGO_TARGET_DIR", target);
    command
}

/// The executable of `api/tests/suite.rs`.
pub(crate) fn suite_executable() -> String {
    let json = fs::read(binaries_metadata()).unwrap();
    let binaries: serde_json::Value = serde_json::from_slice(&json).unwrap();
    let path = &binaries["rust-binaries"]["api::suite"]["binary-path"];
    path.as_str().unwrap().to_owned()
}

/// With this file and [`cargo_metadata`], nextest runs the compiled tests without cargo.
pub(super) fn binaries_metadata() -> PathBuf {
    compiled_copy().join("binaries.json")
}

pub(super) fn cargo_metadata() -> PathBuf {
    compiled_copy().join("metadata.json")
}

/// A command that knows nothing of the run that this test is part of.
pub(super) fn command_outside_this_run(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars() {
        let is_of_outer_run = OUTER_RUN_VARIABLES
            .iter()
            .any(|prefix| name.starts_with(prefix));
        if is_of_outer_run {
            command.env_remove(name);
        }
    }

    command.env("RUST_BACKTRACE", "0");
    command.env("CARGO_TERM_COLOR", "never");
    command
}

/// Copies the workspace, and gives its package `api` migrations that run on every engine.
pub(super) fn copy_to(root: &Path) {
    let tests = Path::new(PACKAGE).join("tests");
    copy_tree(&tests.join("projects/workspace"), root);
    copy_tree(
        &tests.join("toolkit/schemas/portable"),
        &root.join("api/migrations"),
    );
}

fn compiled_copy() -> PathBuf {
    Path::new(TARGET_TMPDIR).join("workspace")
}

fn copy_tree(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        for entry in fs::read_dir(from).unwrap() {
            let entry = entry.unwrap();
            copy_tree(&entry.path(), &to.join(entry.file_name()));
        }
        return;
    }

    // The manifest's relative paths to this repository would be wrong in the copy.
    let text = fs::read_to_string(from)
        .unwrap()
        .replace("path = \"../../../..", &format!("path = \"{REPOSITORY}"));
    // Writing the same text again would make cargo rebuild.
    if !has_content(to, &text) {
        fs::write(to, text).unwrap();
    }
}

fn has_content(file: &Path, text: &str) -> bool {
    fs::read_to_string(file).is_ok_and(|content| content == text)
}
