//! Checks on schemas that other people wrote. `scripts/check-data` runs them.

mod models;
mod queries;
mod schema_files;
mod toolkit;

use std::fs;
use std::path::PathBuf;

use yorm::{Engine, Migrations};
use yorm_test::TestDb;

/// An environment variable that `scripts/check-data` sets.
fn variable(name: &str) -> String {
    match std::env::var(name) {
        Ok(value) => value,
        Err(_) => panic!("{name} is not set; run these tests with scripts/check-data"),
    }
}

/// A path in the folder of other people's files.
fn data_path(path: &str) -> PathBuf {
    PathBuf::from(variable("YORM_DATA")).join(path)
}

/// Luis Rocha's Chinook sample database, with its script as the only migration.
async fn chinook(engine: Engine) -> TestDb {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("1_chinook.sql"), chinook_script(engine)).unwrap();

    TestDb::builder()
        .engine(engine)
        .migrations(Migrations::from_dir(folder.path()))
        .create()
        .await
        .unwrap()
}

/// The script without its opening, which drops and creates a database.
fn chinook_script(engine: Engine) -> String {
    let (file, end_of_opening) = match engine {
        Engine::Postgres => ("Chinook_PostgreSql_SerialPKs.sql", "\\c chinook_serial;"),
        Engine::MySql => ("Chinook_MySql.sql", "USE `Chinook`;"),
        _ => ("Chinook_Sqlite.sql", ""),
    };

    let script = fs::read_to_string(data_path("chinook").join(file)).unwrap();
    let (_, rest) = script.split_once(end_of_opening).unwrap();

    rest.to_owned()
}
