//! Schema files on db-kit's own examples, and on Chinook.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use yorm::{Db, Engine, Migrations, Result, SchemaFile, row};
use yorm_test::TestDb;

use crate::{chinook, data_path};

async fn inspect(test: &TestDb) -> Result<SchemaFile> {
    Ok(test.db().schema().inspect().await?.into())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn db_kits_examples_follow_one_another(db: Db) -> Result<()> {
    for (name, table_count) in [("single", 1), ("relations", 2), ("relations-many", 4)] {
        let file = SchemaFile::read(data_path(&format!("db-kit/schema-{name}.yml")), None)?;

        db.plan(&file).await?.allow_data_loss().apply().await?;
        db.table("User").insert(row! { "email" => name }).await?;

        assert!(db.plan(&file).await?.is_empty());
        assert_eq!(db.schema().inspect().await?.tables.len(), table_count);
    }

    assert_eq!(db.table("User").count().await?, 3);
    Ok(())
}

/// What a dump must keep, as sorted lines: all but the names of keys, and what it says that it has
/// left out.
fn outline(file: &SchemaFile) -> Vec<String> {
    let mut lines = Vec::new();

    for table in &file.schema().tables {
        let name = &table.name;

        for column in &table.columns {
            lines.push(format!(
                "{name} {} {:?} {} {}",
                column.name, column.kind, column.nullable, column.auto_increment
            ));
        }
        for index in &table.indexes {
            lines.push(format!("{name} {} {:?}", index.name, index.columns));
        }
        for key in &table.foreign_keys {
            lines.push(format!(
                "{name} {:?} {} {:?}",
                key.columns, key.table, key.references
            ));
        }
        lines.push(format!("{name} {:?}", table.key()));
    }

    lines.sort();
    lines
}

#[tokio::test]
async fn a_dump_of_chinook_makes_chinook_again() -> Result<()> {
    for &engine in Engine::ALL {
        let source = chinook(engine).await;
        let original = inspect(&source).await?;
        let dumped = SchemaFile::parse("dump.json", &original.dump(engine).text, None)?;
        assert!(source.db().plan(&dumped).await?.is_empty(), "{engine}");

        let copy = TestDb::builder()
            .engine(engine)
            .migrations(Migrations::none())
            .create()
            .await?;
        copy.db().plan(&dumped).await?.apply().await?;

        // As in Knex, a decimal is declared as `float` on SQLite, which stores the two alike.
        let mut expected = outline(&original);
        if engine == Engine::Sqlite {
            for line in &mut expected {
                *line = line.replace("Decimal(Some((10, 2)))", "Double(None)");
            }
        }

        let made = outline(&inspect(&copy).await?);
        assert!(made.len() > 90, "{engine}");
        for (made, expected) in made.iter().zip(&expected) {
            assert_eq!(made, expected, "{engine}");
        }
        assert_eq!(made.len(), expected.len(), "{engine}");
    }

    Ok(())
}

/// Prints the same report through each engine's models, which are in a module named for it.
const PROGRAM: &str = r#"
macro_rules! report_through {
    ($models:ident) => {
        mod $models;

        impl $models::Artist {
            async fn report(url: String) -> yorm::Result<()> {
                use yorm::prelude::*;
                use $models::*;

                let db = Db::connect(&url).await?;

                let tracks = Album::TRACKS.with(Track::PLAYLISTS).with(Track::GENRE);
                let albums = Artist::ALBUMS.with(tracks);
                let artist = Artist::on(&db).with(albums).find_or_fail(1).await?;

                let mut track_count = 0;
                let mut list_count: u64 = 0;
                for album in artist.albums.get()?.iter() {
                    for track in album.tracks.get()? {
                        track_count += 1;
                        list_count += track.playlists.count().unwrap();
                    }
                }

                let customer = Invoice::CUSTOMER.with(Customer::SUPPORT_REP);
                let invoice = Invoice::on(&db).with(customer).find_or_fail(1).await?;
                let agent = invoice.customer.get()?.unwrap().support_rep.get()?.unwrap();

                let name = artist.name.as_ref().unwrap();
                let total = invoice.total;
                println!("{name} {track_count} {list_count} {total} {}", agent.last_name);
                Ok(())
            }
        }
    };
}

report_through!(postgres);
report_through!(mysql);
report_through!(sqlite);

fn url(engine: &str) -> String {
    std::env::var(engine).unwrap()
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> yorm::Result<()> {
    postgres::Artist::report(url("postgres")).await?;
    mysql::Artist::report(url("mysql")).await?;
    sqlite::Artist::report(url("sqlite")).await
}
"#;

const PACKAGE: &str = r#"
[package]
name = "chinook"
edition = "2024"

[dependencies]
axum.workspace = true
sqlx.workspace = true
tokio.workspace = true
yorm.workspace = true
yorm-test.workspace = true
"#;

/// Writes a cargo project with [`PROGRAM`] and without its models, and returns its folder.
fn create_project() -> PathBuf {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("chinook");

    // It has the dependencies of the other throwaway project, so they are compiled once for both.
    let workspace = include_str!("../../../yorm-test/tests/projects/workspace/Cargo.toml")
        .replace("../../../..", &repository.to_string_lossy())
        .replace(r#""api", "billing""#, "");

    fs::create_dir_all(project.join("src")).unwrap();
    fs::write(project.join("Cargo.toml"), workspace + PACKAGE).unwrap();
    fs::copy(repository.join("Cargo.lock"), project.join("Cargo.lock")).unwrap();
    fs::write(project.join("src/main.rs"), PROGRAM).unwrap();

    project
}

#[tokio::test]
async fn the_models_that_are_written_for_chinook_compile_and_query_it() -> Result<()> {
    let project = create_project();
    let target_folder = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();

    let mut cargo = Command::new("cargo");
    cargo
        .arg("run")
        .current_dir(&project)
        .env("CARGO_TARGET_DIR", target_folder);

    // Cargo sets these for this test, and build scripts that watch them would run again.
    for (name, _) in std::env::vars() {
        if name.starts_with("CARGO_PKG") || name.starts_with("CARGO_MANIFEST") {
            cargo.env_remove(name);
        }
    }

    // The databases must live until the program has run.
    let mut databases = Vec::new();
    for &engine in Engine::ALL {
        let test = chinook(engine).await;
        let models = inspect(&test).await?.models();

        fs::write(project.join(format!("src/{}.rs", engine.key())), models).unwrap();
        cargo.env(engine.key(), test.url());
        databases.push(test);
    }

    let output = cargo.output().unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "AC/DC 18 37 1.98 Johnson\n".repeat(3),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(())
}
