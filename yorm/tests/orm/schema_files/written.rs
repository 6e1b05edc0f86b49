//! The models and the diagram that are written for a file.

use super::{parse_json, sample};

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

#[test]
fn a_model_is_named_for_one_row_and_names_its_table() {
    let names = [
        ("movies", "Movie"),
        ("cities", "City"),
        ("mail_aliases", "MailAlias"),
        ("urlalias", "Urlalias"),
        ("ideas", "Idea"),
        ("statuses", "Status"),
        ("status", "Status"),
        ("warehouses", "Warehouse"),
        ("courses", "Course"),
        ("analyses", "Analysis"),
        ("shelves", "Shelf"),
        ("menus", "Menu"),
        ("news", "News"),
        ("salespeople", "Salesperson"),
        ("women", "Woman"),
        ("indices", "Index"),
        ("sizes", "Size"),
        ("ORDER_LINES", "OrderLine"),
        ("s", "S"),
        ("sends", "SendRecord"),
        ("options", "OptionRecord"),
    ];

    for (table, model) in names {
        let file = parse_json(&format!("{{{table}: {{id: {{increments: true}}}}}}"));

        let source = file.models();
        let expected = format!("#[yorm(table = {table:?})]\npub struct {model} {{");
        assert!(source.contains(&expected), "{source}");
    }
}

#[test]
fn a_model_does_not_take_the_name_of_anothers_draft() {
    let file =
        parse_json("{post_drafts: {id: {increments: true}}, posts: {id: {increments: true}}}");

    let source = file.models();

    assert!(source.contains("pub struct Post {"), "{source}");
    assert!(source.contains("pub struct PostDraftRecord {"), "{source}");
}

#[test]
fn a_diagram_has_only_the_characters_that_mermaid_takes() {
    let names = [
        ("\u{b5}g", "\u{3bc}g"),
        ("m²", "m_"),
        ("nº", "n_"),
        ("a𠀀", "a_"),
        ("größe", "größe"),
        ("pké", "_pké"),
    ];

    for (name, drawn) in names {
        let file = parse_json(&format!("{{t: {{'{name}': {{type: 'date'}}}}}}"));

        let diagram = file.diagram();
        assert!(diagram.contains(&format!("date {drawn}\n")), "{diagram}");
    }
}

#[test]
fn a_constant_default_is_written_as_a_value() {
    let cases = [
        ("type: 'boolean', defaultTo: true", "true"),
        ("type: 'integer', defaultTo: -3", "-3"),
        ("type: 'float', defaultTo: 2", "2.0"),
        (
            "type: 'decimal', defaultTo: '1.25'",
            "yorm::types::Decimal::new(125, 2)",
        ),
        (r#"type: 'string', defaultTo: 'a "b"'"#, r#""a \"b\"""#),
        (
            "type: 'enum', values: ['on', 'off'], defaultTo: 'off'",
            "LampC::Off",
        ),
    ];

    for (column, value) in cases {
        let text = format!("{{lamps: {{id: {{increments: true}}, c: {{{column}}}}}}}");

        let source = parse_json(&text).models();

        let expected = format!("#[yorm(default = {value})]");
        assert!(source.contains(&expected), "{source}");
    }
}
