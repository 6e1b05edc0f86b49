//! Writes a module for each page, from its blocks of Rust.
//!
//! A block of items goes in as it is. The blocks of statements make one test, which runs them in
//! order on the example's schema, with `db` at hand. Those marked `rust,no_run` are only compiled.
//! A block of SQL that directly follows one must be what it sent.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn pages(folder: &str) -> impl Iterator<Item = PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "md"))
}

fn module(page: &Path) -> String {
    let text = fs::read_to_string(page).unwrap();
    let parts: Vec<_> = text.split("```").collect();
    let (mut items, mut statements) = (String::new(), String::new());
    for index in (1..parts.len()).step_by(2) {
        match parts[index].split_once('\n').unwrap() {
            ("rust" | "rust,no_run", code) if syn::parse_file(code).is_ok() => items += code,
            ("rust", code) => write!(statements, "sent.clear();\n{code}").unwrap(),
            ("rust,no_run", code) => write!(statements, "if false {{\n{code}}}\n").unwrap(),
            ("sql", sql)
                if index > 2
                    && parts[index - 1].trim().is_empty()
                    && parts[index - 2].starts_with("rust\n") =>
            {
                writeln!(statements, "sent.expect({sql:?});").unwrap()
            }
            _ => {}
        }
    }
    if !statements.is_empty() {
        items += "#[yorm_test::db]\nasync fn the_samples_run(db: yorm::Db) -> Result<(), Box<dyn std::error::Error>> {\n";
        write!(
            items,
            "let sent = crate::Sent::by(&db);\n{statements}Ok(())\n}}\n"
        )
        .unwrap();
    }
    let name = page
        .file_stem()
        .unwrap()
        .to_string_lossy()
        .to_lowercase()
        .replace('-', "_");
    format!("mod {name} {{\n{items}}}\n")
}

fn main() {
    println!("cargo:rerun-if-changed=..\ncargo:rerun-if-changed=../../README.md");
    let modules: String = pages("../..")
        .chain(pages(".."))
        .chain(pages("../testing"))
        .map(|page| module(&page))
        .collect();
    fs::write(
        Path::new(&env::var_os("OUT_DIR").unwrap()).join("pages.rs"),
        modules,
    )
    .unwrap();
}
