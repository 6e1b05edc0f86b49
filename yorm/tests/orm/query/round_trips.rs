//! Extreme and random values of every type, bound and as literals, under a session's settings.

use std::fmt::Debug;

use proptest::collection::vec;
use proptest::prelude::{Strategy, any};
use yorm::prelude::*;
use yorm::schema::ColumnType;
use yorm::types::{Decimal, Uuid, json};
use yorm::{DbOptions, Engine, FromValue, Result, Value};
use yorm_test::TestDb;

use super::random::Random;
use crate::refused;

const RANDOM_VALUES_PER_TYPE: usize = 8;

/// One more than any engine binds, so that a statement with this many is written with literals.
const TOO_MANY_BINDINGS: usize = 65_536;

/// Text made of what quoting and escaping could get wrong.
const AWKWARD_TEXT: &str = r#"[\\'"`%_?$:{},;nZ0 \n\r\t\x1aéµ😀-]{0,12}"#;

/// A value, and the test that what was read back is the same.
struct Specimen {
    value: Value,
    is_same: Box<dyn Fn(Value) -> bool>,
}

/// The columns of one wide table, each with its values.
#[derive(Default)]
struct Specimens(Vec<(ColumnType, Vec<Specimen>)>);

impl Specimens {
    fn add<T>(&mut self, column_type: ColumnType, extremes: &[T], others: impl Strategy<Value = T>)
    where
        T: FromValue + Into<Value> + Clone + Debug + PartialEq + 'static,
    {
        let random = Random::new().draw(vec(others, RANDOM_VALUES_PER_TYPE));

        let specimens = extremes
            .iter()
            .cloned()
            .chain(random)
            .map(|value| Specimen {
                value: value.clone().into(),
                is_same: Box::new(move |stored| {
                    stored.to::<T>().is_ok_and(|stored| stored == value)
                }),
            });
        self.0.push((column_type, specimens.collect()));
    }

    fn add_numbers(&mut self, engine: Engine) {
        self.add(ColumnType::Boolean, &[true, false], any::<bool>());
        self.add(ColumnType::SmallInt, &[i16::MIN, i16::MAX], any::<i16>());
        self.add(ColumnType::Integer, &[i32::MIN, i32::MAX], any::<i32>());
        self.add(ColumnType::BigInt, &[i64::MIN, i64::MAX], any::<i64>());

        let floats = [f32::MIN, f32::MAX, f32::MIN_POSITIVE, 0.1];
        self.add(ColumnType::Float(None), &floats, -1e9_f32..1e9);
        let doubles = [f64::MIN, f64::MAX, f64::MIN_POSITIVE, 5e-324, 0.1 + 0.2];
        self.add(
            ColumnType::Double(None),
            &doubles,
            proptest::num::f64::NORMAL,
        );

        // SQLite keeps what a float can.
        let greatest = match engine {
            Engine::Sqlite => Decimal::from(1_i64 << 53),
            _ => Decimal::MAX,
        };
        let whole = (-1_i64 << 53..1 << 53).prop_map(Decimal::from);
        self.add(
            ColumnType::Decimal(Some((29, 0))),
            &[-greatest, greatest],
            whole,
        );

        let fractions = (-999_999_999_999_999..999_999_999_999_999_i64)
            .prop_map(|digits| Decimal::new(digits, 20));
        self.add(
            ColumnType::Decimal(Some((28, 28))),
            &[Decimal::new(1, 28)],
            fractions,
        );
    }

    fn add_strings(&mut self, engine: Engine) {
        let mut texts = ["", "\\", "\\'; --", "a\\nb", "\u{10ffff}"]
            .map(String::from)
            .to_vec();
        if engine != Engine::Postgres {
            texts.push("a\0b".to_owned());
        }
        self.add(ColumnType::String(40), &texts, AWKWARD_TEXT);

        let bytes = [Vec::new(), (0..=255).collect()];
        self.add(ColumnType::Binary(None), &bytes, vec(any::<u8>(), 0..9));
        let uuids = [Uuid::nil(), Uuid::max()];
        self.add(
            ColumnType::Uuid,
            &uuids,
            any::<u128>().prop_map(Uuid::from_u128),
        );

        let extremes = [json!([i64::MIN, u64::MAX, 0.1]), json!("\\"), json!({})];
        let documents = AWKWARD_TEXT.prop_map(|text| json!({ "text": text }));
        self.add(ColumnType::Jsonb, &extremes, documents);
    }

    fn add_times(&mut self) {
        let extremes: [DateTime<Utc>; 3] = [
            "1000-01-01T00:00:00Z",
            "9999-12-31T23:59:59.999999Z",
            // New York's clocks skip this time.
            "2024-03-10T02:30:00Z",
        ]
        .map(|text| text.parse().unwrap());

        let microseconds = extremes[0].timestamp_micros()..extremes[1].timestamp_micros();
        let instants = || {
            microseconds
                .clone()
                .prop_map(|micros| DateTime::from_timestamp_micros(micros).unwrap())
        };
        self.add(ColumnType::DateTime(Some(6)), &extremes, instants());

        let local = |instant: DateTime<Utc>| instant.naive_utc();
        self.add(
            ColumnType::LocalDateTime(Some(6)),
            &extremes.map(local),
            instants().prop_map(local),
        );
        let date = |instant: DateTime<Utc>| instant.date_naive();
        self.add(
            ColumnType::Date,
            &extremes.map(date),
            instants().prop_map(date),
        );
        let time = |instant: DateTime<Utc>| instant.time();
        self.add(
            ColumnType::Time(Some(6)),
            &extremes.map(time),
            instants().prop_map(time),
        );
    }

    /// Each specimen, with the name of its column and the id of its row.
    fn cells(&self) -> impl Iterator<Item = (String, usize, &Specimen)> {
        self.0
            .iter()
            .enumerate()
            .flat_map(|(index, (_, specimens))| {
                let rows = specimens.iter().enumerate();
                rows.map(move |(id, specimen)| (format!("c{index}"), id, specimen))
            })
    }

    async fn create_table(&self, db: &Db) -> Result<()> {
        db.schema()
            .create_table("specimens", |t| {
                t.integer("id");
                for (index, (column_type, _)) in self.0.iter().enumerate() {
                    t.column(format!("c{index}"), column_type.clone());
                }
            })
            .await
    }

    /// Stores each specimen, in one statement for each row.
    async fn store(&self, db: &Db, padding: usize) -> Result<()> {
        db.table("specimens").delete().await?;
        let last_id = self.cells().map(|(_, id, _)| id).max().unwrap();

        for id in 0..=last_id {
            let mut values = yorm::Values::new();
            for (column, _, specimen) in self.cells().filter(|cell| cell.1 == id) {
                values = values.set(column, specimen.value.clone());
            }

            db.table("specimens").insert(row! { "id" => id }).await?;
            let row = db.table("specimens").filter(id_is(id, padding));
            row.update(values).await?;
        }
        Ok(())
    }

    /// Describes each specimen that the table does not hold.
    async fn differences(&self, db: &Db) -> Result<Vec<String>> {
        let rows = db.table("specimens").order_by("id").all().await?;
        let mut differences = Vec::new();

        for (column, id, specimen) in self.cells() {
            let stored: Value = rows[id].get(&column)?;
            if !(specimen.is_same)(stored.clone()) {
                differences.push(format!("{:?} became {stored:?}", specimen.value));
            }
        }
        Ok(differences)
    }
}

/// A condition on the id that has about `padding` more values than it needs.
fn id_is(id: usize, padding: usize) -> yorm::sql::Expr {
    // The last item keeps Postgres from binding the list as one array.
    let ids = std::iter::repeat_n(yorm::sql::val(id), padding + 1);
    col("id").is_in(ids.chain([raw("-1").expr()]))
}

async fn check_every_type(db: &Db) -> Result<()> {
    let mut specimens = Specimens::default();
    specimens.add_numbers(db.engine());
    specimens.add_strings(db.engine());
    specimens.add_times();
    specimens.create_table(db).await?;

    for (form, padding) in [("bound", 0), ("as literals", TOO_MANY_BINDINGS)] {
        specimens.store(db, padding).await?;
        assert_eq!(specimens.differences(db).await?, [""; 0], "{form}");
    }
    Ok(())
}

/// Connects with the other meaning of a backslash, and with a time zone.
async fn connect_with_odd_settings(test: &TestDb) -> Result<Db> {
    let settings = match test.db().engine() {
        Engine::Postgres => {
            "set standard_conforming_strings = off; set timezone = 'America/New_York'"
        }
        _ => "set sql_mode = concat(@@sql_mode, ',NO_BACKSLASH_ESCAPES'), time_zone = '-05:00'",
    };

    DbOptions::new()
        .after_connect(move |mut new| Box::pin(async move { new.execute(settings).await }))
        .connect(test.url())
        .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn every_type_comes_back_the_same(db: Db) -> Result<()> {
    check_every_type(&db).await
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn every_type_comes_back_the_same_under_odd_settings(test: TestDb) -> Result<()> {
    check_every_type(&connect_with_odd_settings(&test).await?).await
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn a_json_key_may_have_a_backslash_under_odd_settings(test: TestDb) -> Result<()> {
    let db = connect_with_odd_settings(&test).await?;
    db.raw("create table notes (body json)").await?;
    db.table("notes")
        .insert(row! { "body" => json!({ "a\\b": "found" }) })
        .await?;

    let found: Vec<String> = db.table("notes").pluck(col("body").json("a\\b")).await?;
    assert_eq!(found, ["found"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_literal_array_of_instants_ignores_the_time_zone(test: TestDb) -> Result<()> {
    let db = connect_with_odd_settings(&test).await?;
    db.raw("create table logs (id int, times timestamptz[]); insert into logs values (1)")
        .await?;

    let times = vec![DateTime::UNIX_EPOCH];
    let log = db.table("logs").filter(id_is(1, TOO_MANY_BINDINGS));
    log.update(row! { "times" => times.clone() }).await?;

    let stored: Vec<Vec<DateTime<Utc>>> = db.table("logs").pluck("times").await?;
    assert_eq!(stored, [times]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrations = false)]
async fn a_whole_decimal_that_a_float_would_round_is_refused(db: Db) {
    let whole = Decimal::from((1_i64 << 53) + 1);

    refused(db.raw("select ?").bind(whole).await, &["would round"]);
}

#[test]
fn sqlite_refuses_a_literal_decimal_that_it_would_round() {
    let row = yorm::table("prices").filter(id_is(1, TOO_MANY_BINDINGS));
    let update = row.update(row! { "price" => Decimal::new(i64::MAX, 4) });

    refused(update.to_sql(Engine::Sqlite), &["would round"]);
}
