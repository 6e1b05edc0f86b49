//! Templates that the project's own code finishes, with `setup = "…"`.

use sqlx::{Connection, PgConnection, PgPool, query};
use yorm_test::TestDb;

use crate::sql;

const EMAILS: &str = "select email from users order by id";

async fn add_admin(url: &str) -> sqlx::Result<()> {
    let mut connection = PgConnection::connect(url).await?;
    let insert = query("insert into users (email) values ('admin')");
    insert.execute(&mut connection).await?;
    Ok(())
}

/// As a client that is not async does, this has a runtime inside.
fn add_guest(url: &str) {
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let pool = PgPool::connect(url).await.unwrap();
        let insert = query("insert into users (email) values ('guest')");
        insert.execute(&pool).await.unwrap();

        // A migrator may well leave a connection open.
        std::mem::forget(pool);
    });
}

async fn create_tags(url: &str) -> yorm::Result<()> {
    let db = yorm::Db::connect(url).await?;
    db.raw("create table tags (name varchar(20))").await?;
    db.raw("insert into tags values ('rust')").await?;
    db.close().await;
    Ok(())
}

#[yorm_test::db(setup = "add_admin", fixtures("first"))]
async fn setup_runs_between_the_migrations_and_the_fixtures(db: TestDb) {
    assert_eq!(sql(&db, EMAILS).await, ["admin", "first@example.com"]);
}

#[yorm_test::db(setup = crate::setup::add_guest)]
async fn a_plain_function_gets_a_template_of_its_own(db: TestDb) {
    assert_eq!(sql(&db, EMAILS).await, ["guest"]);
}

#[yorm_test::db(
    setup = "create_tags",
    migrations = false,
    engines(postgres, mysql, sqlite)
)]
async fn a_reset_brings_back_what_setup_made(db: TestDb) {
    sql(&db, "delete from tags").await;

    db.reset().await.unwrap();

    assert_eq!(sql(&db, "select name from tags").await, ["rust"]);
}
