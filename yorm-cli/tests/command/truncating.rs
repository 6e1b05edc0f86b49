//! Which tables `yorm db truncate` empties.

use yorm::Result;
use yorm_test::TestDb;

use crate::project::CommandProject;

/// A table in `public`, one in a schema of our own, and one in a schema of another role.
async fn three_schemas(test: &TestDb) -> Result<CommandProject> {
    for sql in [
        "create schema billing",
        "create schema auth authorization pg_monitor",
        "create table notes as select 1 id",
        "create table billing.invoices as select 1 id",
        "create table auth.users as select 1 id",
    ] {
        test.db().raw(sql).await?;
    }

    Ok(CommandProject::on_database(test.url(), &[]))
}

async fn row_counts(test: &TestDb) -> Result<(i64, i64, i64)> {
    let sql = r"
        select
            (select count(*) from notes),
            (select count(*) from billing.invoices),
            (select count(*) from auth.users)";

    test.db().raw(sql).one().await
}

#[yorm_test::db(migrations = false)]
async fn another_roles_schema_is_spared_and_named(test: TestDb) -> Result<()> {
    let project = three_schemas(&test).await?;

    let emptied = "emptied billing.invoices\nemptied public.notes\nspared the schema auth,";
    project.succeeds("db truncate", emptied);

    assert_eq!(row_counts(&test).await?, (0, 0, 1));
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn only_the_named_schemas_are_emptied_whoever_owns_them(test: TestDb) -> Result<()> {
    let project = three_schemas(&test).await?;

    project.succeeds("db truncate --schema auth,billing", "2 tables emptied");

    assert_eq!(row_counts(&test).await?, (1, 0, 0));
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_misspelt_schema_empties_nothing(test: TestDb) -> Result<()> {
    let project = three_schemas(&test).await?;

    project.fails("db truncate --schema public,biling", "mean `billing`");

    assert_eq!(row_counts(&test).await?, (1, 1, 1));
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn nothing_is_emptied_if_a_spared_table_refers_to_it(test: TestDb) -> Result<()> {
    let project = three_schemas(&test).await?;
    let db = test.db();
    db.raw("alter table notes add primary key (id)").await?;
    db.raw("alter table auth.users add foreign key (id) references notes")
        .await?;

    project.fails("db truncate", "auth.users is to be kept");

    assert_eq!(row_counts(&test).await?, (1, 1, 1));
    Ok(())
}

#[yorm_test::db(engines(mysql, sqlite), migrations = false)]
async fn a_schema_is_refused_on_an_engine_that_has_none(test: TestDb) {
    let project = CommandProject::on_database(test.url(), &[]);

    project.fails("db truncate --schema main", "only Postgres");
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn another_tools_ledger_is_kept(test: TestDb) -> Result<()> {
    let ledger = "create table schema_migrations as select '1' version";
    test.db().raw(ledger).await?;

    CommandProject::on_database(test.url(), &[]).succeeds("db truncate", "0 tables emptied");

    assert_eq!(test.db().table("schema_migrations").count().await?, 1);
    Ok(())
}
