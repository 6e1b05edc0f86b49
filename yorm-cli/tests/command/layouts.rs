//! `yorm migrate` on other tools' files.

use std::fs;

use crate::project::{CREATE_USERS, CommandProject, USERS_UP};

const DBMATE: &str = "-- migrate:up\nselect 1;\n-- migrate:down\nselect 1;";
const GOOSE: &str = "-- +goose Up\nselect 1;";

fn project(files: &[(&str, &str)]) -> CommandProject {
    CommandProject::on_database("sqlite://app.db", files)
}

#[test]
fn a_new_migration_is_in_the_style_of_the_folder() {
    for (existing, text, new, marker) in [
        ("001.sql", DBMATE, "002_add-b.sql", "-- migrate:down"),
        ("00007_a.sql", GOOSE, "00008_add-b.sql", "-- +goose Down"),
        ("v1/V1.09__a.sql", "", "v1/V1.10__add_b.sql", "change"),
        ("01_a/migration.sql", "", "02_add-b/migration.sql", "change"),
    ] {
        let project = project(&[(&format!("migrations/{existing}"), text)]);

        let printed = project.run("migrate make add-b");

        assert_eq!(printed, format!("created migrations/{new}\n"));
        let written = fs::read_to_string(project.path(&format!("migrations/{new}"))).unwrap();
        assert!(written.contains(marker), "{written}");
        project.succeeds("migrate latest", "2 applied");
    }
}

#[test]
fn an_undo_is_written_only_where_u_files_are_undos() {
    let flyway = project(&[("migrations/V1__a.sql", ""), ("migrations/U1__a.sql", "")]);
    flyway.succeeds("migrate make b", "U2__b.sql");

    let refinery = project(&[("migrations/V1__a.sql", ""), ("migrations/U2__b.sql", "")]);
    assert_eq!(
        refinery.run("migrate make c"),
        "created migrations/V3__c.sql\n"
    );
    refinery.fails("migrate make d --rust", "no migrations in Rust");
}

#[test]
fn no_migration_is_made_that_would_run_too_early() {
    project(&[("migrations/9_a.sql", DBMATE)]).fails("migrate make b", "before 9");
}

#[test]
fn a_database_of_another_tools_is_refused_until_it_is_adopted() {
    let ledger = "create table schema_migrations (version text);
                  insert into schema_migrations values ('001')";
    let project = project(&[
        ("migrations/001_a.sql", DBMATE),
        ("migrations/002_b.sql", DBMATE),
        ("seeds/as_dbmate.sql", ledger),
    ]);
    project.run("db create");
    project.run("seed run");

    project.fails("migrate latest", "yorm migrate adopt");
    project.finds_difference("migrate status", "0 applied, 1 pending, 1 not adopted");

    project.succeeds("migrate adopt", "adopted 001_a.sql");
    project.succeeds("migrate latest", "1 applied");
}

#[test]
fn placeholders_come_from_flyways_variables_and_stay_out_of_errors() {
    let sql = "create table ${table} (n int);";
    let project = project(&[("migrations/V1__a.sql", sql)]);
    project.fails("migrate latest", "FLYWAY_PLACEHOLDERS_TABLE");

    let project = project.with_variable("FLYWAY_PLACEHOLDERS_TABLE", "secret");
    project.succeeds("migrate latest --dry-run", "create table secret");
    project.run("migrate latest");

    project.write("migrations/V2__b.sql", "select '${table}' from absent;");
    let printed = project.fails("migrate latest", "select '${table}'");
    assert!(!printed.contains("secret"), "{printed}");
}

#[test]
fn one_file_may_stand_in_for_the_folder() {
    let project = project(&[
        ("db/schema.sql", ".read db/users.sql"),
        ("db/users.sql", CREATE_USERS),
    ]);

    project.succeeds("migrate latest --dir db/schema.sql", "1 applied");
    project.succeeds("schema dump", "users");
    project.fails("migrate make a --dir db/schema.sql", "is one file");
}

#[test]
fn a_member_of_a_workspace_finds_the_roots_migrations() {
    let project = project(&[
        ("Cargo.toml", "[workspace]\nexclude = ['apart']"),
        ("member/Cargo.toml", "[package]"),
        ("apart/Cargo.toml", "[package]"),
        USERS_UP,
    ]);
    let succeeds_in = |folder| {
        let mut command = project.command("migrate to 1_users");
        let output = command.current_dir(project.path(folder)).output();
        output.unwrap().status.success()
    };

    assert!(succeeds_in("member"));
    assert!(!succeeds_in("apart"));
}
