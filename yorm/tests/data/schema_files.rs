//! Schema files on db-kit's own examples, and on Chinook.

use std::fs;
use std::path::Path;
use std::process::Command;

use yorm::schema::Schema;
use yorm::{Db, Engine, Migrations, Result, SchemaFile};
use yorm_test::TestDb;

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn db_kits_examples_follow_one_another(db: Db) -> Result<()> {
    for (name, tables) in [("single", 1), ("relations", 2), ("relations-many", 4)] {
        let file = SchemaFile::read(crate::data(&format!("db-kit/schema-{name}.yml")), None)?;
        db.plan(&file).await?.allow_data_loss().apply().await?;
        db.table("User")
            .insert(yorm::row! { "email" => name })
            .await?;
        assert!(db.plan(&file).await?.is_empty());
        assert_eq!(db.schema().inspect().await?.tables.len(), tables);
    }
    assert_eq!(db.table("User").count().await?, 3);
    Ok(())
}

/// What a dump must keep: all but the names of keys, and what it says that it has left out.
fn outline(schema: Schema) -> Vec<String> {
    let mut lines = Vec::new();
    for table in &SchemaFile::from(schema).schema().tables {
        let name = &table.name;
        lines.extend(table.columns.iter().map(|column| {
            format!(
                "{name} {} {:?} {} {}",
                column.name, column.kind, column.nullable, column.auto_increment
            )
        }));
        lines.extend(
            table
                .indexes
                .iter()
                .map(|index| format!("{name} {} {:?}", index.name, index.columns)),
        );
        lines.extend(table.foreign_keys.iter().map(|key| {
            format!(
                "{name} {:?} {} {:?}",
                key.columns, key.table, key.references
            )
        }));
        lines.push(format!("{name} {:?}", table.key()));
    }
    lines.sort();
    lines
}

#[tokio::test]
async fn a_dump_of_chinook_makes_chinook_again() -> Result<()> {
    for engine in Engine::ALL {
        let original = crate::chinook(*engine)
            .await
            .db()
            .schema()
            .inspect()
            .await?;
        let dump = SchemaFile::from(original.clone()).dump(*engine);
        let empty = TestDb::builder()
            .engine(*engine)
            .migrations(Migrations::none())
            .create()
            .await?;
        empty
            .db()
            .plan(&SchemaFile::parse("dump.json", &dump.text, None)?)
            .await?
            .apply()
            .await?;
        let (made, mut wanted) = (
            outline(empty.db().schema().inspect().await?),
            outline(original),
        );
        // As in Knex, a decimal is declared as `float` on SQLite, which stores the two alike.
        for line in wanted.iter_mut().filter(|_| *engine == Engine::Sqlite) {
            *line = line.replace("Decimal(Some((10, 2)))", "Double(None)");
        }
        assert!(
            made.len() > 90 && made == wanted,
            "{engine}: {:?}",
            made.iter().zip(&wanted).find(|(a, b)| a != b)
        );
    }
    Ok(())
}

const PROGRAM: &str = r#"
macro_rules! query { ($models:ident) => { mod $models; impl $models::Artist {
    async fn report(url: String) -> yorm::Result<()> {
        use {yorm::prelude::*, $models::*};
        let db = Db::connect(&url).await?;
        let tracks = Album::TRACKS.with(Track::PLAYLISTS).with(Track::GENRE);
        let artist = Artist::on(&db).with(Artist::ALBUMS.with(tracks)).find_or_fail(1).await?;
        let tracks: Vec<_> = artist.albums.get()?.iter().flat_map(|album| album.tracks.get().unwrap()).collect();
        let lists: u64 = tracks.iter().map(|track| track.playlists.count().unwrap()).sum();
        let invoice = Invoice::on(&db).with(Invoice::CUSTOMER.with(Customer::SUPPORT_REP)).find_or_fail(1).await?;
        let agent = invoice.customer.get()?.unwrap().support_rep.get()?.unwrap();
        println!("{} {} {lists} {} {}", artist.name.as_ref().unwrap(), tracks.len(), invoice.total, agent.last_name);
        Ok(())
    }
} } }
query!(postgres);
query!(mysql);
query!(sqlite);

#[tokio::main(flavor = "current_thread")]
async fn main() -> yorm::Result<()> {
    let url = |name| std::env::var(name).unwrap();
    postgres::Artist::report(url("postgres")).await?;
    mysql::Artist::report(url("mysql")).await?;
    sqlite::Artist::report(url("sqlite")).await
}
"#;

#[tokio::test]
async fn the_models_that_are_written_for_chinook_compile_and_query_it() -> Result<()> {
    let (root, temporary) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap(),
        Path::new(env!("CARGO_TARGET_TMPDIR")),
    );
    let project = temporary.join("chinook");
    fs::create_dir_all(project.join("src")).unwrap();
    // With the dependencies of the other throwaway project, they are compiled once for both.
    let workspace = include_str!("../../../yorm-test/tests/projects/workspace/Cargo.toml")
        .replace("../../../..", &root.to_string_lossy())
        .replace(r#""api", "billing""#, "");
    let dependencies = ["sqlx", "tokio", "yorm", "yorm-test"]
        .map(|name| format!("{name}.workspace = true\n"))
        .concat();
    fs::write(
        project.join("Cargo.toml"),
        format!("{workspace}[package]\nname = 'chinook'\nedition = '2024'\n[dependencies]\n{dependencies}"),
    )
    .unwrap();
    fs::copy(root.join("Cargo.lock"), project.join("Cargo.lock")).unwrap();
    fs::write(project.join("src/main.rs"), PROGRAM).unwrap();
    let (mut cargo, mut held) = (Command::new("cargo"), Vec::new());
    for engine in Engine::ALL {
        let test = crate::chinook(*engine).await;
        fs::write(
            project.join(format!("src/{}.rs", engine.key())),
            SchemaFile::from(test.db().schema().inspect().await?).models(),
        )
        .unwrap();
        cargo.env(engine.key(), test.url());
        held.push(test);
    }
    let output = cargo
        .arg("run")
        .current_dir(project)
        .env("CARGO_TARGET_DIR", temporary.parent().unwrap())
        .output()
        .unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "AC/DC 18 37 1.98 Johnson\n".repeat(3),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(())
}
