//! An admin who creates a database's owner, and gives it the database.

use url::Url;
use yorm::{Db, ErrorKind, Manager, Result};
use yorm_test::TestDb;

use super::{sibling_name, sibling_url, url_with_new_owner};
use crate::sql;

fn user_of(url: &str) -> String {
    Url::parse(url).unwrap().username().to_owned()
}

#[yorm_test::db(migrations = false)]
async fn an_admin_need_not_be_a_superuser(db: TestDb) -> Result<()> {
    let admin_url = url_with_new_owner(&db, "admin", "any");
    let admin = user_of(&admin_url);
    let create_admin = format!("create role {admin} login createdb createrole password 'any'");
    sql(&db, &create_admin).await;
    let url = url_with_new_owner(&db, "tenant", "any");
    let manager = Manager::new(&url)?.admin(&admin_url)?;

    assert!(manager.create_owner().await?);
    assert!(manager.create().await?);
    assert!(!manager.create().await?);
    manager.copy_to(&sibling_name(&db, "copy")).await?;

    let as_owner = Db::connect(&url).await?;
    as_owner.raw("create table notes (id int)").await?;
    as_owner.close().await;

    assert!(manager.drop().await?);
    assert!(Manager::new(&sibling_url(&db, "copy"))?.drop().await?);
    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn an_owner_is_given_a_database_that_was_there_before_it(db: TestDb) -> Result<()> {
    Manager::new(&sibling_url(&db, "owned"))?.create().await?;
    let url = url_with_new_owner(&db, "late", "any");
    let manager = Manager::new(&url)?.admin(db.url())?;
    manager.create_owner().await?;

    assert!(!manager.create().await?);

    let as_owner = Db::connect(&url).await?;
    as_owner.raw("create table notes (id int)").await?;
    assert!(manager.drop().await?);
    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_user_who_was_given_few_privileges_gets_no_more(db: TestDb) -> Result<()> {
    Manager::new(&sibling_url(&db, "owned"))?.create().await?;
    let url = url_with_new_owner(&db, "reader", "any");
    let manager = Manager::new(&url)?.admin(db.url())?;
    manager.create_owner().await?;
    let name = sibling_name(&db, "owned");
    let grant = format!("grant select on {name}.* to {}", user_of(&url));
    sql(&db, &grant).await;

    manager.create().await?;

    let as_reader = Db::connect(&url).await?;
    let created = as_reader.raw("create table notes (id int)").await;
    assert_eq!(created.unwrap_err().kind(), ErrorKind::Permission);
    assert!(manager.drop().await?);
    Ok(())
}

/// The lengths are on both sides of those at which SHA-1 needs another block.
#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_password_of_any_length_is_stored_as_the_server_would_hash_it(db: TestDb) -> Result<()> {
    for length in [1, 50, 51, 58, 59, 60, 200] {
        let password = format!(r"\'ü-{}", "x".repeat(length));
        let url = url_with_new_owner(&db, &format!("p{length}"), &password);

        Manager::new(&url)?.admin(db.url())?.create_owner().await?;

        let query = "select authentication_string = password(?) from mysql.user where user = ?";
        let is_same = db.db().raw(query).bind(password).bind(user_of(&url));
        assert!(is_same.one::<bool>().await?, "{length}");
    }
    Ok(())
}
