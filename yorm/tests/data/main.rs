//! Checks on schemas that other people wrote. `scripts/check-data` runs them.

mod models;
mod queries;
mod schema_files;
mod toolkit;

use std::path::PathBuf;

use yorm::{Engine, Migrations};
use yorm_test::TestDb;

fn variable(name: &str) -> String {
    std::env::var(name)
        .unwrap_or_else(|_| panic!("{name} is not set; run these tests with scripts/check-data"))
}

fn data(path: &str) -> PathBuf {
    PathBuf::from(variable("YORM_DATA")).join(path)
}

/// Luis Rocha's Chinook sample database, with its script as the only migration.
async fn chinook(engine: Engine) -> TestDb {
    let (file, opening) = match engine {
        Engine::Postgres => ("Chinook_PostgreSql_SerialPKs.sql", "\\c chinook_serial;"),
        Engine::MySql => ("Chinook_MySql.sql", "USE `Chinook`;"),
        _ => ("Chinook_Sqlite.sql", ""),
    };
    let script = std::fs::read_to_string(data("chinook").join(file)).unwrap();
    let folder = tempfile::tempdir().unwrap();
    // The opening drops and creates a database.
    std::fs::write(
        folder.path().join("1_chinook.sql"),
        script.split_once(opening).unwrap().1,
    )
    .unwrap();
    TestDb::builder()
        .engine(engine)
        .migrations(Migrations::from_dir(folder.path()))
        .create()
        .await
        .unwrap()
}
