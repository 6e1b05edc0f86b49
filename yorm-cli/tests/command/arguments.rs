//! Mistakes on the command line, and completions.

use crate::project::CommandProject;

#[test]
fn a_misspelled_command_gets_a_suggestion() {
    let project = CommandProject::new(&[]);

    project.rejects_arguments("migrate lates", "latest");
}

#[test]
fn a_misplaced_url_is_not_shown_with_its_password() {
    let project = CommandProject::new(&[]);

    let arguments = "migrate latest postgres://ada:SECRET@localhost/app";
    let printed = project.rejects_arguments(arguments, "--url");

    assert!(!printed.contains("SECRET"), "{printed}");
}

#[test]
fn the_name_of_a_migration_cannot_be_a_path() {
    let project = CommandProject::new(&[]);

    project.fails("migrate make ../up", "cannot be part of a file's name");
}

#[test]
fn completions_know_the_subcommands() {
    let project = CommandProject::new(&[]);

    project.succeeds("completions bash", "rollback");
}
