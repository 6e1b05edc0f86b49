//! Writes and builds the cargo project whose tests are timed.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use yorm::Engine;

use crate::row::{Binary, Row};
use crate::{Result, source};

const MANIFEST: &str = "[workspace]
[profile.dev]
debug = false
[package]
name = 'suites'
edition = '2024'
[features]
default = ['sqlx/mysql', 'sqlx/sqlite', 'yorm/default', 'yorm-test/default']
[dependencies]
sqlx = { version = '0.9.1', features = ['runtime-tokio', 'postgres'] }
tokio = { version = '1', features = ['macros', 'time'] }
yorm = { path = 'HERE/../../yorm', default-features = false }
yorm-test = { path = 'HERE/../../yorm-test', default-features = false, features = ['postgres'] }
";

const CARGO_METADATA: &str = "metadata.json";

/// The binaries that this run has built.
#[derive(Default)]
pub struct Builds {
    names: Vec<String>,
}

impl Builds {
    /// Builds what the rows need, with one call of cargo for each set of features.
    pub fn prepare(&mut self, engine: Engine, rows: &[&Row]) -> Result<()> {
        if self.names.is_empty() {
            write_common_files()?;
        }

        for is_light in [false, true] {
            let mut names = Vec::new();
            for row in rows.iter().filter(|row| row.binary.is_light() == is_light) {
                let name = row.binary.name(engine);
                if !self.names.contains(&name) {
                    write_binary(engine, row.binary)?;
                    self.names.push(name.clone());
                    names.push(name);
                }
            }
            if !names.is_empty() {
                build(&names, is_light)?;
            }
        }
        Ok(())
    }
}

pub fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/suites")
}

/// The command that runs a row's tests. It is told where their binary is, and so builds nothing.
pub fn nextest(engine: Engine, row: &Row) -> Command {
    let name = row.binary.name(engine);
    let filter = format!("binary(={name}) & test(/^{}::/)", row.module);

    let mut command = cargo();
    command.args(["nextest", "run", "--filterset", &filter]);
    command.args(["--status-level", "pass", "--color", "never"]);
    command.args(["--cargo-metadata", CARGO_METADATA]);
    command.args(["--binaries-metadata", &format!("{name}.json")]);
    command
}

fn write_common_files() -> Result<()> {
    let manifest = MANIFEST.replace("HERE", env!("CARGO_MANIFEST_DIR"));
    write("Cargo.toml", &manifest)?;
    write("Cargo.lock", include_str!("../../Cargo.lock"))?;
    write("src/lib.rs", "")?;
    write("tests/fixtures/rows.sql", &source::fixture())
}

fn write_binary(engine: Engine, binary: Binary) -> Result<()> {
    for row in source::modules_of(engine, binary) {
        let folder = source::migrations_folder(engine, row.tables);
        for table in 0..row.tables {
            let [create, extend] = source::migrations_of_table(engine, table);
            write(&format!("{folder}/{}_create.sql", 2 * table + 1), &create)?;
            write(&format!("{folder}/{}_extend.sql", 2 * table + 2), &extend)?;
        }
    }

    let file = format!("tests/{}.rs", binary.name(engine));
    write(&file, &source::binary(engine, binary))
}

fn build(names: &[String], is_light: bool) -> Result<()> {
    let mut list = cargo();
    list.args(["nextest", "list", "--list-type", "binaries-only"]);
    list.args(["--message-format", "json"]);
    if is_light {
        list.arg("--no-default-features");
    }
    for name in names {
        list.args(["--test", name]);
    }

    let binaries = output_of(&mut list)?;
    for name in names {
        write(&format!("{name}.json"), &binaries)?;
    }

    let packages = output_of(cargo().args(["metadata", "--format-version", "1", "--no-deps"]))?;
    write(CARGO_METADATA, &packages)
}

/// Cargo in the project. It shares the benchmark's own compiled dependencies.
fn cargo() -> Command {
    let target = std::env::var_os("CARGO_TARGET_DIR").map(PathBuf::from);
    let target = target.and_then(|target| target.canonicalize().ok());

    let mut command = Command::new("cargo");
    // `cargo run` sets these, and build scripts that watch them would run again.
    for (name, _) in std::env::vars() {
        if name.starts_with("CARGO_PKG") || name.starts_with("CARGO_MANIFEST") {
            command.env_remove(name);
        }
    }
    command.current_dir(folder());
    command.env("CARGO_TARGET_DIR", target.unwrap_or(folder().join("..")));
    command
}

fn output_of(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        return Err(format!("{command:?} failed").into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Writes a file of the project. One that is the same is left alone, so that cargo does not build
/// it again.
fn write(name: &str, text: &str) -> Result<()> {
    let path = folder().join(name);
    if fs::read_to_string(&path).is_ok_and(|known| known == text) {
        return Ok(());
    }

    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    Ok(fs::write(path, text)?)
}
