//! yorm-test and the SQL migrations, used as a project uses them.

mod attribute;
mod manager;
mod migrations;
mod modes;
mod runs;
mod spoiling;

/// Runs statements on a `TestDb` of any engine through sqlx, and gives the first column as text.
macro_rules! sql {
    ($db:expr, $sql:expr) => {
        match $db.engine() {
            yorm_test::Engine::Postgres => sql!($db, $sql, sqlx::Postgres),
            yorm_test::Engine::MySql => sql!($db, $sql, sqlx::MySql),
            _ => sql!($db, $sql, sqlx::Sqlite),
        }
    };
    ($db:expr, $sql:expr, $database:ty) => {{
        let rows = sqlx::raw_sql(sqlx::AssertSqlSafe($sql))
            .fetch_all(&$db.pool::<$database>().unwrap())
            .await;
        rows.map(|rows| {
            rows.iter()
                .map(|row| {
                    sqlx::Row::get_unchecked::<Option<String>, _>(row, 0).unwrap_or_default()
                })
                .collect::<Vec<_>>()
        })
    }};
}

async fn try_sql(db: &yorm_test::TestDb, sql: &str) -> sqlx::Result<Vec<String>> {
    sql!(db, sql)
}

async fn sql(db: &yorm_test::TestDb, sql: &str) -> Vec<String> {
    try_sql(db, sql)
        .await
        .unwrap_or_else(|error| panic!("{sql}: {error}"))
}

/// A new folder with these files.
fn folder(files: &[(&str, impl AsRef<[u8]>)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}
