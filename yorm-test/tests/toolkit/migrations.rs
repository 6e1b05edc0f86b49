//! Folders of SQL migrations, as sqlx and Diesel lay them out and as people save them.

use std::process::Command;

use yorm::{Manager, Migrations};
use yorm_test::TestDb;

use crate::{folder, sql};

async fn migrated(files: &[(&str, impl AsRef<[u8]>)]) -> yorm::Result<TestDb> {
    let folder = folder(files);
    TestDb::builder()
        .migrations(Migrations::from_dir(folder.path()))
        .create()
        .await
}

async fn refusal(files: &[(&str, &str)]) -> String {
    migrated(files).await.unwrap_err().to_string()
}

#[tokio::test]
async fn sqlx_orders_by_number_and_other_files_are_passed_over() {
    let db = migrated(&[
        ("2_first.up.sql", "create table steps as select count(*)::int as n from _sqlx_migrations"),
        ("2_first.down.sql", "drop table steps"),
        (
            "10_second.sql",
            "-- no-transaction\ninsert into steps values (10); create index concurrently on steps (n);",
        ),
        ("README.md", "not SQL"),
        ("notes.sql", "not SQL"),
        (".3_swap.sql", "not SQL"),
    ])
    .await
    .unwrap();
    assert_eq!(sql(&db, "select n from steps").await, ["0", "10"]);
    assert_eq!(
        sql(
            &db,
            "select version || description from _sqlx_migrations order by version"
        )
        .await,
        ["2first", "10second"]
    );
}

#[tokio::test]
async fn diesel_orders_by_text_and_has_its_own_ledger() {
    let db = migrated(&[
        (
            "10-00_first/up.sql",
            "create table steps (n int); select from __diesel_schema_migrations",
        ),
        ("10-00_first/down.sql", "drop table steps"),
        ("2_second/up.sql", "create index concurrently on steps (n)"),
        ("2_second/metadata.toml", "run_in_transaction = false"),
    ])
    .await
    .unwrap();
    assert_eq!(
        sql(
            &db,
            "select version from __diesel_schema_migrations order by run_on"
        )
        .await,
        ["1000", "2"]
    );
    assert_eq!(
        sql(&db, "select to_regclass('_sqlx_migrations')").await,
        [""]
    );
}

#[yorm_test::db(migrations = false)]
async fn a_dump_is_a_migration_and_its_settings_go_no_further(source: TestDb) {
    sql(&source, "create table pets (id serial primary key, name text); insert into pets (name) values (e'it''s;\\n\\\\.'), (null)").await;
    let dump = Command::new("pg_dump")
        .arg(source.url())
        .output()
        .unwrap()
        .stdout;
    let next = b"insert into pets (name) values ('third'); set role pg_monitor".to_vec();
    let db = migrated(&[
        ("1_dump.sql", dump),
        ("2_next.sql", next),
        ("3_last.sql", b"delete from pets where id = 2".to_vec()),
    ])
    .await
    .unwrap();
    assert_eq!(
        sql(&db, "select id || name from pets order by id").await,
        ["1it's;\n\\.", "3third"]
    );
}

#[tokio::test]
async fn files_read_alike_however_they_were_saved() {
    let text = |number| {
        format!(
            "-- no-transaction\r\ncreate table t{number} as select 'é\r\n' as a;\r\nvacuum t{number};\r\n"
        )
    };
    let utf16 = format!("\u{FEFF}{}", text(2))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let db = migrated(&[
        ("1_marked.sql", format!("\u{FEFF}{}", text(1)).into_bytes()),
        ("2_wide.sql", utf16),
    ])
    .await
    .unwrap();
    assert_eq!(
        sql(&db, "table t1 union all table t2").await,
        ["é\n", "é\n"]
    );
}

#[tokio::test]
async fn a_failure_names_the_file_the_line_and_the_cause() {
    let error = refusal(&[("7_orders.sql", "create table users (id int primary key);\n\ncreate table orders (user_id int,\n  foreign key (user_idd) references users (id));")]).await;
    assert!(
        error.starts_with("migration 7_orders.sql failed at line 4: column \"user_idd\""),
        "{error}"
    );
    assert!(
        error.contains("4 |   foreign key (user_idd)")
            && error.ends_with("nothing from this file was applied"),
        "{error}"
    );
    let error = refusal(&[(
        "1_rows.sql",
        "create table t (n int);\ncopy t from stdin;\n1\nx\n\\.\n",
    )])
    .await;
    assert!(error.contains("failed at line 4"), "{error}");
}

#[tokio::test]
async fn a_folder_that_could_be_misread_is_refused() {
    assert!(
        refusal(&[("1_a.sql", ""), ("01_b.sql", "")])
            .await
            .contains("both have version 1")
    );
    assert!(
        refusal(&[("1_a.sql", ""), ("2-b.sql", "")])
            .await
            .contains("2-b.sql: begins like a migration")
    );
    assert!(
        refusal(&[("1_a.sql", ""), ("2_b/up.sql", "")])
            .await
            .contains("mixes Diesel's layout")
    );
    assert!(
        refusal(&[("1_a.sql", "\\connect other\n")])
            .await
            .contains("a command of psql")
    );
}

#[tokio::test]
async fn a_role_that_exists_already_gets_a_hint() {
    let error = refusal(&[(
        "1_role.sql",
        "create role twice_made; create role twice_made",
    )])
    .await;
    assert!(
        error.contains("hint: a role belongs to the whole server"),
        "{error}"
    );
}

#[tokio::test]
async fn templates_are_built_one_at_a_time() {
    let role = "do $$ begin if to_regrole('shared_reader') is null then perform pg_sleep(0.2); create role shared_reader; end if; end $$";
    let (one, two) = ([("1_one.sql", role)], [("1_two.sql", role)]);
    let (one, two) = tokio::join!(migrated(&one), migrated(&two));
    assert_ne!(one.unwrap().name(), two.unwrap().name());
}

#[tokio::test]
async fn the_rows_of_an_extension_survive() {
    let db = migrated(&[(
        "1_gis.sql",
        "create extension postgis; create table places (at geometry(point, 4326))",
    )])
    .await
    .unwrap();
    let count = "select count(*) from spatial_ref_sys";
    let before = sql(&db, count).await;
    sql(&db, "insert into places values ('srid=4326;point(1 2)')").await;
    db.truncate_except(&[]).await.unwrap();
    assert_eq!(sql(&db, count).await, before);
    sql(&db, "delete from spatial_ref_sys where srid = 2000").await;
    db.reset().await.unwrap();
    assert_eq!(sql(&db, count).await, before);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn crlf_does_not_change_a_checksum_and_an_edit_does(db: TestDb) {
    let manager = Manager::new(db.url()).unwrap();
    let migrate = async |text| {
        manager
            .migrate(&Migrations::from_dir(folder(&[("1_a.sql", text)]).path()))
            .await
    };
    assert_eq!(
        migrate("create table a\n(id int);\n").await.unwrap(),
        ["1_a.sql"]
    );
    assert!(
        migrate("create table a\r\n(id int);\r\n")
            .await
            .unwrap()
            .is_empty()
    );
    assert!(
        migrate("create table b (id int);")
            .await
            .unwrap_err()
            .to_string()
            .contains("was edited")
    );
}
