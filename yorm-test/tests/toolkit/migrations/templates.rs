//! Migrations that make more than tables: roles and extensions.

use yorm::Result;

use super::migrated;
use crate::sql;

#[tokio::test]
async fn templates_are_built_one_at_a_time() -> Result<()> {
    // If two of these overlapped, both would find the role missing, and one would fail.
    let create_role = r"
        do $$ begin
            if to_regrole('shared_reader') is null then
                perform pg_sleep(0.2);
                create role shared_reader;
            end if;
        end $$";
    let first_files = [("1_one.sql", create_role)];
    let second_files = [("1_two.sql", create_role)];

    let (first, second) = tokio::join!(migrated(&first_files), migrated(&second_files));

    assert_ne!(first?.name(), second?.name());
    Ok(())
}

#[tokio::test]
async fn the_rows_of_an_extension_survive_truncating_and_resetting() -> Result<()> {
    let postgis = r"
        create extension postgis;
        create table places (at geometry(point, 4326))";
    let db = migrated(&[("1_gis.sql", postgis)]).await?;

    let count_rows = "select count(*) from spatial_ref_sys";
    let original_count = sql(&db, count_rows).await;

    sql(&db, "insert into places values ('srid=4326;point(1 2)')").await;
    db.truncate_except(&[]).await?;
    assert_eq!(sql(&db, count_rows).await, original_count);

    sql(&db, "delete from spatial_ref_sys where srid = 2000").await;
    db.reset().await?;
    assert_eq!(sql(&db, count_rows).await, original_count);
    Ok(())
}
