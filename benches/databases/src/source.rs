//! The Rust and the SQL of the suites that are timed.

use yorm::Engine;

use crate::row::{Binary, ROWS, Row, TestKind};

const FIXTURE_ROWS: usize = 5000;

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

/// The folder of a schema's migrations, inside the project.
pub fn migrations_folder(engine: Engine, tables: usize) -> String {
    format!("migrations_{}_{tables}", engine.key())
}

/// Two migrations: one creates the table, and one adds a column and an index.
pub fn migrations_of_table(engine: Engine, table: usize) -> [String; 2] {
    let key = match engine {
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
    [create, extend]
}

pub fn fixture() -> String {
    let rows: Vec<String> = (1..=FIXTURE_ROWS).map(|n| format!("('row {n}')")).collect();
    format!("insert into t9 (name) values\n{};\n", rows.join(",\n"))
}

/// The rows that have their tests in a binary, one for each module.
pub fn modules_of(engine: Engine, binary: Binary) -> Vec<&'static Row> {
    let mut modules: Vec<&Row> = Vec::new();
    for row in ROWS {
        let is_known = modules.iter().any(|other| other.module == row.module);
        if row.binary == binary && row.engines.contains(&engine) && !is_known {
            modules.push(row);
        }
    }
    modules
}

/// It has every module, whichever rows are chosen, so that another choice needs no build.
pub fn binary(engine: Engine, binary: Binary) -> String {
    let mut source = format!("#![allow(unused)]\n{WORK}\n");
    for row in modules_of(engine, binary) {
        source += &format!("mod {} {{\n{}}}\n", row.module, module(engine, row));
    }
    source
}

fn module(engine: Engine, row: &Row) -> String {
    let pool = format!("pool: sqlx::Pool<sqlx::{engine:?}>");
    let (parameter, argument) = match row.test {
        TestKind::NoIsolation | TestKind::ClonePerTest => ("", ""),
        _ => (pool.as_str(), "pool"),
    };
    let folder = migrations_folder(engine, row.tables);

    let mut source = "use sqlx::Connection;\n".to_owned();
    source += &format!("async fn body({parameter}) {{ {} }}\n", body(row.test));
    if row.test == TestKind::SqlxTest {
        source += "static MIGRATOR: sqlx::migrate::Migrator = ";
        source += &format!("sqlx::migrate!(\"./{folder}\");\n");
    }

    let attribute = attribute(row.test, &folder);
    for test in 0..row.tests {
        source += &format!("{attribute} async fn t{test}({parameter}) ");
        source += &format!("{{ Box::pin(body({argument})).await }}\n");
    }
    source
}

fn body(test: TestKind) -> String {
    let work_and = |method: &str, sql: &str| {
        format!("work!(&pool); sqlx::query({sql:?}).{method}(&pool).await.unwrap();")
    };

    match test {
        TestKind::NoIsolation => NO_ISOLATION.to_owned(),
        TestKind::ClonePerTest => CLONE_PER_TEST.to_owned(),
        TestKind::ReadsFixture => work_and("fetch_one", "select id from t9 where id = 5000"),
        TestKind::WritesFixture => work_and("execute", "update t9 set note = 'a' where id = 1"),
        TestKind::Truncates => work_and("execute", "truncate t49"),
        TestKind::ChangesSchema => work_and("execute", "alter table t0 add extra int"),
        _ => "work!(&pool);".to_owned(),
    }
}

fn attribute(test: TestKind, migrations: &str) -> String {
    let argument = match test {
        TestKind::SqlxTest => return r#"#[sqlx::test(migrator = "MIGRATOR")]"#.to_owned(),
        TestKind::NoIsolation | TestKind::ClonePerTest => return "#[tokio::test]".to_owned(),
        TestKind::Rollback => "rollback",
        TestKind::Fresh => "fresh",
        TestKind::ReadsFixture | TestKind::WritesFixture => r#"fixtures("rows")"#,
        _ => "truncate",
    };
    format!("#[yorm_test::db({argument}, migrations = {migrations:?})]")
}
