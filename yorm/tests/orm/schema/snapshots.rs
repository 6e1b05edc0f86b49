//! Snapshots of the SQL that changes an enum.
//!
//! It is written from what the database holds, so these need servers. The snapshots that need none
//! are unit tests of the `schema` module.

use yorm::schema::EnumChange;
use yorm::{Db, Result};

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn enum_changes_keep_their_sql(db: Db) -> Result<()> {
    let schema = db.schema();
    schema
        .create_table("orders", |t| {
            t.enumeration("plain", ["a", "b", "c"]).default("b");
            t.enumeration("native", ["a", "b", "c"]).native("letter");
        })
        .await?;
    schema
        .create_table("returns", |t| {
            t.enumeration("native", ["a", "b", "c"]).native("letter");
        })
        .await?;

    let swap = EnumChange::new().rename("a", "b").rename("b", "a");
    let additions = swap.add_before("x", "c").add_value("y").add_value("z");
    let removals = EnumChange::new().replace("b", "a").remove("c");
    let changed_twice = EnumChange::new().remove("a").rename("a", "x");
    let cases = [
        ("swap and add", "plain", additions.clone()),
        ("swap and add", "native", additions),
        ("replace and remove", "plain", removals.clone()),
        ("replace and remove", "native", removals),
        ("remove the default", "plain", EnumChange::new().remove("b")),
        ("change a value twice", "plain", changed_twice),
        ("no target", "plain", EnumChange::new().replace("a", "x")),
        ("no place", "plain", EnumChange::new().add_before("x", "y")),
        ("no column", "missing", EnumChange::new()),
    ];

    let mut text = String::new();
    for (title, column, change) in cases {
        let outcome = match schema.change_enum("orders", column, change).to_sql().await {
            Ok(statements) => statements.join(";\n"),
            Err(error) => format!("refused: {error}"),
        };
        text += &format!("-- {column}: {title}\n{outcome}\n\n");
    }

    insta::assert_snapshot!(format!("enums_{}", db.engine().key()), text);
    Ok(())
}
