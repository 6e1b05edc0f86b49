//! What a test is told when its migrations are wrong.

use super::migrated;

async fn error_for(files: &[(&str, &str)]) -> String {
    migrated(files).await.unwrap_err().to_string()
}

#[tokio::test]
async fn a_failure_names_the_file_the_line_and_the_cause() {
    let orders = r"create table users (id int primary key);

create table orders (user_id int,
  foreign key (user_idd) references users (id));";

    let error = error_for(&[("7_orders.sql", orders)]).await;

    let heading = r#"migration 7_orders.sql failed at line 4: column "user_idd""#;
    let outcome = "nothing from this file was applied";
    assert!(error.starts_with(heading), "{error}");
    assert!(error.contains("4 |   foreign key (user_idd)"), "{error}");
    assert!(error.ends_with(outcome), "{error}");
}

#[tokio::test]
async fn a_failure_in_the_data_of_a_copy_names_the_line_of_the_row() {
    let rows = r"create table t (n int);
copy t from stdin;
1
x
\.
";

    let error = error_for(&[("1_rows.sql", rows)]).await;

    assert!(error.contains("failed at line 4"), "{error}");
}

#[tokio::test]
async fn two_files_with_one_version_are_refused() {
    let error = error_for(&[("1_a.sql", ""), ("01_b.sql", "")]).await;

    assert!(error.contains("both have version 1"), "{error}");
}

#[tokio::test]
async fn a_file_that_is_nearly_named_like_a_migration_is_refused() {
    let error = error_for(&[("1_a.sql", ""), ("2-b.sql", "")]).await;

    let expected = "2-b.sql: begins like a migration";
    assert!(error.contains(expected), "{error}");
}

#[tokio::test]
async fn a_folder_that_mixes_layouts_is_refused() {
    let error = error_for(&[("1_a.sql", ""), ("2_b/up.sql", "")]).await;

    assert!(error.contains("mixes Diesel's layout"), "{error}");
}

#[tokio::test]
async fn a_command_of_psql_is_refused() {
    let error = error_for(&[("1_a.sql", "\\connect other\n")]).await;

    assert!(error.contains("a command of psql"), "{error}");
}

#[tokio::test]
async fn a_role_that_exists_already_gets_a_hint() {
    let roles = "create role twice_made; create role twice_made";

    let error = error_for(&[("1_role.sql", roles)]).await;

    let hint = "hint: a role belongs to the whole server";
    assert!(error.contains(hint), "{error}");
}
