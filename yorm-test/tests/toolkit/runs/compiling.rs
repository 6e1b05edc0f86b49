//! What the macros make of code that is wrong, and of settings at compile time.

use super::harness::{stdout_of, workspace};

/// In an example, this is followed by words that the compiler must say about that line.
const EXPECTATION: &str = "//~ ";

/// Compiles an example. Each line that has an expectation must get a message with those words, and
/// no other line may get an error.
fn assert_compiler_messages(example: &str, source: &str) {
    workspace::compile();
    let output = workspace::cargo()
        .args(["test", "--no-run", "--example", example])
        .args(["--message-format", "short"])
        .output()
        .unwrap();
    let printed = String::from_utf8(output.stderr).unwrap();

    // The first line only describes the file.
    for (number, line) in (1..).zip(source.lines()).skip(1) {
        let place = format!("{example}.rs:{number}:");
        let mut messages = printed.lines().filter(|message| message.contains(&place));

        if let Some((_, words)) = line.split_once(EXPECTATION) {
            let has_words = messages.any(|message| message.contains(words));
            assert!(has_words, "line {number} lacks `{words}`:\n{printed}");
        } else {
            let has_error = messages.any(|message| message.contains(": error"));
            assert!(!has_error, "line {number} has an error:\n{printed}");
        }
    }
}

#[test]
fn misuse_of_the_attribute_is_a_compile_error_at_the_right_place() {
    let source = include_str!("../../projects/workspace/api/examples/misuse.rs");
    assert_compiler_messages("misuse", source);
}

#[test]
fn misuse_of_a_model_is_a_readable_compile_error() {
    let source = include_str!("../../projects/workspace/api/examples/misused_models.rs");
    assert_compiler_messages("misused_models", source);
}

#[test]
fn the_column_of_soft_deletes_can_be_named_for_all_models() {
    workspace::compile();
    let mut example = workspace::cargo();
    example.args(["run", "--example", "soft_deletes"]);
    example.env("YORM_DELETED_AT_COLUMN", "deletedAt");

    assert_eq!(
        stdout_of(&mut example),
        "select `id` from `notes` where `notes`.`deletedAt` is null\n"
    );
}

#[test]
fn a_long_chain_of_related_models_stays_within_the_compilers_limits() {
    workspace::compile();
    let mut example = workspace::cargo();
    example.args(["run", "--example", "many_models"]);

    assert_eq!(
        stdout_of(&mut example),
        "A { id: 0, next: HasMany(not loaded), state: New } {\"id\":0} true\n"
    );
}
