//! Reading schema files, and the errors for their mistakes. No database is needed.

use yorm::schema::ColumnType;
use yorm::schema_file::Format;
use yorm::types::json;
use yorm::{Result, SchemaFile};

use super::sample;
use crate::{folder, refused};

#[test]
fn every_format_is_detected() {
    assert_eq!(sample("pantry.js").format(), Some(Format::JsonToKnex));
    assert_eq!(sample("apiary.json").format(), Some(Format::Ksdf));
    assert_eq!(sample("garden.yml").format(), Some(Format::KnexYaml));
    assert_eq!(sample("harbour").format(), Some(Format::DbKit));
}

#[test]
fn ksdf_is_told_from_the_formats_that_it_may_resemble() -> Result<()> {
    // `_rest` has the shape of a db-kit entry, and `a` that of a knex-yaml-schema table.
    let text = "{
        _rest: {type: 'api'},
        a: {properties: {type: 'json', views: ['summary']}},
        b: {id: {type: 'integer'}}
    }";

    let file = SchemaFile::parse("a.json", text, None)?;

    assert_eq!(file.format(), Some(Format::Ksdf));
    let views = file.extension(&["a", "properties", "views"]);
    assert_eq!(views, Some(&json!(["summary"])));
    Ok(())
}

#[test]
fn ksdf_keeps_extensions_at_every_level() {
    let file = sample("apiary.json");

    let of_file = file.extension(&["_rest"]);
    assert_eq!(of_file, Some(&json!({ "base": "/api" })));

    let of_table = file.extension(&["hive", "_ui"]);
    assert_eq!(of_table, Some(&json!({ "icon": "hex" })));

    let of_column = file.extension(&["hive", "row", "_label"]);
    assert_eq!(of_column, Some(&json!("Row")));
}

#[test]
fn a_file_reads_alike_however_it_was_saved() -> Result<()> {
    let with_crlf = include_str!("samples/garden.yml").replace('\n', "\r\n");
    let with_mark = format!("\u{feff}{with_crlf}");
    let utf16: Vec<u8> = with_mark
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();

    for bytes in [with_mark.into_bytes(), utf16] {
        let files = folder(&[("a.yml", bytes)]);
        let file = SchemaFile::read(files.path(), None)?;

        assert_eq!(file.schema(), sample("garden.yml").schema());
    }

    Ok(())
}

#[test]
fn yaml_with_tabs_is_read_with_a_warning() {
    let file = sample("harbour");

    let warning = &file.warnings()[0];
    assert!(warning.contains("ferries.yml:2: YAML cannot be indented with tabs"));
}

/// `C` refers to `B`, whose key refers to `A`. `meta` is the application's own.
const CHAINED_COLLECTIONS: &str = "
C: {type: collection, fields: {b: $B}}
B: {type: collection, fields: {a: {type: $A, primary: true}}, options: {isTree: true}}
A: {type: collection, fields: {code: {type: string, primary: true}}}
meta: {type: settings}";

#[test]
fn a_db_kit_reference_has_the_type_of_its_key_in_any_order() -> Result<()> {
    let file = SchemaFile::parse("a.yml", CHAINED_COLLECTIONS, None)?;

    for (table, column) in [("C", "b"), ("B", "parentId")] {
        let table = file.schema().table(table).unwrap();
        assert_eq!(table.column(column).unwrap().kind, ColumnType::String(255));
    }

    Ok(())
}

#[test]
fn a_db_kit_entry_of_another_type_gets_a_warning() -> Result<()> {
    let file = SchemaFile::parse("a.yml", CHAINED_COLLECTIONS, None)?;

    assert_eq!(file.warnings().len(), 1);
    Ok(())
}

#[test]
fn a_misspelt_type_is_reported_with_its_line_its_text_and_a_suggestion() {
    let text = "{tables: [{name: 't', columns: [\n{name: 'a', type: 'strng'}]}]}";
    let words = ["a.json:2", "type: 'strng'", "did you mean `string`"];

    refused(SchemaFile::parse("a.json", text, None), &words);
}

#[test]
fn a_misspelt_option_is_not_taken_for_an_extension() {
    let text = "{t: {a: {type: 'string',\nnulable: true}}}";
    let words = ["a.json:2", "did you mean `nullable`"];

    refused(SchemaFile::parse("a.json", text, None), &words);
}

#[test]
fn an_option_of_another_type_is_refused() {
    let text = "{t: {a: {type: 'integer', size: 3}}}";
    let words = ["`size` has no meaning"];

    refused(SchemaFile::parse("a.json", text, None), &words);
}

#[test]
fn a_default_that_does_not_fit_its_column_is_refused() {
    let text = "{t: {a: {type: 'integer', defaultTo: 'x'}}}";
    let words = ["does not fit"];

    refused(SchemaFile::parse("a.json", text, None), &words);
}

#[test]
fn a_type_of_another_format_is_refused() {
    let text = "T:\n  properties:\n    a: integer";
    let words = ["a.yml:3", "unknown type `integer`"];

    refused(SchemaFile::parse("a.yml", text, None), &words);
}

#[test]
fn a_misspelt_collection_gets_a_suggestion() {
    let text = "A: {type: collection, fields: {b: $Prot}}\nPort: {type: collection}";
    let words = ["did you mean `Port`"];

    refused(SchemaFile::parse("a.yml", text, None), &words);
}

#[test]
fn a_key_that_is_given_twice_is_refused() {
    let text = "A: {type: collection}\nA: {type: collection}";
    let words = ["a.yml:2", "given again"];

    refused(SchemaFile::parse("a.yml", text, None), &words);
}

#[test]
fn a_file_in_no_format_is_refused() {
    let text = "just: text";
    let words = ["none of the formats"];

    refused(SchemaFile::parse("a.yml", text, None), &words);
}

#[test]
fn an_empty_file_is_refused() {
    let text = "";
    let words = ["describes no table"];

    refused(SchemaFile::parse("a.yml", text, None), &words);
}

#[test]
fn an_option_for_a_model_layer_is_kept_as_an_extension() -> Result<()> {
    let text = "{rack: {code: {type: 'string', primary: true, compositeId: true}}}";

    let file = SchemaFile::parse("a.json", text, None)?;

    assert_eq!(
        file.extension(&["rack", "code", "compositeId"]),
        Some(&json!(true))
    );
    Ok(())
}
