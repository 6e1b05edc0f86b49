//! The four formats, and the models that are written for them.

use yorm::prelude::*;
use yorm::schema_file::Format;
use yorm::types::json;
use yorm::{ErrorKind, Result, SchemaFile, Seeds};

use super::{apply, sample};
use crate::{failure, folder, refused};

#[path = "samples/apiary.rs"]
#[rustfmt::skip]
#[allow(dead_code, unreachable_pub)]
mod apiary;
#[path = "samples/harbour.rs"]
#[rustfmt::skip]
#[allow(dead_code, unreachable_pub)]
mod harbour;

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn every_format_is_detected_applied_dumped_and_dropped(db: Db) -> Result<()> {
    let samples = [
        ("pantry.js", Format::JsonToKnex),
        ("apiary.json", Format::Ksdf),
        ("garden.yml", Format::KnexYaml),
        ("harbour", Format::DbKit),
    ];
    for (name, format) in samples {
        let file = sample(name);
        assert_eq!(file.format(), Some(format));
        apply(&db, &file).await?;
        let dump = SchemaFile::from(db.schema().inspect().await?).dump(db.engine());
        let dumped = SchemaFile::parse("dump.json", &dump.text, None)?;
        refused(
            db.plan_drop(&file).await?.apply().await,
            &["could lose data"],
        );
        db.plan_drop(&file).await?.allow_data_loss().apply().await?;
        assert!(db.schema().inspect().await?.tables.is_empty());
        apply(&db, &dumped).await?;
        db.plan_drop(&dumped)
            .await?
            .allow_data_loss()
            .apply()
            .await?;
    }
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/pantry.js"
)]
async fn json_to_knex_follows_its_documentation(db: Db) -> Result<()> {
    let jar = db.schema().table("jar").await?.unwrap();
    assert_eq!(
        jar.indexes
            .iter()
            .map(|index| index.name.as_str())
            .collect::<Vec<_>>(),
        ["by_day", "jar_label", "jar_serial_unique"]
    );
    db.table("shelf").insert(row! {}).await?;
    let made = db
        .table("jar")
        .insert(row! { "shelfId" => 1 })
        .returning(["label", "sealed", "price", "size"]);
    assert_eq!(
        made.one::<(String, bool, f64, String)>().await?,
        ("plain".into(), true, 1.5, "small".into())
    );
    failure(
        db.table("jar").update(row! { "spareId" => 9 }).await,
        ErrorKind::ForeignKey,
    );
    db.table("shelf").delete().await?;
    assert_eq!(db.table("jar").count().await?, 0);
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/apiary.json"
)]
async fn ksdf_keeps_extensions_and_relations_and_loads_its_data(db: Db) -> Result<()> {
    use apiary::{Bee, Hive};
    let file = sample("apiary.json");
    let extensions = [&["_rest"][..], &["hive", "_ui"], &["hive", "row", "_label"]]
        .map(|path| file.extension(path).unwrap().clone());
    assert_eq!(
        extensions,
        [
            json!({ "base": "/api" }),
            json!({ "icon": "hex" }),
            json!("Row")
        ]
    );
    assert!(!db.schema().has_column("hive", "mood").await?);
    failure(
        db.table("hive").insert(row! { "slot" => 2 }).await,
        ErrorKind::NotNull,
    );
    let data = folder(&[(
        "data.json",
        r#"{ "bee": [{ "id": 5, "hive_id": 1 }], "hive": [{ "id": 1, "row": "A", "queen_id": 5 }] }"#,
    )]);
    db.seed(&Seeds::from_dir(data.path())).await?;
    let hive = Hive::query()
        .with(Hive::SWARM)
        .with(Hive::QUEEN)
        .first_or_fail()
        .await?;
    assert_eq!(
        (
            hive.slot,
            hive.swarm.get()?.pluck(Bee::ID)?,
            hive.queen.get()?.unwrap().id
        ),
        (1, vec![5], 5)
    );
    failure(Hive::create().row("A").await, ErrorKind::Unique);
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/garden.yml",
    fixtures("samples/garden.yml")
)]
async fn knex_yaml_schema_has_real_keys_and_refers_to_rows_by_position(db: Db) -> Result<()> {
    let planted = db
        .table("plant")
        .join("garden_bed", col("garden_bed.id").eq(col("garden_bed_id")));
    assert_eq!(
        planted
            .select(["latin_name", "soil"])
            .one::<(String, String)>()
            .await?,
        ("Rosa".into(), "loam".into())
    );
    failure(db.table("garden_bed").delete().await, ErrorKind::ForeignKey);
    assert!(
        db.schema()
            .has_column("plant", "original_updated_at")
            .await?
    );
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/harbour"
)]
async fn db_kits_options_reach_the_models() -> Result<()> {
    use harbour::{Ferry, Port};
    assert!(
        sample("harbour").warnings()[0]
            .contains("ferries.yml:2: YAML cannot be indented with tabs")
    );
    let title = || yorm::model::Multilang::from_iter([("en", "Quay [1]"), ("de", "Kai=1")]);
    let main = Port::create().title(title()).await?;
    let branch = Port::create().title(title()).parent_id(main.id).await?;
    assert_eq!(branch.ancestors().await?[0].title.get("de"), Some("Kai=1"));
    let mut ferry = Ferry::create()
        .code("F1")
        .pin("SECRET")
        .home(main.id)
        .await?;
    ferry.links(Ferry::STOPS).attach([branch.id]).await?;
    assert_eq!(
        ferry.related(Ferry::STOPS).pluck(Port::ID).await?,
        [branch.id]
    );
    assert!(
        ferry.launched.is_some() && !format!("{ferry:?}{}", ferry.to_json()?).contains("SECRET")
    );
    ferry.code = None;
    refused(ferry.save().await, &["read-only"]);
    Ok(())
}

#[test]
fn the_models_that_are_compiled_here_are_the_ones_that_are_written() {
    assert_eq!(
        sample("apiary.json").models(),
        include_str!("samples/apiary.rs")
    );
    assert_eq!(
        sample("harbour").models(),
        include_str!("samples/harbour.rs")
    );
}

#[test]
fn a_diagram_has_the_tables_and_their_keys() {
    let diagram = sample("apiary.json").diagram();
    for line in [
        "erDiagram\n",
        "bigint bee_id PK, FK\n",
        "\"hive\" ||--o{ \"bee\" : \"hive_id\"\n",
        "\"bee\" |o--o{ \"hive\"",
    ] {
        assert!(diagram.contains(line), "{diagram}");
    }
}

#[test]
fn a_mistake_has_its_line_its_text_and_a_suggestion() {
    let cases: [(&str, &str, &[&str]); 9] = [
        (
            "a.json",
            "{tables: [{name: 't', columns: [\n{name: 'a', type: 'strng'}]}]}",
            &["a.json:2", "type: 'strng'", "did you mean `string`"],
        ),
        (
            "a.json",
            "{t: {a: {type: 'string',\nnulable: true}}}",
            &["a.json:2", "did you mean `nullable`"],
        ),
        (
            "a.json",
            "{t: {a: {type: 'integer', size: 3}}}",
            &["`size` has no meaning"],
        ),
        (
            "a.json",
            "{t: {a: {type: 'integer', defaultTo: 'x'}}}",
            &["does not fit"],
        ),
        (
            "a.yml",
            "T:\n  properties:\n    a: integer",
            &["a.yml:3", "unknown type `integer`"],
        ),
        (
            "a.yml",
            "A: {type: collection, fields: {b: $Prot}}\nPort: {type: collection}",
            &["did you mean `Port`"],
        ),
        (
            "a.yml",
            "A: {type: collection}\nA: {type: collection}",
            &["a.yml:2", "given again"],
        ),
        ("a.yml", "just: text", &["none of the formats"]),
        ("a.yml", "", &["describes no table"]),
    ];
    for (name, text, words) in cases {
        refused(SchemaFile::parse(name, text, None), words);
    }
}

#[test]
fn a_file_reads_alike_however_it_was_saved() {
    let text = include_str!("samples/garden.yml").replace('\n', "\r\n");
    let utf16: Vec<u8> = format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    for bytes in [format!("\u{feff}{text}").into_bytes(), utf16] {
        let files = folder(&[("a.yml", bytes)]);
        assert_eq!(
            SchemaFile::read(files.path(), None).unwrap().schema(),
            sample("garden.yml").schema()
        );
    }
}

#[test]
fn a_db_kit_reference_has_the_type_of_its_key_in_any_order() -> Result<()> {
    let text = "C: {type: collection, fields: {b: $B}}\nB: {type: collection, fields: {a: {type: $A, primary: true}}, options: {isTree: true}}\n\
        A: {type: collection, fields: {code: {type: string, primary: true}}}\nmeta: {type: settings}";
    let file = SchemaFile::parse("a.yml", text, None)?;
    let kinds = [("C", "b"), ("B", "parentId")].map(|(table, column)| {
        &file
            .schema()
            .table(table)
            .unwrap()
            .column(column)
            .unwrap()
            .kind
    });
    assert_eq!(
        (kinds, file.warnings().len()),
        ([&yorm::schema::ColumnType::String(255); 2], 1)
    );
    Ok(())
}

#[test]
fn ksdf_is_told_from_the_formats_that_it_may_resemble() -> Result<()> {
    let text = "{_rest: {type: 'api'}, a: {properties: {type: 'json', views: ['summary']}}, b: {id: {type: 'integer'}}}";
    let file = SchemaFile::parse("a.json", text, None)?;
    assert_eq!(
        (file.format(), file.extension(&["a", "properties", "views"])),
        (Some(Format::Ksdf), Some(&json!(["summary"])))
    );
    Ok(())
}
