//! Every type, there and back.

use std::fmt::Debug;

use yorm::prelude::*;
use yorm::schema::ColumnType;
use yorm::types::*;
use yorm::{Engine, ErrorKind, FromValue, Json, Result, Value};

use crate::{failure, refused};

#[derive(Debug, Clone, PartialEq, ColumnValue)]
enum Mood {
    Happy,
    #[yorm(rename = "so so")]
    Indifferent,
}

#[derive(Debug, Clone, PartialEq, ColumnValue)]
struct Cents(i64);

#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
struct Point {
    x: i32,
}

/// Alone, as a filter, and among enough rows for Postgres's bulk form.
async fn round_trip<T: FromValue + Into<Value> + Clone + Debug + PartialEq>(
    db: &Db,
    kind: ColumnType,
    values: &[T],
) -> Result<()> {
    let is_comparable = !matches!(
        kind,
        ColumnType::Json | ColumnType::Jsonb | ColumnType::Float(_)
    );
    db.schema().drop_table_if_exists("samples").await?;
    db.schema()
        .create_table("samples", |t| {
            t.increments("id");
            t.column("value", kind);
        })
        .await?;
    let samples = || db.table("samples");
    for value in values {
        assert_eq!(
            samples()
                .insert(row! { "value" => value.clone().into() })
                .returning("value")
                .one::<T>()
                .await?,
            *value
        );
        if is_comparable {
            assert_eq!(
                samples()
                    .filter(col("value").eq(value.clone().into()))
                    .count()
                    .await?,
                1,
                "{value:?}"
            );
            assert_eq!(
                samples()
                    .filter(col("value").is_in([value.clone().into()]))
                    .count()
                    .await?,
                1,
                "{value:?}"
            );
        }
    }
    samples().delete().await?;
    let many: Vec<_> = values
        .iter()
        .cloned()
        .map(Some)
        .chain([None])
        .cycle()
        .take(40)
        .collect();
    samples()
        .insert(many.iter().map(|value| row! { "value" => value.clone() }))
        .await?;
    assert_eq!(
        samples().order_by("id").pluck::<Option<T>>("value").await?,
        many
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn numbers_and_flags_round_trip(db: Db) -> Result<()> {
    round_trip(&db, ColumnType::SmallInt, &[i16::MIN, i16::MAX]).await?;
    round_trip(&db, ColumnType::Integer, &[i32::MIN, i32::MAX]).await?;
    round_trip(&db, ColumnType::BigInt, &[i64::MIN, 0, i64::MAX]).await?;
    round_trip(&db, ColumnType::BigInt, &[Cents(250)]).await?;
    round_trip(&db, ColumnType::Float(None), &[0.1_f32, -3e30]).await?;
    round_trip(&db, ColumnType::Double(None), &[0.1, f64::MAX, -1e-300]).await?;
    round_trip(
        &db,
        ColumnType::Decimal(Some((14, 4))),
        &[Decimal::new(-12_345_678_901_234, 4), Decimal::ZERO],
    )
    .await?;
    round_trip(&db, ColumnType::Boolean, &[true, false]).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn text_bytes_and_documents_round_trip(db: Db) -> Result<()> {
    round_trip(
        &db,
        ColumnType::String(40),
        &["", "NULL", "007", "a'\"\\{,}\n😀"].map(String::from),
    )
    .await?;
    round_trip(
        &db,
        ColumnType::Binary(None),
        &[vec![0, 255, b'\\'], b"plain".to_vec(), Vec::new()],
    )
    .await?;
    round_trip(
        &db,
        ColumnType::Uuid,
        &[Uuid::nil(), Uuid::from_u128(u128::MAX / 7)],
    )
    .await?;
    round_trip(
        &db,
        ColumnType::Jsonb,
        &[
            json!({ "a": [1, null, "é\""] }),
            json!("text"),
            json!(1),
            json!(true),
        ],
    )
    .await?;
    round_trip(&db, ColumnType::Json, &[Json(Point { x: 1 })]).await?;
    let moods = || vec!["happy".to_owned(), "so so".to_owned()];
    round_trip(
        &db,
        ColumnType::Enum(moods()),
        &[Mood::Happy, Mood::Indifferent],
    )
    .await?;
    round_trip(
        &db,
        ColumnType::NativeEnum("mood".into(), moods()),
        &[Mood::Happy, Mood::Indifferent],
    )
    .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn dates_and_times_round_trip(db: Db) -> Result<()> {
    let instants: [DateTime<Utc>; 3] = [
        "1969-12-31T23:59:59.123456Z",
        "2026-01-31T00:00:00Z",
        "9999-12-31T12:00:00.5Z",
    ]
    .map(|text| text.parse().unwrap());
    round_trip(&db, ColumnType::DateTime(Some(6)), &instants).await?;
    round_trip(&db, ColumnType::Timestamp(None), &instants[1..2]).await?;
    round_trip(
        &db,
        ColumnType::LocalDateTime(Some(6)),
        &instants.map(|instant| instant.naive_utc()),
    )
    .await?;
    round_trip(
        &db,
        ColumnType::Date,
        &instants.map(|instant| instant.date_naive()),
    )
    .await?;
    round_trip(
        &db,
        ColumnType::Time(Some(6)),
        &instants.map(|instant| instant.time()),
    )
    .await
}

#[yorm_test::db(migrations = false)]
async fn postgres_has_arrays_and_takes_text_for_other_types(db: Db) -> Result<()> {
    let specific = |name: &str| ColumnType::Specific(name.into());
    db.raw("create type mood as enum ('happy', 'so so')")
        .await?;
    db.schema()
        .create_table("lists", |t| {
            t.specific_type("numbers", "int[][]");
            t.specific_type("words", "varchar[]");
            t.specific_type("moods", "mood[]");
            t.specific_type("address", "inet");
        })
        .await?;
    let lists = (
        vec![vec![1, 2], vec![3, 4]],
        vec![Some("a,\"".to_owned()), None],
        vec![Mood::Indifferent],
        "10.0.0.1/32".to_owned(),
    );
    let (numbers, words, moods, address) = lists.clone();
    let row =
        row! { "numbers" => numbers, "words" => words, "moods" => moods, "address" => address };
    db.table("lists").insert(vec![row; 20]).await?;
    assert_eq!(
        lists,
        db.table("lists")
            .select(("numbers", "words", "moods", raw("address::text")))
            .filter(col("address").is_in(["10.0.0.1"]))
            .one()
            .await?
    );
    refused(
        db.table("lists").pluck::<String>("address").await,
        &["cast the column to text"],
    );
    round_trip(
        &db,
        specific("numeric"),
        &[Decimal::MAX, Decimal::new(1, 28)],
    )
    .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_value_out_of_range_is_an_error_and_never_cut(db: Db) -> Result<()> {
    let read = |value: Value| db.raw("select ?").bind(value);
    failure(
        read(70_000.into()).one::<i16>().await,
        ErrorKind::Conversion,
    );
    failure(read((-1).into()).one::<u64>().await, ErrorKind::Conversion);
    failure(read(1.5.into()).one::<i64>().await, ErrorKind::Conversion);
    failure(read(1e300.into()).one::<f32>().await, ErrorKind::Conversion);
    refused(
        read("sad".into()).one::<Mood>().await,
        &["`sad` is not a Mood"],
    );
    let write = |row: yorm::Values| db.table("tags").insert(vec![row; 20]).ignore_conflicts();
    if db.engine() == Engine::Sqlite {
        failure(read(Decimal::MAX.into()).all().await, ErrorKind::Conversion);
        failure(read(f64::NAN.into()).all().await, ErrorKind::Conversion);
    } else {
        assert!(
            write(row! { "name" => "a", "uses" => 1_i64 << 40 })
                .await
                .is_err()
        );
        failure(
            write(row! { "name" => "a".repeat(256) }).await,
            ErrorKind::OutOfRange,
        );
    }
    assert_eq!(db.table("tags").count().await?, 0);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn arithmetic_with_a_decimal_is_exact(db: Db) -> Result<()> {
    db.raw("create table sums (n decimal(30, 2)); insert into sums values (1234567890123456.78)")
        .await?;
    db.table("sums").increment("n", Decimal::new(1, 2)).await?;
    assert_eq!(
        db.table("sums").pluck::<Decimal>("n").await?,
        [Decimal::new(123_456_789_012_345_679, 2)]
    );
    Ok(())
}
