//! Files that look like migrations, in a layout or a language that is not read.

use yorm::__private::MigrationsExt;
use yorm::{Engine, Migrations, Result};

use crate::{folder, refused};

/// How many at the start of [`FOREIGN`] are in a layout that is read.
const READ_WHEN_ALONE: usize = 4;

const FOREIGN: [&str; 12] = [
    "20260101000000_init/migration.sql",
    "V2__b.sql",
    "U2__b.sql",
    "R__views.sql",
    "2.sql",
    "002.undo.b.sql",
    "2_b/down.sql",
    "20260101000000_users.js",
    "20260101000000_create_users.rb",
    "m20260101_000001_users.rs",
    "postgres/2_b.ts",
    "postgresql/2_b.sql",
];

fn validate(names: &[&str]) -> Result<()> {
    let files: Vec<_> = names.iter().map(|name| (*name, "select 1;")).collect();
    Migrations::from_dir(folder(&files).path()).validate(Engine::Postgres)
}

#[test]
fn another_tools_migration_is_named_alone_or_mixed_in() {
    for name in FOREIGN {
        refused(validate(&["1_a.sql", name]), &[name]);
    }
    for name in &FOREIGN[READ_WHEN_ALONE..] {
        refused(validate(&[name]), &[name]);
    }
}

#[test]
fn the_error_names_ten_and_counts_the_rest() {
    let names = [&FOREIGN[..], &["1_a.sql"]].concat();

    refused(validate(&names), &["2.sql", "V2__b.sql", "and 2 more"]);
}

#[test]
fn a_folder_with_scripts_and_no_migration_is_refused() {
    for name in [
        "versions/ab12_users.py",
        "deploy/users.sql",
        "changelog.xml",
    ] {
        refused(validate(&[name]), &[name, "has no other"]);
    }
}

#[test]
fn harmless_files_may_lie_beside_migrations() -> Result<()> {
    validate(&["README.md", "mod.rs"])?;
    validate(&["1_a/up.sql", "1_a/down.sql", "1_a/notes.sql"])?;
    validate(&[
        "1_a.sql",
        "1_a.js",
        "1_countries.json",
        "archive/0_old.sql",
        "helpers.js",
        "meta/0000_snapshot.json",
        "v1_archive/0_old.sql",
        "v2_notes.sql",
        "views.sql",
    ])
}

#[test]
fn embedding_does_not_hide_another_tools_migration() {
    let migrations = yorm::embed_migrations!("tests/orm/migrations/samples/knex");

    refused(migrations.validate(Engine::Sqlite), &["2_b.js"]);
}

#[test]
fn embedding_does_not_hide_rust_in_an_engines_subfolder() {
    let migrations = yorm::embed_migrations!("tests/orm/migrations/samples/engine_rust");

    refused(migrations.validate(Engine::Sqlite), &["sqlite/2_b.rs"]);
}
