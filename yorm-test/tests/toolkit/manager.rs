//! The database manager.

use sqlx::{Connection, PgConnection};
use yorm::{Engine, ErrorKind, Manager, Migrations};
use yorm_test::TestDb;

use crate::sql;

/// The URL of a database that does not exist yet, on the test's server.
fn beside(db: &TestDb, suffix: &str) -> String {
    db.url()
        .replace(db.name(), &format!("{}_{suffix}", db.name()))
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_database_is_created_migrated_copied_and_dropped(db: TestDb) -> yorm::Result<()> {
    let migrations = Migrations::from_dir("tests/toolkit/schemas/portable");
    let (manager, copy) = (
        Manager::new(&beside(&db, "a"))?,
        Manager::new(&beside(&db, "b"))?,
    );
    assert!(manager.create().await? && !manager.create().await?);
    assert_eq!(manager.current_version(&migrations).await?, None);
    assert_eq!(manager.migrate(&migrations).await?.len(), 2);
    manager.truncate_except(&[]).await?;

    let name = if db.engine() == Engine::Sqlite {
        beside(&db, "b").replace("sqlite://", "")
    } else {
        format!("{}_b", db.name())
    };
    manager.copy_to(&name).await?;
    assert!(
        manager.copy_to(&name).await.is_err(),
        "a database was overwritten"
    );
    assert_eq!(
        copy.current_version(&migrations).await?.as_deref(),
        Some("2")
    );
    assert!(manager.drop().await? && copy.drop().await? && !copy.drop().await?);
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    migrations = "tests/toolkit/schemas/portable"
)]
async fn sequences_catch_up_with_given_ids(db: TestDb) -> yorm::Result<()> {
    sql(
        &db,
        "insert into notes (id) values (5); update notes set id = 20",
    )
    .await;
    let manager = Manager::new(db.url())?;
    manager.sync_sequences().await?;
    manager.close().await;
    sql(&db, "insert into notes (body) values ('next')").await;
    assert_eq!(sql(&db, "select max(id) from notes").await, ["21"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn an_owner_is_created_and_gets_the_database(db: TestDb) -> yorm::Result<()> {
    let mut url = url::Url::parse(&beside(&db, "owned")).unwrap();
    url.set_username(&db.name()[..30])
        .and(url.set_password(Some("it's \\ secret")))
        .unwrap();
    let manager = Manager::new(url.as_str())?.admin(db.url())?;
    assert!(manager.create_owner().await? && !manager.create_owner().await?);
    let is_postgres = db.engine() == Engine::Postgres;
    manager
        .create_with_collation(if is_postgres { "C" } else { "utf8mb4_bin" })
        .await?;
    assert_eq!(
        manager
            .migrate(&Migrations::from_dir(
                crate::folder(&[("1_a.sql", "create table a (id int)")]).path()
            ))
            .await?
            .len(),
        1
    );
    let collation = match is_postgres {
        true => "select datcollate from pg_database where datname",
        false => "select default_collation_name from information_schema.schemata where schema_name",
    };
    assert_eq!(
        sql(&db, &format!("{collation} = '{}_owned'", db.name())).await,
        [if is_postgres { "C" } else { "utf8mb4_bin" }]
    );
    assert!(manager.drop().await?);

    url.set_password(Some("wrong-SECRET")).unwrap();
    let error = Manager::new(url.as_str())?.create().await.unwrap_err();
    assert!(
        error.kind() == ErrorKind::Permission && !error.to_string().contains("SECRET"),
        "{error}"
    );
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_database_is_dropped_while_someone_is_connected(db: TestDb) -> yorm::Result<()> {
    let manager = Manager::new(&beside(&db, "busy"))?;
    manager.create().await?;
    let mut visitor = PgConnection::connect(&beside(&db, "busy")).await?;
    assert!(manager.drop().await? && visitor.ping().await.is_err());
    Ok(())
}

#[tokio::test]
async fn a_file_that_is_no_database_is_not_deleted() {
    let folder = crate::folder(&[(
        "notes.txt",
        "precious words, and enough of them to fill a header",
    )]);
    let path = folder.path().join("notes.txt");
    assert!(
        Manager::new(&format!("sqlite://{}", path.display()))
            .unwrap()
            .drop()
            .await
            .is_err()
            && path.exists()
    );
}
