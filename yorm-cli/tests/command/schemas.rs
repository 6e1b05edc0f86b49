//! `yorm schema`

use yorm_test::TestDb;

use crate::Project;

const FIRST: &str = "Author: { properties: { id: pk, name: string } }\nBook: { properties: { id: pk, authorId: fk } }";
const SECOND: &str = "Author: { properties: { id: pk, born: date } }\nShelf: { properties: { id: pk, authorId: fk } }";

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn a_file_is_planned_applied_and_read_back(db: TestDb) {
    let project = Project::new(
        Some(db.url()),
        &[("first.yml", FIRST), ("second.yml", SECOND)],
    );
    project.expect("schema plan first.yml --check", 3, "create the table book");
    project.expect("schema plan first.yml --format ksdf", 1, "first.yml:1");
    project.expect("schema apply first.yml", 0, "create the table author");
    project.expect("schema apply first.yml", 0, "matches");
    project.expect("schema apply second.yml", 1, "--allow-data-loss");
    project.expect("schema dump -o dump.json", 0, "");
    project.expect("schema plan dump.json --check", 0, "matches");
    project.expect("schema models", 0, "pub books: HasMany<Book>");
    project.expect("schema diagram first.yml", 0, "erDiagram");
    project.expect(
        "schema drop first.yml --allow-data-loss",
        0,
        "drop the table book",
    );
}

#[yorm_test::db(engines(postgres, mysql, sqlite))]
async fn the_difference_is_written_as_a_migration_that_can_be_undone(db: TestDb) {
    let project = Project::new(
        Some(db.url()),
        &[("first.yml", FIRST), ("second.yml", SECOND)],
    );
    project.expect("migrate make first --from first.yml", 0, "_first.down.sql");
    project.expect("migrate make second --from second.yml", 1, "pending");
    project.expect("migrate latest", 0, "1 applied");
    project.expect(
        "migrate make second --from second.yml --allow-data-loss",
        0,
        "_second.up.sql",
    );
    project.expect("migrate latest", 0, "1 applied");
    project.expect(
        "migrate make third --from second.yml",
        0,
        "nothing to write",
    );
    project.expect("migrate rollback", 0, "1 undone");
    project.expect("schema plan first.yml --check", 0, "matches");
    project.expect("migrate rollback", 0, "1 undone");
    assert!(!project.expect("schema dump", 0, "").contains("author"));
}
