//! The migrator.

use std::path::Path;

use yorm::migrate::{MigrationState, MigrationStep, Migrator};
use yorm::prelude::*;
use yorm::{Engine, Error, Migrations, Result, RustMigration};
use yorm_test::TestDb;

use crate::{folder, refused};

const FILES: [(&str, &str); 6] = [
    ("1_a.up.sql", "create table a (n int);\n"),
    ("1_a.down.sql", "drop table a;"),
    (
        "2_b.up.sql",
        "create table b (n int);\ninsert into b values (1);\n",
    ),
    ("2_b.down.sql", "drop table b;"),
    ("4_d.up.sql", "create table d (n int);"),
    ("4_d.down.sql", "drop table d;"),
];

fn in_rust() -> RustMigration {
    let up = async |db: Db| {
        db.schema()
            .create_table("c", |t| {
                t.integer("n");
            })
            .await?;
        db.table("c").insert_from("n", table("b")).await.map(drop)
    };
    RustMigration::new(3, "c", up).down(async |db| db.schema().drop_table("c").await)
}

fn versions(steps: Vec<MigrationStep>) -> String {
    steps.into_iter().map(|step| step.version).collect()
}

async fn tables(db: &Db) -> Result<String> {
    Ok(db
        .schema()
        .inspect()
        .await?
        .tables
        .into_iter()
        .map(|table| table.name)
        .filter(|name| name.len() == 1)
        .collect())
}

async fn states(migrator: &Migrator) -> Result<Vec<MigrationState>> {
    Ok(migrator
        .status()
        .await?
        .into_iter()
        .map(|status| status.state)
        .collect())
}

yorm_test::check_migrations!(engines(postgres, mysql, sqlite), migrator = "crate::FORUM");

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn sql_and_rust_go_up_and_down_in_batches(db: Db) -> Result<()> {
    let files = folder(&FILES);
    let migrator = db.migrator(Migrations::from_dir(files.path()).with(in_rust()));
    assert_eq!(migrator.current_version().await?, None);
    assert_eq!(versions(migrator.up(None).await?), "1");
    assert_eq!(versions(migrator.up(Some("4_d")).await?), "4");
    let spawned = migrator.clone();
    assert_eq!(
        versions(
            tokio::spawn(async move { spawned.latest().await })
                .await
                .unwrap()?
        ),
        "23"
    );
    assert_eq!(
        migrator
            .status()
            .await?
            .iter()
            .map(|status| status.batch.unwrap())
            .collect::<Vec<_>>(),
        [1, 3, 3, 2]
    );
    assert_eq!(
        (
            versions(migrator.latest().await?),
            migrator.current_version().await?
        ),
        (String::new(), Some("4".into()))
    );
    assert_eq!(
        (
            db.table("c").count().await?,
            versions(migrator.rollback().await?)
        ),
        (1, "32".into())
    );
    assert_eq!(
        (
            versions(migrator.up_to("2").await?),
            versions(migrator.down(None).await?)
        ),
        ("2".into(), "4".into())
    );
    refused(migrator.down(Some("4")).await, &["has not been applied"]);
    refused(migrator.up(Some("4_e.up.sql")).await, &["did you mean"]);
    assert_eq!(
        (versions(migrator.rollback_all().await?), tables(&db).await?),
        ("21".into(), String::new())
    );
    assert!(!migrator.unlock().await?);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_dry_run_gives_the_sql_and_changes_nothing(db: Db) -> Result<()> {
    let files = folder(&FILES);
    let steps = db
        .migrator(Migrations::from_dir(files.path()).with(in_rust()))
        .dry_run()
        .latest()
        .await?;
    assert_eq!(steps[0].sql.as_deref(), Some("create table a (n int);"));
    let sql = steps[2].sql.clone().unwrap().replace(['"', '`'], "");
    assert!(
        sql.starts_with("create table c") && sql.ends_with("insert into c (n) select * from b;"),
        "{sql}"
    );
    assert!(db.schema().inspect().await?.tables.is_empty());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn drift_stops_the_migrator_until_it_is_resolved(db: Db) -> Result<()> {
    use MigrationState::*;
    let files = folder(&FILES);
    let migrator = db.migrator(Migrations::from_dir(files.path()).ledger("history"));
    migrator.up_to("2").await?;
    std::fs::write(files.path().join("1_a.up.sql"), "create table a (m int);").unwrap();
    std::fs::remove_file(files.path().join("2_b.up.sql")).unwrap();
    assert_eq!(states(&migrator).await?, [Edited, Missing, Pending]);
    refused(
        migrator.latest().await,
        &["1_a.up.sql was edited", "mark 1 applied"],
    );
    migrator.mark("1", true).await?;
    refused(migrator.latest().await, &["file is missing"]);
    migrator.mark("2", false).await?;
    assert_eq!(
        (
            versions(migrator.latest().await?),
            db.table("history").count().await?
        ),
        ("4".into(), 2)
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_failure_is_rolled_back_or_recorded_and_explained(db: Db) -> Result<()> {
    let files = folder(&[(
        "1_a.sql",
        "create table a (n int);\ninsert into nothing_here values (1);",
    )]);
    let failing = RustMigration::new(1, "a", async |db| {
        db.raw("create table a (n int)")
            .await
            .and(Err(Error::invalid("on purpose")))
    });
    for migrations in [
        Migrations::from_dir(files.path()),
        Migrations::none().with(failing),
    ] {
        let migrator = db.migrator(migrations);
        if db.engine() == Engine::MySql {
            refused(migrator.latest().await, &["may have been applied"]);
            refused(
                migrator.latest().await,
                &["part of the way", "mark 1 pending"],
            );
            db.schema().drop_table("a").await?;
            migrator.mark("1", false).await?;
        } else {
            refused(
                migrator.latest().await,
                &["nothing from this file was applied"],
            );
        }
        assert_eq!(
            (states(&migrator).await?, tables(&db).await?),
            (vec![MigrationState::Pending], String::new())
        );
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_rollback_does_not_begin_if_a_down_is_missing(db: Db) -> Result<()> {
    let files = folder(&[("0_z.sql", "create table z (n int)"), FILES[0], FILES[1]]);
    let migrator = db.migrator(Migrations::from_dir(files.path()));
    migrator.latest().await?;
    refused(migrator.rollback().await, &["0_z.sql cannot be undone"]);
    assert_eq!(tables(&db).await?, "az");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn many_migrators_at_once_run_each_migration_once(test: TestDb) -> Result<()> {
    let concurrently = if test.engine() == Engine::Postgres {
        "concurrently"
    } else {
        ""
    };
    let index = format!("-- no-transaction\ncreate index {concurrently} by_n on b (n);");
    let files = folder(&[FILES[0], FILES[2], ("3_index.sql", &index), FILES[4]]);
    let run = async || {
        Db::connect(test.url())
            .await?
            .migrator(Migrations::from_dir(files.path()))
            .latest()
            .await
            .map(versions)
    };
    let (a, b, c) = tokio::try_join!(run(), run(), run())?;
    assert_eq!(
        (a + &b + &c, test.db().table("b").count().await?),
        ("1234".into(), 1)
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn unlock_ends_a_migrator_that_hangs(db: Db) -> Result<()> {
    let (started, mut start) = tokio::sync::watch::channel(false);
    let hanging = RustMigration::new(1, "hang", |_| std::future::pending());
    let migrator = db
        .migrator(Migrations::none().with(hanging))
        .on_start(move |_| started.send_modify(|has| *has = true));
    let spawned = migrator.clone();
    let _task = tokio::spawn(async move { spawned.latest().await });
    start.changed().await.unwrap();
    assert!(migrator.unlock().await?);
    migrator.mark("1", true).await
}

async fn sqlx_migrates(db: &Db, files: &Path) -> Result<()> {
    let migrator = sqlx::migrate::Migrator::new(files).await.unwrap();
    let result = match db.engine() {
        Engine::Postgres => migrator.run(&db.pool::<sqlx::Postgres>()?).await,
        Engine::MySql => migrator.run(&db.pool::<sqlx::MySql>()?).await,
        _ => migrator.run(&db.pool::<sqlx::Sqlite>()?).await,
    };
    result.map_err(Error::custom)
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn sqlx_and_yorm_take_turns_on_one_database(db: Db) -> Result<()> {
    let (first, second, all) = (folder(&FILES[..2]), folder(&FILES[..4]), folder(&FILES));
    sqlx_migrates(&db, first.path()).await?;
    assert_eq!(
        versions(
            db.migrator(Migrations::from_dir(second.path()))
                .latest()
                .await?
        ),
        "2"
    );
    sqlx_migrates(&db, all.path()).await?;
    let migrator = db.migrator(Migrations::from_dir(all.path()));
    assert_eq!(states(&migrator).await?, [MigrationState::Applied; 3]);
    assert_eq!(
        (
            versions(migrator.rollback().await?),
            versions(migrator.rollback_all().await?)
        ),
        ("4".into(), "21".into())
    );
    migrator.latest().await?;
    sqlx_migrates(&db, all.path()).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn what_knex_applied_is_adopted_and_its_ledger_left_alone(db: Db) -> Result<()> {
    let files = folder(&FILES);
    let migrator = db.migrator(Migrations::from_dir(files.path()));
    refused(
        migrator.adopt(None, None).await,
        &["no table knex_migrations"],
    );
    db.raw("create table a (n int); create table b (n int); create table knex_migrations (id int, name varchar(255), batch int)").await?;
    let applied = |id, name| {
        db.table("knex_migrations")
            .insert(row! { "id" => id, "name" => name, "batch" => id })
    };
    applied(1, "1_first.js")
        .await
        .and(applied(2, "20240101120000_b.ts").await)?;
    assert_eq!(versions(migrator.adopt(None, None).await?), "12");
    assert_eq!(
        (
            versions(migrator.rollback().await?),
            versions(migrator.latest().await?)
        ),
        ("2".into(), "24".into())
    );
    applied(3, "20250101120000_other.js").await?;
    refused(
        migrator.adopt(None, None).await,
        &["20250101120000_other.js", "baseline"],
    );
    assert_eq!(
        (
            versions(migrator.adopt(None, Some("4")).await?),
            db.table("knex_migrations").count().await?
        ),
        (String::new(), 3)
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_check_shows_what_a_down_fails_to_undo(db: Db) -> Result<()> {
    let sloppy = [
        (
            "2_b.up.sql",
            "alter table a add m int; create index by_n on a (n);",
        ),
        ("2_b.down.sql", "alter table a drop m;"),
    ];
    let files = folder(&[FILES[0], FILES[1], sloppy[0], sloppy[1]]);
    let migrator = db.migrator(Migrations::from_dir(files.path()));
    let report = migrator.check().await?;
    assert_eq!(report.passed, ["1_a.up.sql"]);
    assert_eq!(report.problems[0].left_behind, ["index by_n on a (n)"]);
    refused(migrator.check().await, &["empty database"]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_migration_that_rebuilds_a_sqlite_table_keeps_its_children(db: Db) -> Result<()> {
    db.raw("insert into users (email) values ('a'); insert into posts (author_id, title) values (1, 'b'); insert into comments (post_id, body) values (1, 'c')").await?;
    let by_hand = "create table fresh (id integer primary key, title text); insert into fresh select id, title from posts; drop table posts; alter table fresh rename to posts;";
    let files = folder(&[("3_by_hand.sql", by_hand)]);
    let alter = RustMigration::new(2, "alter", async |db| {
        db.schema()
            .alter_table("posts", |t| t.set_nullable("title", true))
            .await
    });
    assert_eq!(
        versions(
            db.migrator(
                Migrations::from_dir(files.path())
                    .with(alter)
                    .ledger("more")
            )
            .latest()
            .await?
        ),
        "23"
    );
    assert_eq!(db.table("comments").count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_rust_file_that_is_not_compiled_in_is_not_passed_over(db: Db) {
    let files = folder(&[("1_a.rs", "")]);
    refused(
        db.migrator(Migrations::from_dir(files.path()))
            .latest()
            .await,
        &["1_a.rs", "embed_migrations"],
    );
}

#[tokio::test]
async fn editing_a_rust_migration_rebuilds_the_template() -> Result<()> {
    for table in ["a", "b"] {
        // As `embed_migrations!` gives it: one function, from a source that differs.
        let up = move |db: Db| async move {
            db.raw("create table ?? (n int)")
                .bind(table)
                .await
                .map(drop)
        };
        let migrations = Migrations::none().with(yorm::__private::with_source_file(
            RustMigration::new(1, "t", up),
            "1_t.rs",
            table,
        ));
        assert_eq!(
            tables(
                &TestDb::builder()
                    .migrations(migrations)
                    .create()
                    .await?
                    .db()
            )
            .await?,
            table
        );
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_migration_that_leaves_a_transaction_open_is_not_recorded_as_applied(db: Db) {
    let files = folder(&[
        FILES[0],
        (
            "2_b.sql",
            "-- no-transaction\nbegin; insert into a values (1);",
        ),
    ]);
    refused(
        db.migrator(Migrations::from_dir(files.path()))
            .latest()
            .await,
        &["leaves a transaction open"],
    );
}
