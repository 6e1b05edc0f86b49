//! What the macros make of code that is wrong, and of settings at compile time.

use super::{output, project};

/// Each line of the example that ends in `//~` must get a message with those words, and no other an error.
fn check_messages(example: &str, source: &str) {
    project::compile();
    let printed = project::cargo()
        .args([
            "test",
            "--no-run",
            "--example",
            example,
            "--message-format",
            "short",
        ])
        .output()
        .unwrap()
        .stderr;
    let printed = String::from_utf8(printed).unwrap();
    for (number, line) in (1..).zip(source.lines()).skip(1) {
        let mut messages = printed
            .lines()
            .filter(|message| message.contains(&format!("{example}.rs:{number}:")));
        match line.split_once("//~ ") {
            Some((_, words)) => assert!(
                messages.any(|message| message.contains(words)),
                "line {number} lacks `{words}`:\n{printed}"
            ),
            None => assert!(
                !messages.any(|message| message.contains(": error")),
                "line {number} has an error:\n{printed}"
            ),
        }
    }
}

#[test]
fn misuse_of_the_attribute_is_a_compile_error_at_the_right_place() {
    check_messages(
        "misuse",
        include_str!("../../projects/workspace/api/examples/misuse.rs"),
    );
}

#[test]
fn misuse_of_a_model_is_a_readable_compile_error() {
    check_messages(
        "misused_models",
        include_str!("../../projects/workspace/api/examples/misused_models.rs"),
    );
}

#[test]
fn the_column_of_soft_deletes_can_be_named_for_all_models() {
    project::compile();
    let printed = output(
        project::cargo()
            .args(["run", "--example", "soft_deletes"])
            .env("YORM_DELETED_AT_COLUMN", "deletedAt"),
    );
    assert_eq!(
        printed,
        "select `id` from `notes` where `notes`.`deletedAt` is null\n"
    );
}

#[test]
fn a_long_chain_of_related_models_stays_within_the_compilers_limits() {
    project::compile();
    let printed = output(project::cargo().args(["run", "--example", "many_models"]));
    assert_eq!(
        printed,
        "A { id: 0, next: HasMany(not loaded), state: New } {\"id\":0} true\n"
    );
}
