//! The tables that each of the four formats gives, and the models that are written for them.

use yorm::model::Multilang;
use yorm::prelude::*;
use yorm::{ErrorKind, Result, SchemaFile, Seeds};

use super::{apply, drop_tables, inspect, sample};
use crate::{failure, folder, refused};
use apiary::{Bee, Hive};
use harbour::{Ferry, Port};

#[path = "samples/apiary.rs"]
#[rustfmt::skip]
#[allow(dead_code, unreachable_pub)]
mod apiary;
#[path = "samples/harbour.rs"]
#[rustfmt::skip]
#[allow(dead_code, unreachable_pub)]
mod harbour;

const SAMPLES: [&str; 4] = ["pantry.js", "apiary.json", "garden.yml", "harbour"];

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn every_samples_tables_are_dropped_only_with_consent(db: Db) -> Result<()> {
    for name in SAMPLES {
        let file = sample(name);
        apply(&db, &file).await?;

        let without_consent = db.plan_drop(&file).await?.apply().await;
        refused(without_consent, &["could lose data"]);

        drop_tables(&db, &file).await?;
        assert!(db.schema().inspect().await?.tables.is_empty());
    }

    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn every_samples_dump_can_be_applied(db: Db) -> Result<()> {
    for name in SAMPLES {
        let file = sample(name);
        apply(&db, &file).await?;
        let dump = inspect(&db).await?.dump(db.engine());
        drop_tables(&db, &file).await?;

        let dumped = SchemaFile::parse("dump.json", &dump.text, None)?;
        apply(&db, &dumped).await?;
        drop_tables(&db, &dumped).await?;
    }

    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/pantry.js"
)]
async fn json_to_knex_names_indexes_as_it_documents(db: Db) -> Result<()> {
    let jar = db.schema().table("jar").await?.unwrap();

    let names: Vec<_> = jar.indexes.iter().map(|index| &index.name).collect();
    assert_eq!(names, ["by_day", "jar_label", "jar_serial_unique"]);
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/pantry.js"
)]
async fn json_to_knex_gives_columns_their_defaults(db: Db) -> Result<()> {
    db.table("shelf").insert(row! {}).await?;

    let jar: (String, bool, f64, String) = db
        .table("jar")
        .insert(row! { "shelfId" => 1 })
        .returning(["label", "sealed", "price", "size"])
        .one()
        .await?;

    assert_eq!(jar, ("plain".into(), true, 1.5, "small".into()));
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/pantry.js"
)]
async fn json_to_knex_makes_foreign_keys_with_their_actions(db: Db) -> Result<()> {
    db.table("shelf").insert(row! {}).await?;
    db.table("jar").insert(row! { "shelfId" => 1 }).await?;

    let dangling = db.table("jar").update(row! { "spareId" => 9 }).await;
    failure(dangling, ErrorKind::ForeignKey);

    db.table("shelf").delete().await?;
    assert_eq!(db.table("jar").count().await?, 0);
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/apiary.json"
)]
async fn ksdf_makes_no_column_for_an_ignored_entry(db: Db) -> Result<()> {
    assert!(!db.schema().has_column("hive", "mood").await?);
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/apiary.json"
)]
async fn ksdf_columns_are_required_unless_they_are_nullable(db: Db) {
    let without_row = db.table("hive").insert(row! { "slot" => 2 }).await;

    failure(without_row, ErrorKind::NotNull);
}

/// Loads a hive and its queen, which refer to each other, from KSDF's format for data.
async fn seed_apiary(db: &Db) -> Result<()> {
    let data = r#"{
        "bee": [{ "id": 5, "hive_id": 1 }],
        "hive": [{ "id": 1, "row": "A", "queen_id": 5 }]
    }"#;
    let files = folder(&[("data.json", data)]);

    db.seed(&Seeds::from_dir(files.path())).await?;
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/apiary.json"
)]
async fn ksdf_data_is_read_through_the_written_relations(db: Db) -> Result<()> {
    seed_apiary(&db).await?;

    let query = Hive::query().with(Hive::SWARM).with(Hive::QUEEN);
    let hive = query.first_or_fail().await?;

    assert_eq!(hive.slot, 1);
    assert_eq!(hive.swarm.get()?.pluck(Bee::ID)?, [5]);
    assert_eq!(hive.queen.get()?.unwrap().id, 5);
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/apiary.json"
)]
async fn ksdf_makes_a_composite_unique_index(db: Db) -> Result<()> {
    seed_apiary(&db).await?;

    failure(Hive::create().row("A").await, ErrorKind::Unique);
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/garden.yml",
    fixtures("samples/garden.yml")
)]
async fn knex_yaml_data_refers_to_rows_by_position(db: Db) -> Result<()> {
    let planted: (String, String) = db
        .table("plant")
        .join("garden_bed", col("garden_bed.id").eq(col("garden_bed_id")))
        .select(["latin_name", "soil"])
        .one()
        .await?;

    assert_eq!(planted, ("Rosa".into(), "loam".into()));
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/garden.yml",
    fixtures("samples/garden.yml")
)]
async fn knex_yaml_gives_an_fk_a_constraint(db: Db) {
    failure(db.table("garden_bed").delete().await, ErrorKind::ForeignKey);
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/garden.yml"
)]
async fn knex_yaml_makes_original_timestamps(db: Db) -> Result<()> {
    let schema = db.schema();

    assert!(schema.has_column("plant", "original_updated_at").await?);
    Ok(())
}

fn title() -> Multilang {
    Multilang::from_iter([("en", "Quay [1]"), ("de", "Kai=1")])
}

async fn create_ferry() -> Result<Ferry> {
    let home = Port::create().title(title()).await?;

    Ferry::create().code("F1").pin("SECRET").home(home.id).await
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/harbour"
)]
async fn a_db_kit_tree_loads_its_ancestors_with_their_translations() -> Result<()> {
    let main = Port::create().title(title()).await?;
    let branch = Port::create().title(title()).parent_id(main.id).await?;

    let ancestors = branch.ancestors().await?;

    assert_eq!(ancestors[0].title.get("de"), Some("Kai=1"));
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/harbour"
)]
async fn a_db_kit_connection_is_a_relation() -> Result<()> {
    let ferry = create_ferry().await?;
    let stop = Port::create().title(title()).await?;

    ferry.links(Ferry::STOPS).attach([stop.id]).await?;

    let stops = ferry.related(Ferry::STOPS).pluck(Port::ID).await?;
    assert_eq!(stops, [stop.id]);
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/harbour"
)]
async fn a_renamed_db_kit_timestamp_is_set() -> Result<()> {
    let ferry = create_ferry().await?;

    assert!(ferry.launched.is_some());
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/harbour"
)]
async fn a_hidden_db_kit_field_is_not_shown() -> Result<()> {
    let ferry = create_ferry().await?;

    assert!(!format!("{ferry:?}").contains("SECRET"));
    assert!(!ferry.to_json()?.to_string().contains("SECRET"));
    Ok(())
}

#[yorm_test::db(
    engines(postgres, mysql, sqlite),
    schema = "tests/orm/schema_files/samples/harbour"
)]
async fn a_read_only_db_kit_field_cannot_be_changed() -> Result<()> {
    let mut ferry = create_ferry().await?;

    ferry.code = None;

    refused(ferry.save().await, &["read-only"]);
    Ok(())
}
