//! Checking that each `down` undoes its `up`.

use yorm::{Db, Result};

use super::{A_DOWN, A_UP, B_UP, D_UP, migrator_for};
use crate::{folder, refused};

yorm_test::check_migrations!(engines(postgres, mysql, sqlite), migrator = "crate::FORUM");

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_check_shows_what_a_down_fails_to_undo(db: Db) -> Result<()> {
    let up = "alter table a add m int; create index by_n on a (n);";
    let down = "alter table a drop m;";
    let files = folder(&[A_UP, A_DOWN, ("2_b.up.sql", up), ("2_b.down.sql", down)]);

    let report = migrator_for(&db, &files).check().await?;

    assert_eq!(report.passed, ["1_a.up.sql"]);
    assert_eq!(report.problems[0].left_behind, ["index by_n on a (n)"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_check_refuses_a_database_that_has_tables(db: Db) -> Result<()> {
    let files = folder(&[A_UP, A_DOWN]);
    let migrator = migrator_for(&db, &files);
    migrator.check().await?;

    refused(migrator.check().await, &["empty database"]);
    Ok(())
}

#[yorm_test::db(migrations = false)]
async fn a_check_that_stops_says_how_many_it_left(db: Db) -> Result<()> {
    let files = folder(&[A_UP, ("1_a.down.sql", "drop table absent"), B_UP, D_UP]);

    let report = migrator_for(&db, &files).check().await?;

    assert_eq!(report.unchecked, ["2_b.up.sql", "4_d.up.sql"]);
    assert!(report.to_string().contains("2 not checked"), "{report}");
    Ok(())
}
