//! What each column type is on each engine.

use yorm::schema::TableBuilder;
use yorm::{Db, Engine, Result};

use super::inspect_table;

fn describe_all_types(t: &mut TableBuilder) {
    t.increments("a");
    t.tiny_integer("b");
    t.small_integer("c");
    t.medium_integer("d");
    t.integer("e").unsigned();
    t.big_integer("f");
    t.float("g");
    t.double("h");
    t.decimal("i").digits(10, 3);
    t.boolean("j");
    t.string("k").length(20);
    t.medium_text("l");
    t.binary("m").length(8);
    t.date("n");
    t.time("o");
    t.datetime("p").precision(3);
    t.timestamp("q");
    t.local_datetime("r");
    t.jsonb("s");
    t.uuid("t");
    t.enumeration("u", ["a", "b'c"]);
    t.bit("v", 3);
    t.point("w");
    t.specific_type("x", "char(2)");
}

/// How the definition of each of those columns begins, on Postgres, MySQL and SQLite.
const KNEX_TYPES: &[[&str; 3]] = &[
    ["serial", "int unsigned", "integer"],
    ["smallint", "tinyint", "tinyint"],
    ["smallint", "smallint", "integer"],
    ["integer", "mediumint", "integer"],
    ["integer", "int unsigned", "integer"],
    ["bigint", "bigint", "bigint"],
    ["real", "float(8, 2)", "float"],
    ["double precision", "double", "float"],
    ["decimal(10, 3)", "decimal(10, 3)", "float"],
    ["boolean", "boolean", "boolean"],
    ["varchar(20)", "varchar(20)", "varchar(20)"],
    ["text", "mediumtext", "text"],
    ["bytea", "varbinary(8)", "blob"],
    ["date", "date", "date"],
    ["time", "time", "time"],
    ["timestamptz(3)", "datetime(3)", "datetime"],
    ["timestamptz", "timestamp", "datetime"],
    ["timestamp", "datetime", "datetime"],
    ["jsonb", "json", "json"],
    ["uuid", "char(36)", "char(36)"],
    ["text check", "enum('a', 'b''c')", "text check"],
    ["bit(3)", "bit(3)", "text"],
    ["point", "point", "point"],
    ["char(2)", "char(2)", "char(2)"],
];

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn types_are_mapped_as_knex_maps_them(db: Db) -> Result<()> {
    let change = db.schema().create_table("all_types", describe_all_types);
    let sql = change.to_sql().await?.concat();

    let column_lines = sql.lines().skip(1);
    for (line, [postgres, mysql, sqlite]) in column_lines.zip(KNEX_TYPES) {
        let expected = match db.engine() {
            Engine::Postgres => postgres,
            Engine::MySql => mysql,
            _ => sqlite,
        };

        let column = line.trim().trim_end_matches(',');
        let (_name, definition) = column.split_once(' ').unwrap();

        // With a space after each, `time` is not taken for the start of `timestamp`.
        let is_expected = format!("{definition} ").starts_with(&format!("{expected} "));
        assert!(is_expected, "{line}");
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_table_of_all_types_is_created_and_read_back(db: Db) -> Result<()> {
    let schema = db.schema();
    schema.create_table("all_types", describe_all_types).await?;

    let table = inspect_table(&db, "all_types").await;
    assert_eq!(table.columns.len(), KNEX_TYPES.len());
    assert_eq!(table.key(), ["a"]);

    let enumeration = table.column("u").unwrap();
    assert_eq!(enumeration.kind.values().unwrap(), ["a", "b'c"]);
    Ok(())
}
