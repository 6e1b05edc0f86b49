//! The models and the diagram that are written for a file.

use super::sample;

#[test]
fn the_ksdf_samples_models_are_those_that_the_tests_compile() {
    let written = sample("apiary.json").models();

    assert_eq!(written, include_str!("samples/apiary.rs"));
}

#[test]
fn the_db_kit_samples_models_are_those_that_the_tests_compile() {
    let written = sample("harbour").models();

    assert_eq!(written, include_str!("samples/harbour.rs"));
}

#[test]
fn a_diagram_has_the_tables_and_their_keys() {
    let diagram = sample("apiary.json").diagram();

    let parts = [
        "erDiagram\n",
        "bigint bee_id PK, FK\n",
        "\"hive\" ||--o{ \"bee\" : \"hive_id\"\n",
        "\"bee\" |o--o{ \"hive\"",
    ];
    for part in parts {
        assert!(diagram.contains(part), "{diagram}");
    }
}
