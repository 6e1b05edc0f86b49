//! What MySQL does by itself must change no seeded value, and no other database.

use yorm::prelude::*;
use yorm::{Migrations, Result};
use yorm_test::{Isolation, TestDb};

use super::{rows, seed};
use crate::refused;

#[yorm_test::db(engines(mysql), migrator = "crate::FORUM")]
async fn an_id_of_zero_is_refused(db: Db) {
    let outcome = seed(&db, &[("tags.csv", "id,name\n0,a")]).await;

    refused(outcome, &["in place of 0"]);
}

#[yorm_test::db(engines(mysql), migrator = "crate::FORUM")]
async fn setting_a_reference_late_does_not_trigger_on_update(db: Db) -> Result<()> {
    db.raw("alter table categories add seen datetime on update current_timestamp")
        .await?;

    // The leaf comes first, so its parent is set by an update.
    let text = "name,parent,seen\n\
                Leaf,Root,2020-01-01\n\
                Root,,";
    seed(&db, &[("categories.csv", text)]).await?;

    let categories = rows(&db, "categories", &["id", "seen"]).await?;
    assert_eq!(categories, ["1 2020-01-01 00:00:00", "2 -"]);
    Ok(())
}

#[yorm_test::db(engines(mysql), migrator = "crate::FORUM")]
async fn emptying_a_table_does_not_cascade_to_another_database(test: TestDb) -> Result<()> {
    let db = test.db();
    seed(&db, &[("categories.csv", "name\nRoot")]).await?;

    let other = TestDb::builder()
        .engine(db.engine())
        .isolation(Isolation::Fresh)
        .migrations(Migrations::none())
        .create()
        .await?;
    let create_marks = r"
        create table marks (
            id bigint unsigned,
            foreign key (id) references ?? (id) on delete cascade
        );
        insert into marks values (1)";
    let categories = format!("{}.categories", test.name());
    other.db().raw(create_marks).bind(categories).await?;

    let outcome = seed(&db, &[("categories.json", "[]")]).await;
    refused(outcome, &[".marks refer to it"]);

    // Its foreign key would get in the way of resetting the first database.
    other.db().schema().drop_table("marks").await
}
