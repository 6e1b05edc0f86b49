//! Writes the cargo project whose tests are timed.

use std::fs;
use std::io::Result;
use std::path::Path;

use yorm::Engine;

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

impl Suite {
    pub fn name(&self) -> String {
        format!(
            "{:?}_{:?}_{}_{}",
            self.engine, self.strategy, self.tests, self.tables
        )
        .to_lowercase()
    }

    pub fn migrations(&self) -> String {
        format!("migrations_{}_{}", self.engine.key(), self.tables)
    }

    pub fn write(&self, project: &Path) -> Result<()> {
        write(
            &project.join("Cargo.toml"),
            &MANIFEST.replace("HERE", env!("CARGO_MANIFEST_DIR")),
        )?;
        write(&project.join("src/lib.rs"), "")?;
        write(
            &project.join(format!("tests/{}.rs", self.name())),
            &self.source(),
        )?;
        self.write_migrations(&project.join(self.migrations()))
    }

    /// Two for each table: one creates it, and one adds a column and an index.
    fn write_migrations(&self, folder: &Path) -> Result<()> {
        let key = match self.engine {
            Engine::Postgres => "bigserial primary key",
            Engine::MySql => "bigint primary key auto_increment",
            _ => "integer primary key autoincrement",
        };
        for n in 0..self.tables {
            let parent = n.saturating_sub(1);
            let columns = format!(
                "id {key}, name varchar(99) not null, parent bigint, foreign key (parent) references t{parent} (id)"
            );
            write(
                &folder.join(format!("{}_create.sql", 2 * n + 1)),
                &format!("create table t{n} ({columns});"),
            )?;
            let extend =
                format!("alter table t{n} add note text; create index t{n}_name on t{n} (name);");
            write(&folder.join(format!("{}_extend.sql", 2 * n + 2)), &extend)?;
        }
        Ok(())
    }

    fn source(&self) -> String {
        let pool = format!("pool: sqlx::Pool<sqlx::{:?}>", self.engine);
        let folder = self.migrations();
        let yorm = |mode| {
            (
                format!("#[yorm_test::db({mode}, migrations = {folder:?})]"),
                pool.as_str(),
                "work!(&pool);",
            )
        };
        let (attribute, parameter, body) = match self.strategy {
            Strategy::Truncate => yorm("truncate"),
            Strategy::Rollback => yorm("rollback"),
            Strategy::Fresh => yorm("fresh"),
            Strategy::SqlxTest => (
                r#"#[sqlx::test(migrator = "MIGRATOR")]"#.to_owned(),
                pool.as_str(),
                "work!(&pool);",
            ),
            Strategy::NoIsolation => ("#[tokio::test]".to_owned(), "", NO_ISOLATION),
            Strategy::ClonePerTest => ("#[tokio::test]".to_owned(), "", CLONE_PER_TEST),
        };
        let mut source = format!(
            "#![allow(unused)]\nuse sqlx::Connection;\n{WORK}\nasync fn body({parameter}) {{ {body} }}\n"
        );
        if self.strategy == Strategy::SqlxTest {
            source += &format!(
                "static MIGRATOR: sqlx::migrate::Migrator = sqlx::migrate!(\"./{folder}\");\n"
            );
        }
        let argument = if parameter.is_empty() { "" } else { "pool" };
        source.extend((0..self.tests).map(|n| {
            format!(
                "{attribute} async fn t{n}({parameter}) {{ Box::pin(body({argument})).await }}\n"
            )
        }));
        source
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

const WORK: &str = r#"macro_rules! work { ($on:expr) => {
    sqlx::query("insert into t0 (name) values ('a')").execute($on).await.unwrap();
    sqlx::query("insert into t1 (name) values ('b')").execute($on).await.unwrap();
    assert_eq!(sqlx::query_scalar::<_, i64>("select count(*) from t0").fetch_one($on).await.unwrap(), 1);
} }"#;

const NO_ISOLATION: &str = r#"
    let pool = sqlx::PgPool::connect(&std::env::var("SHARED_URL").unwrap()).await.unwrap();
    let mut transaction = pool.begin().await.unwrap();
    work!(&mut *transaction);
    transaction.rollback().await.unwrap();"#;

const CLONE_PER_TEST: &str = r#"
    let options: sqlx::postgres::PgConnectOptions = std::env::var("SHARED_URL").unwrap().parse().unwrap();
    let (template, name) = (options.get_database().unwrap(), format!("clone_{}", std::process::id()));
    let mut admin = sqlx::PgConnection::connect_with(&options.clone().database("postgres")).await.unwrap();
    let create = format!("create database {name} template {template} strategy file_copy");
    sqlx::raw_sql(sqlx::AssertSqlSafe(create)).execute(&mut admin).await.unwrap();
    let pool = sqlx::PgPool::connect_with(options.database(&name)).await.unwrap();
    work!(&pool);
    pool.close().await;
    sqlx::raw_sql(sqlx::AssertSqlSafe(format!("drop database {name}"))).execute(&mut admin).await.unwrap();"#;

/// Leaves a file that is the same alone, so that cargo does not build again.
fn write(path: &Path, text: &str) -> Result<()> {
    if fs::read_to_string(path).is_ok_and(|known| known == text) {
        return Ok(());
    }
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::write(path, text)
}
