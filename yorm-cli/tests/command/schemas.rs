//! `yorm schema`, and `yorm migrate make --from`

use yorm_test::TestDb;

use crate::project::{CommandProject, USERS_UP};

const FIRST: &str = "\
Author: { properties: { id: pk, name: string } }
Book: { properties: { id: pk, authorId: fk } }";

/// Going from [`FIRST`] to this loses the authors' names.
const SECOND: &str = "\
Author: { properties: { id: pk, born: date } }
Shelf: { properties: { id: pk, authorId: fk } }";

fn project_with_files(db: &TestDb) -> CommandProject {
    CommandProject::on_database(db.url(), &[("first.yml", FIRST), ("second.yml", SECOND)])
}

fn project_with_first_applied(db: &TestDb) -> CommandProject {
    let project = project_with_files(db);
    project.succeeds("schema apply first.yml", "create the table author");
    project
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn a_checked_plan_with_steps_is_a_difference(db: TestDb) {
    let project = project_with_files(&db);

    project.finds_difference("schema plan first.yml --check", "create the table book");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn a_file_in_another_format_than_the_given_one_is_refused(db: TestDb) {
    let project = project_with_files(&db);

    project.fails("schema plan first.yml --format ksdf", "first.yml:1");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn applying_a_file_again_changes_nothing(db: TestDb) {
    let project = project_with_first_applied(&db);

    project.succeeds("schema apply first.yml", "matches");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn data_is_lost_only_if_that_is_allowed(db: TestDb) {
    let project = project_with_first_applied(&db);

    project.fails("schema apply second.yml", "--allow-data-loss");
    project.succeeds("schema plan first.yml --check", "matches");

    let drop_tables = "schema drop first.yml --allow-data-loss";
    project.succeeds(drop_tables, "drop the table book");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn a_dump_matches_its_database(db: TestDb) {
    let project = project_with_first_applied(&db);

    project.run("schema dump -o dump.json");

    project.succeeds("schema plan dump.json --check", "matches");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn models_are_written_from_the_database(db: TestDb) {
    let project = project_with_first_applied(&db);

    project.succeeds("schema models", "pub books: HasMany<Book>");
}

#[test]
fn a_diagram_is_drawn_from_a_file() {
    let project = CommandProject::new(&[("first.yml", FIRST)]);

    project.succeeds("schema diagram first.yml", "erDiagram");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn no_difference_is_written_while_a_migration_is_pending(db: TestDb) {
    let project = project_with_files(&db);
    project.run("migrate make first --from first.yml");

    project.fails("migrate make second --from second.yml", "pending");
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn the_difference_is_written_as_a_migration_that_can_be_undone(db: TestDb) {
    let project = project_with_files(&db);

    project.succeeds("migrate make first --from first.yml", "_first.down.sql");
    project.succeeds("migrate latest", "1 applied");

    let make_second = "migrate make second --from second.yml --allow-data-loss";
    project.succeeds(make_second, "_second.up.sql");
    project.succeeds("migrate latest", "1 applied");
    project.succeeds("migrate make third --from second.yml", "nothing to write");

    project.succeeds("migrate rollback", "1 undone");
    project.succeeds("schema plan first.yml --check", "matches");

    project.succeeds("migrate rollback", "1 undone");
    let dump = project.run("schema dump");
    assert!(!dump.contains("author"), "{dump}");
}

#[test]
fn commands_that_only_read_create_no_sqlite_file() {
    let project = CommandProject::on_database("sqlite:missing.db", &[("first.yml", FIRST)]);

    project.succeeds("schema plan first.yml", "create the table author");
    for command in ["schema dump", "schema models", "schema diagram"] {
        project.fails(command, "no such database");
    }

    project.write(USERS_UP.0, USERS_UP.1);
    project.succeeds("migrate status", "pending");
    project.succeeds("migrate version", "none");
    project.succeeds("migrate latest --dry-run", "create table users");
    project.fails("migrate unlock", "no such database");

    assert!(!project.path("missing.db").exists());
}
