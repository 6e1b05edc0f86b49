//! Every test adds the same address, which a shared database would refuse.

use diesel::prelude::*;
use diesel::result::{DatabaseErrorKind, Error};
use diesel_example::{MIGRATIONS, Result, add_user, emails, establish_connection};
use diesel_migrations::MigrationHarness;
use yorm_test::TestDb;

fn migrate(url: &str) -> Result<()> {
    PgConnection::establish(url)?.run_pending_migrations(MIGRATIONS)?;
    Ok(())
}

#[yorm_test::db(setup = "migrate", migrations = false)]
fn the_first_user_has_id_one(db: TestDb) -> Result<()> {
    let mut connection = PgConnection::establish(db.url())?;

    assert_eq!(add_user(&mut connection, "ada@example.com")?, 1);
    Ok(())
}

#[yorm_test::db(setup = "migrate", migrations = false)]
fn an_address_is_taken_only_once(db: TestDb) -> Result<()> {
    let mut connection = PgConnection::establish(db.url())?;
    add_user(&mut connection, "ada@example.com")?;

    assert!(matches!(
        add_user(&mut connection, "ada@example.com"),
        Err(Error::DatabaseError(DatabaseErrorKind::UniqueViolation, _))
    ));
    Ok(())
}

#[yorm_test::db(setup = "migrate", migrations = false, env = "DATABASE_URL")]
fn another_connection_sees_a_new_user() -> Result<()> {
    add_user(&mut establish_connection()?, "ada@example.com")?;

    assert_eq!(emails(&mut establish_connection()?)?, ["ada@example.com"]);
    Ok(())
}

#[yorm_test::db]
fn the_folder_leaves_diesel_nothing_to_apply(db: TestDb) -> Result<()> {
    let mut connection = PgConnection::establish(db.url())?;

    assert!(!connection.has_pending_migration(MIGRATIONS)?);
    assert_eq!(add_user(&mut connection, "ada@example.com")?, 1);
    Ok(())
}
