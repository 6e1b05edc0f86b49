//! Instants on connections whose session is not in UTC.

use futures_util::TryStreamExt;
use yorm::prelude::*;
use yorm::types::{DateTime, NaiveDateTime, Utc};
use yorm::{DbOptions, Engine, Result};
use yorm_test::TestDb;

fn noon() -> DateTime<Utc> {
    "2024-07-01T12:00:00Z".parse().unwrap()
}

fn set_zone_sql(engine: Engine) -> &'static str {
    match engine {
        Engine::Postgres => "set time zone 'America/New_York'",
        _ => "set time_zone = '-04:00'",
    }
}

async fn create_events(db: &Db) -> Result<u64> {
    let columns = match db.engine() {
        Engine::Postgres => "plain timestamp, zoned timestamptz",
        _ => "plain datetime(6), zoned timestamp(6) null",
    };
    db.raw(format!("create table events ({columns})")).await
}

/// Makes the table, and connects to it four hours behind UTC.
async fn connect(test: &TestDb) -> Result<Db> {
    create_events(&test.db()).await?;

    let sql = set_zone_sql(test.engine());
    let options = DbOptions::new()
        .max_connections(1)
        .after_connect(move |mut connection| {
            Box::pin(async move { connection.execute(sql).await })
        });
    options.connect(test.url()).await
}

async fn add_noon(db: &Db) -> Result<u64> {
    let row = row! { "plain" => noon(), "zoned" => noon() };
    db.table("events").insert(row).await
}

async fn assert_holds_noon(db: &Db) -> Result<()> {
    let read = db.raw("select plain, zoned from events");
    assert_eq!(
        read.one::<(DateTime<Utc>, DateTime<Utc>)>().await?,
        (noon(), noon())
    );

    let at_noon = db.table("events").filter(col("plain").eq(noon()));
    assert_eq!(at_noon.filter(col("zoned").eq(noon())).count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn an_instant_is_the_same_in_every_zone(test: TestDb) -> Result<()> {
    let db = connect(&test).await?;
    add_noon(&db).await?;

    assert_holds_noon(&db).await?;
    assert_holds_noon(&test.db()).await
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn a_time_without_a_zone_comes_back_the_same(test: TestDb) -> Result<()> {
    let db = connect(&test).await?;
    let naive = noon().naive_utc();
    let row = row! { "plain" => naive, "zoned" => naive };
    db.table("events").insert(row).await?;

    assert_holds_noon(&db).await
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn a_zone_that_is_set_later_moves_no_instant(test: TestDb) -> Result<()> {
    let db = DbOptions::new()
        .max_connections(1)
        .connect(test.url())
        .await?;
    create_events(&db).await?;
    add_noon(&db).await?;
    db.table("events").delete().await?;

    db.raw(set_zone_sql(db.engine())).await?;
    add_noon(&db).await?;

    assert_holds_noon(&test.db()).await
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn the_session_keeps_its_zone_after_a_failure_or_part_of_a_stream(
    test: TestDb,
) -> Result<()> {
    let db = connect(&test).await?;
    add_noon(&db).await?;

    let transaction = db.begin().await?;
    let zone = || transaction.raw("select @@time_zone").one::<String>();

    let missing = transaction.raw("select missing, ?").bind(noon());
    assert!(missing.await.is_err());
    assert_eq!(zone().await?, "-04:00");

    Box::pin(transaction.table("events").stream())
        .try_next()
        .await?;
    assert_eq!(zone().await?, "-04:00");
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn an_instant_in_arithmetic_does_not_disturb_one_beside_a_column(test: TestDb) -> Result<()> {
    let db = connect(&test).await?;
    add_noon(&db).await?;

    let sql = "select ? from events where plain = ? and zoned > ? - interval '1 minute'";
    let read = db.raw(sql).bind(noon()).bind(noon()).bind(noon());

    assert_eq!(db.transaction(read.one::<DateTime<Utc>>()).await?, noon());
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn an_instant_is_the_same_after_its_column_gains_a_zone(test: TestDb) -> Result<()> {
    let db = connect(&test).await?;
    add_noon(&db).await?;

    let alter = "delete from events; alter table events alter plain type timestamptz";
    test.db().raw(alter).await?;
    add_noon(&db).await?;

    assert_holds_noon(&test.db()).await
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn nanoseconds_are_cut_off_before_the_year_2000_too(db: Db) -> Result<()> {
    create_events(&db).await?;
    let last: NaiveDateTime = "1999-12-31T23:59:59.999999999".parse().unwrap();
    db.table("events").insert(row! { "plain" => last }).await?;

    let stored: NaiveDateTime = db.raw("select plain from events").one().await?;
    assert_eq!(stored.to_string(), "1999-12-31 23:59:59.999999");
    Ok(())
}
