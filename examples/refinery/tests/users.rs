//! Every test adds the same address, which a shared database would refuse.

use refinery_example::{active_emails, add_user, connect, deactivate, migrations};
use tokio_postgres::Error;
use yorm_test::TestDb;

#[yorm_test::db]
async fn the_first_user_has_id_one(db: TestDb) -> Result<(), Error> {
    let client = connect(db.url()).await?;

    assert_eq!(add_user(&client, "ada@example.com").await?, 1);
    Ok(())
}

#[yorm_test::db]
async fn a_closed_account_is_not_listed(db: TestDb) -> Result<(), Error> {
    let client = connect(db.url()).await?;
    let ada = add_user(&client, "ada@example.com").await?;
    add_user(&client, "grace@example.com").await?;

    deactivate(&client, ada).await?;

    assert_eq!(active_emails(&client).await?, ["grace@example.com"]);
    Ok(())
}

async fn migrate(url: &str) -> Result<(), Box<dyn std::error::Error>> {
    let mut client = connect(url).await?;
    migrations::runner().run_async(&mut client).await?;
    Ok(())
}

#[yorm_test::db(setup = "migrate", migrations = false)]
async fn refinery_finds_nothing_to_apply(db: TestDb) -> Result<(), Error> {
    let mut client = connect(db.url()).await?;
    let report = migrations::runner().run_async(&mut client).await.unwrap();

    assert!(report.applied_migrations().is_empty());
    assert_eq!(add_user(&client, "ada@example.com").await?, 1);
    Ok(())
}
