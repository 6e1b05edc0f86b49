//! What a URL means, and what is refused in one.

use yorm::Result;
use yorm_test::TestDb;

use crate::project::{CommandProject, USERS_UP};

fn with_parameter(url: &str, parameter: &str) -> String {
    let separator = if url.contains('?') { '&' } else { '?' };
    format!("{url}{separator}{parameter}")
}

fn project_with_parameter(test: &TestDb, parameter: &str) -> CommandProject {
    CommandProject::on_database(&with_parameter(test.url(), parameter), &[USERS_UP])
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_database_that_only_an_ignored_parameter_names_is_not_dropped(test: TestDb) {
    let elsewhere = test.url().replace(test.name(), "elsewhere");
    let url = with_parameter(&elsewhere, &format!("dbname={}", test.name()));

    CommandProject::on_database(&url, &[]).fails("db drop", "`dbname`");

    test.db().ping().await.unwrap();
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn other_tools_parameters_for_a_target_are_refused_without_their_values(test: TestDb) {
    for key in [
        "schema",
        "currentSchema",
        "search_path",
        "database",
        "username",
        "pwd",
        "unix_socket",
        "service",
    ] {
        let project = project_with_parameter(&test, &format!("{key}=SECRET"));

        let printed = project.fails("migrate latest", &format!("`{key}`"));

        assert!(!printed.contains("SECRET"), "{printed}");
    }
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn a_parameter_that_changes_nothing_is_accepted(test: TestDb) {
    let parameters = format!("schema=public&database={}&connection_limit=5", test.name());

    project_with_parameter(&test, &parameters).succeeds("migrate latest", "1 applied");
}

#[yorm_test::db(migrations = false)]
async fn the_hint_for_a_schema_leads_to_that_schema(test: TestDb) -> Result<()> {
    let hinted = "options=-csearch_path%3Dapp";
    test.db().raw("create schema app").await?;
    project_with_parameter(&test, "schema=app").fails("migrate latest", hinted);

    project_with_parameter(&test, hinted).run("migrate latest");

    test.db().raw("select id from app.users").await?;
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_database_that_only_a_variable_names_is_not_dropped(test: TestDb) {
    let url = test.url().replace(test.name(), "");
    let project = CommandProject::on_database(&url, &[]).with_variable("PGDATABASE", test.name());

    project.fails("db drop", "names no database");
}

#[test]
fn the_file_that_is_dropped_is_the_one_that_was_migrated() {
    for url in ["sqlite:app.db", "sqlite://%61pp.db", "sqlite:file:app.db"] {
        let project = CommandProject::on_database(url, &[USERS_UP]);
        project.run("migrate latest");
        assert!(project.path("app.db").exists(), "{url}");

        project.succeeds("db drop", "was dropped");

        assert!(!project.path("app.db").exists(), "{url}");
    }
}

#[test]
fn a_path_in_place_of_a_url_gets_a_hint() {
    let project = CommandProject::new(&[USERS_UP]);

    project.fails("migrate latest --url app.db", "sqlite://app.db");
}

#[test]
fn a_missing_file_is_not_created_to_be_copied_or_emptied() {
    let project = CommandProject::on_database("sqlite://app.db?mode=rwc", &[]);

    project.fails("db copy copy.db", "no such database");
    project.fails("db truncate", "no such database");

    assert!(!project.path("app.db").exists());
}
