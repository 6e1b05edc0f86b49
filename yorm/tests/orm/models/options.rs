//! The options of the derive: names of tables, kinds of keys, and columns that cannot change.

use yorm::prelude::*;
use yorm::types::Uuid;
use yorm::{Engine, Result, State};

use crate::refused;

#[derive(Debug, Clone, Model)]
struct BirdOfPrey {
    state: State,
    id: i64,
}

#[derive(Debug, Clone, Model)]
#[yorm(snake_case)]
struct SalesPerson {
    state: State,
    id: i64,
}

#[derive(Debug, Clone, Model)]
struct Status {
    state: State,
    id: i64,
}

#[derive(Debug, Clone, Model)]
#[yorm(table = "old.maj")]
struct Legacy {
    state: State,
    id: i64,
}

/// The model's table, as it is written in a query for SQLite.
fn table_of<M: Model>() -> String {
    let sql = M::query().select("id").to_sql(Engine::Sqlite).unwrap();
    sql.text.replace("select `id` from ", "")
}

#[test]
fn tables_are_named_as_in_yorm_js() {
    assert_eq!(table_of::<BirdOfPrey>(), "`birdofpreys`");
    assert_eq!(table_of::<SalesPerson>(), "`sales_people`");
    assert_eq!(table_of::<Status>(), "`statuses`");
    assert_eq!(table_of::<Legacy>(), "`old`.`maj`");
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn the_error_for_a_missing_table_says_how_to_name_another() {
    refused(BirdOfPrey::all().await, &["snake_case", "table = "]);
    refused(BirdOfPrey::create().await, &["snake_case"]);
}

#[derive(Debug, Clone, Model)]
#[yorm(table = "keys")]
struct UuidV4Keyed {
    state: State,
    #[yorm(key = "uuid_v4")]
    id: Uuid,
}

#[derive(Debug, Clone, Model)]
#[yorm(table = "keys")]
struct UuidV7Keyed {
    state: State,
    #[yorm(key = "uuid_v7")]
    id: Uuid,
}

#[derive(Debug, Clone, Model)]
#[yorm(table = "keys")]
struct UlidKeyed {
    state: State,
    #[yorm(key = "ulid")]
    id: String,
}

#[derive(Debug, Clone, Model)]
#[yorm(table = "keys")]
struct NanoidKeyed {
    state: State,
    #[yorm(key = "nanoid")]
    id: String,
}

#[derive(Debug, Clone, Model)]
#[yorm(table = "keys")]
struct ClosureKeyed {
    state: State,
    #[yorm(key = || "mine")]
    id: String,
}

async fn create_keys_table(db: &Db) -> Result<()> {
    db.raw("create table ?? (id varchar(40) primary key)")
        .bind("keys")
        .await?;
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_uuid_key_has_the_version_that_was_asked_for(db: Db) -> Result<()> {
    create_keys_table(&db).await?;

    assert_eq!(UuidV4Keyed::create().await?.id.get_version_num(), 4);
    assert_eq!(UuidV7Keyed::create().await?.id.get_version_num(), 7);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_record_is_found_by_its_uuid(db: Db) -> Result<()> {
    create_keys_table(&db).await?;
    let record = UuidV4Keyed::create().await?;

    assert!(UuidV4Keyed::find(record.id).await?.is_some());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn ulid_keys_sort_in_the_order_of_creation(db: Db) -> Result<()> {
    create_keys_table(&db).await?;

    let records = UlidKeyed::create_many([UlidKeyed::create(), UlidKeyed::create()]).await?;

    assert_eq!(records[0].id.len(), 26);
    assert!(records[0].id < records[1].id);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_nanoid_key_has_21_characters(db: Db) -> Result<()> {
    create_keys_table(&db).await?;

    assert_eq!(NanoidKeyed::create().await?.id.len(), 21);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_closure_generates_the_key_unless_one_is_given(db: Db) -> Result<()> {
    create_keys_table(&db).await?;

    assert_eq!(ClosureKeyed::create().await?.id, "mine");
    assert_eq!(ClosureKeyed::create().id("given").await?.id, "given");
    Ok(())
}

#[derive(Debug, Clone, Model)]
#[yorm(soft_deletes = "gone_at")]
struct Seat {
    state: State,
    #[yorm(key)]
    hall: String,
    #[yorm(key)]
    number: i32,
    #[yorm(immutable)]
    price: i32,
    #[yorm(read_only)]
    doubled: i32,
    gone_at: Option<DateTime<Utc>>,
}

/// Creates the table, and the seats 1 and 2 in the hall `A`, each at a price of 5.
async fn create_seats(db: &Db) -> Result<Vec<Seat>> {
    db.schema()
        .create_table("seats", |t| {
            t.string("hall");
            t.integer("number");
            t.primary(["hall", "number"]);
            t.integer("price");
            t.integer("doubled").generated(col("price") * 2);
            t.datetime("gone_at");
        })
        .await?;

    let drafts = [1, 2].map(|number| Seat::create().hall("A").number(number).price(5));
    Seat::create_many(drafts).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_part_of_a_composite_key_can_change(db: Db) -> Result<()> {
    let mut seats = create_seats(&db).await?;

    seats[0].number = 3;
    seats[0].save().await?;

    let found = Seat::find_or_fail(("A".to_owned(), 3)).await?;
    assert_eq!(found.doubled, 10);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn soft_deletes_can_use_a_field_of_any_name(db: Db) -> Result<()> {
    let mut seats = create_seats(&db).await?;

    seats[1].delete().await?;

    assert_eq!(Seat::count().await?, 1);
    assert_eq!(Seat::query().with_trashed().count().await?, 2);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_change_to_an_immutable_column_is_not_saved(db: Db) -> Result<()> {
    let mut seats = create_seats(&db).await?;

    seats[0].price = 6;

    refused(seats[0].save().await, &["Seat.price is read-only"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_read_only_column_is_not_updated_by_query(db: Db) -> Result<()> {
    create_seats(&db).await?;

    let updated = Seat::query().update([Seat::DOUBLED.set(1)]).await;

    refused(updated, &["read-only"]);
    Ok(())
}
