//! Writes the cargo project whose tests are timed.

use std::fs;
use std::io::Result;
use std::path::{Path, PathBuf};

use yorm::Engine;

/// How a suite's tests are kept apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// Connect, begin and roll back on one shared database.
    NoIsolation,
    Truncate,
    Rollback,
    Fresh,
    ClonePerTest,
    SqlxTest,
}

/// One test binary.
#[derive(Debug, Clone, Copy)]
pub struct Suite {
    pub engine: Engine,
    pub strategy: Strategy,
    pub tests: usize,
    pub tables: usize,
}

/// The folder of the project that holds every suite.
pub fn project() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/suites")
}

impl Suite {
    pub fn name(&self) -> String {
        let Self {
            engine,
            strategy,
            tests,
            tables,
        } = self;
        format!("{engine:?}_{strategy:?}_{tests}_{tables}").to_lowercase()
    }

    /// The folder of its migrations, inside the project.
    pub fn migrations(&self) -> String {
        format!("migrations_{}_{}", self.engine.key(), self.tables)
    }

    pub fn write(&self) -> Result<()> {
        let manifest = MANIFEST.replace("HERE", env!("CARGO_MANIFEST_DIR"));
        write("Cargo.toml", &manifest)?;
        write("Cargo.lock", include_str!("../../Cargo.lock"))?;
        write("src/lib.rs", "")?;
        write(&format!("tests/{}.rs", self.name()), &self.source())?;

        for table in 0..self.tables {
            self.write_migrations(table)?;
        }
        Ok(())
    }

    /// Writes two migrations: one creates the table, and one adds a column and an index.
    fn write_migrations(&self, table: usize) -> Result<()> {
        let key = match self.engine {
            Engine::Postgres => "bigserial primary key",
            Engine::MySql => "bigint primary key auto_increment",
            _ => "integer primary key autoincrement",
        };
        let parent = table.saturating_sub(1);

        let create = format!(
            "create table t{table} (
                id {key},
                name varchar(99) not null,
                parent bigint,
                foreign key (parent) references t{parent} (id)
            );"
        );
        let extend = format!(
            "alter table t{table} add note text;
            create index t{table}_name on t{table} (name);"
        );

        let folder = self.migrations();
        write(&format!("{folder}/{}_create.sql", 2 * table + 1), &create)?;
        write(&format!("{folder}/{}_extend.sql", 2 * table + 2), &extend)
    }

    fn source(&self) -> String {
        let pool = format!("pool: sqlx::Pool<sqlx::{:?}>", self.engine);
        let (parameter, argument, body) = match self.strategy {
            Strategy::NoIsolation => ("", "", NO_ISOLATION),
            Strategy::ClonePerTest => ("", "", CLONE_PER_TEST),
            _ => (pool.as_str(), "pool", "work!(&pool);"),
        };

        let mut source = format!("#![allow(unused)]\nuse sqlx::Connection;\n{WORK}\n");
        source += &format!("async fn body({parameter}) {{ {body} }}\n");
        if self.strategy == Strategy::SqlxTest {
            source += &format!(
                "static MIGRATOR: sqlx::migrate::Migrator = sqlx::migrate!(\"./{}\");\n",
                self.migrations()
            );
        }

        let attribute = self.attribute();
        for test in 0..self.tests {
            source += &format!("{attribute} async fn t{test}({parameter}) ");
            source += &format!("{{ Box::pin(body({argument})).await }}\n");
        }
        source
    }

    fn attribute(&self) -> String {
        let mode = match self.strategy {
            Strategy::Truncate => "truncate",
            Strategy::Rollback => "rollback",
            Strategy::Fresh => "fresh",
            Strategy::SqlxTest => return r#"#[sqlx::test(migrator = "MIGRATOR")]"#.to_owned(),
            Strategy::NoIsolation | Strategy::ClonePerTest => return "#[tokio::test]".to_owned(),
        };
        let folder = self.migrations();
        format!("#[yorm_test::db({mode}, migrations = {folder:?})]")
    }
}

const MANIFEST: &str = "[workspace]
[profile.dev]
debug = false
[package]
name = 'suites'
edition = '2024'
[features]
default = ['sqlx/mysql', 'sqlx/sqlite', 'yorm-test/default']
[dependencies]
sqlx = { version = '0.9.1', features = ['runtime-tokio', 'postgres'] }
tokio = { version = '1', features = ['macros', 'time'] }
yorm-test = { path = 'HERE/../../yorm-test', default-features = false, features = ['postgres'] }
";

/// What every test does.
const WORK: &str = r#"macro_rules! work { ($on:expr) => {
    sqlx::query("insert into t0 (name) values ('a')").execute($on).await.unwrap();
    sqlx::query("insert into t1 (name) values ('b')").execute($on).await.unwrap();
    let count: i64 = sqlx::query_scalar("select count(*) from t0").fetch_one($on).await.unwrap();
    assert_eq!(count, 1);
} }"#;

const NO_ISOLATION: &str = r#"
    let pool = sqlx::PgPool::connect(&std::env::var("SHARED_URL").unwrap()).await.unwrap();
    let mut transaction = pool.begin().await.unwrap();
    work!(&mut *transaction);
    transaction.rollback().await.unwrap();"#;

const CLONE_PER_TEST: &str = r#"
    let url = std::env::var("SHARED_URL").unwrap();
    let options: sqlx::postgres::PgConnectOptions = url.parse().unwrap();
    let template = options.get_database().unwrap();
    let name = format!("clone_{}", std::process::id());

    let admin_options = options.clone().database("postgres");
    let mut admin = sqlx::PgConnection::connect_with(&admin_options).await.unwrap();
    let create = format!("create database {name} template {template} strategy file_copy");
    sqlx::raw_sql(sqlx::AssertSqlSafe(create)).execute(&mut admin).await.unwrap();

    let pool = sqlx::PgPool::connect_with(options.database(&name)).await.unwrap();
    work!(&pool);
    pool.close().await;

    let drop = format!("drop database {name}");
    sqlx::raw_sql(sqlx::AssertSqlSafe(drop)).execute(&mut admin).await.unwrap();"#;

/// Writes a file of the project. One that is the same is left alone, so that cargo does not build
/// it again.
fn write(name: &str, text: &str) -> Result<()> {
    let path = project().join(name);
    if fs::read_to_string(&path).is_ok_and(|known| known == text) {
        return Ok(());
    }

    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    fs::write(path, text)
}
