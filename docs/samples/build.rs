//! Writes a Rust module for each page of the docs, from its blocks of code.
//!
//! - A `rust` block of items goes into the module as it is.
//! - The `rust` blocks of statements make one test, which runs them in order on the example
//!   application's schema, with a variable `db` at hand.
//! - A `rust,no_run` block of statements is only compiled.
//! - A `sql` block that directly follows a `rust` block must be the SQL that it sent.
//!
//! The tutorial's blocks have a `title`, and are left to `scripts/check-tutorial`.

use std::path::{Path, PathBuf};
use std::{env, fs};

const FOLDERS: [&str; 3] = ["../..", "..", "../testing"];

/// A fenced block of code.
struct Block<'a> {
    language: &'a str,
    code: &'a str,
    /// There is no prose between it and the block before.
    is_adjacent: bool,
}

fn main() {
    println!("cargo:rerun-if-changed=..");
    println!("cargo:rerun-if-changed=../../README.md");

    let mut modules = String::new();
    for folder in FOLDERS {
        for page in pages(folder) {
            modules += &module(&page);
        }
    }

    let out_dir = PathBuf::from(env::var_os("OUT_DIR").unwrap());
    fs::write(out_dir.join("pages.rs"), modules).unwrap();
}

fn pages(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    // Prose and code alternate between the fences.
    let mut parts = page.split("```");
    let mut blocks = Vec::new();

    while let (Some(prose), Some(fenced)) = (parts.next(), parts.next()) {
        let (language, code) = fenced.split_once('\n').unwrap();
        blocks.push(Block {
            language,
            code,
            is_adjacent: prose.trim().is_empty(),
        });
    }
    blocks
}

fn module(page: &Path) -> String {
    let text = fs::read_to_string(page).unwrap();
    let mut items = String::new();
    let mut statements = String::new();
    let mut previous_language = "";

    for block in blocks(&text) {
        let code = block.code;
        match block.language {
            "rust" | "rust,no_run" if syn::parse_file(code).is_ok() => items += code,
            "rust" => statements += &format!("sent.clear();\n{code}"),
            "rust,no_run" => statements += &format!("if false {{\n{code}}}\n"),
            "sql" if block.is_adjacent && previous_language == "rust" => {
                statements += &format!("sent.expect({code:?});\n");
            }
            _ => {}
        }
        previous_language = block.language;
    }

    if !statements.is_empty() {
        items += &test(&statements);
    }

    let stem = page.file_stem().unwrap().to_string_lossy();
    let name = stem.to_lowercase().replace('-', "_");
    format!("mod {name} {{\n{items}}}\n")
}

fn test(statements: &str) -> String {
    format!(
        "#[yorm_test::db]
        async fn the_samples_run(db: yorm::Db) -> Result<(), Box<dyn std::error::Error>> {{
            let sent = crate::SentSql::record(&db);
            {statements}
            Ok(())
        }}
        "
    )
}
