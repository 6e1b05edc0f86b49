//! CSV as databases and people export it.

use yorm::Result;
use yorm::prelude::*;

use super::{create_items, rows, seed};
use crate::refused;

/// Seeds `items.csv`. Returns its rows as `name note qty`, and the warnings.
async fn read(db: &Db, text: &str) -> Result<(Vec<String>, String)> {
    let report = seed(db, &[("items.csv", text)]).await?;
    let lines = rows(db, "items", &["name", "note", "qty"]).await?;

    Ok((lines, report.warnings.join("\n")))
}

async fn assert_reads(db: &Db, text: &str, expected: &[&str]) -> Result<()> {
    let (lines, warnings) = read(db, text).await?;

    assert_eq!(lines, expected, "{text}");
    assert_eq!(warnings, "", "{text}");
    Ok(())
}

async fn assert_warns(db: &Db, text: &str, expected: &[&str], words: &str) -> Result<()> {
    let (lines, warnings) = read(db, text).await?;

    assert_eq!(lines, expected, "{text}");
    assert!(warnings.contains(words), "{text}: {warnings}");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn only_an_unquoted_marker_is_null(db: Db) -> Result<()> {
    create_items(&db).await?;

    assert_reads(&db, "name,note,qty\na,\\N,NULL", &["a - -"]).await?;
    assert_reads(&db, "name,note\n\"NULL\",\"\\N\"", &[r"NULL \N -"]).await?;
    assert_warns(
        &db,
        "name,note\na,NULL",
        &["a - -"],
        "csv:2: NULL in `note`",
    )
    .await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn two_quotes_are_the_empty_string_unless_every_cell_has_them(db: Db) -> Result<()> {
    create_items(&db).await?;

    assert_reads(&db, "name,note\na,\"\"\nb,", &["a  -", "b - -"]).await?;
    assert_reads(&db, "\"name\",\"note\"\n\"a\",\"\"\n\n", &["a - -"]).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn bytes_are_read_as_each_client_writes_them(db: Db) -> Result<()> {
    create_items(&db).await?;

    seed(&db, &[("items.csv", "pic\n0x00FF\n\\x00ff\nX'00FF'")]).await?;

    let pictures: Vec<Vec<u8>> = db.table("items").pluck("pic").await?;
    assert_eq!(pictures, [[0, 255]; 3]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn the_escapes_of_a_dump_are_undone(db: Db) -> Result<()> {
    create_items(&db).await?;

    let copy = "name\tnote\tqty\na\t\"x\\\\y\\tz\t\\N\nb\t\t1\nc\t\\\\N\t2\n";
    assert_reads(&db, copy, &["a \"x\\y\tz -", "b  1", r"c \N 2"]).await?;

    let outfile = "name,note,qty\n\"a\",\"x,\\\"y\\\nz\",\\N\n";
    assert_warns(&db, outfile, &["a x,\"y\nz -"], "read as escapes").await?;

    assert_reads(&db, "name,note,qty\na,C:\\new,\\N", &[r"a C:\new -"]).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_time_may_end_in_utc(db: Db) -> Result<()> {
    create_items(&db).await?;

    let text = "created_at\n\
                2024-02-13 10:00:00 UTC\n\
                2024-02-13 10:00:00 +0000 UTC\n\
                2024-02-13 11:00:00 +0100\n\
                2024-02-13 10:00:00+00";
    seed(&db, &[("items.csv", text)]).await?;

    let times: Vec<DateTime<Utc>> = db.table("items").pluck("created_at").await?;
    let times: Vec<_> = times.iter().map(DateTime::to_rfc3339).collect();
    assert_eq!(times, ["2024-02-13T10:00:00+00:00"; 4]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn the_header_is_found_below_a_title(db: Db) -> Result<()> {
    create_items(&db).await?;

    let text = "Stock, as of May\n\nname;note;qty\na;x;1";
    assert_warns(&db, text, &["a x 1"], "csv:3: this is the header").await
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_blank_line_may_come_before_the_declared_separator(db: Db) -> Result<()> {
    create_items(&db).await?;

    assert_reads(&db, "\nsep=;\nname;qty\na;1", &["a - 1"]).await
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_footer_that_counts_the_rows_is_passed_over(db: Db) -> Result<()> {
    create_items(&db).await?;

    assert_warns(&db, "name\na\n(1 row)\n", &["a - -"], "footer").await?;
    assert_warns(
        &db,
        "name|qty\na|1\n\n(1 rows affected)",
        &["a - 1"],
        "footer",
    )
    .await
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_row_that_only_may_be_a_total_is_loaded_with_a_warning(db: Db) -> Result<()> {
    create_items(&db).await?;

    let text = "name,qty\nShell,1\nTotal,5";
    assert_warns(&db, text, &["Shell - 1", "Total - 5"], "totals").await
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn what_is_not_a_row_is_refused_on_its_line(db: Db) -> Result<()> {
    create_items(&db).await?;

    for (text, words) in [
        (
            "name,note,qty\na,\"x\ny\",1\nb,2",
            ["csv:4", "2 of the header's 3"],
        ),
        ("name\na\n(2 rows)", ["csv:3", "footer"]),
        ("id,name,qty\n1,a,1\n2,b,2\n,Total,3", ["csv:4", "totals"]),
        ("7\tx\n", ["csv:1", "needs a header"]),
        ("nmae\na\nname\nb", ["csv:1", "did you mean `name`"]),
        ("name,note\na,b\nname,note", ["csv:3", "repeats the header"]),
        (" name | note\n------+-----\n a | b", ["csv:2", "rule"]),
        ("name\n\"Big\" Joe", ["csv:2", "closing quote"]),
        ("name\na\n\"b\nc", ["csv:3", "never closed"]),
        ("'name','qty'\n'a',1", ["csv:1", "single quotes"]),
        ("name,size\na,1", ["csv:1", "take that column out"]),
        ("pic\n0x+1", ["csv:2", "hexadecimal"]),
    ] {
        refused(seed(&db, &[("items.csv", text)]).await, &words);
    }
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn a_reference_with_two_meanings_is_refused(db: Db) {
    let files = [
        ("users.csv", "email,age\na,1"),
        ("posts.csv", "author.age;title\n1.000;x"),
    ];

    refused(seed(&db, &files).await, &["may be 1000"]);
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_file_that_spells_null_means_the_empty_string_by_an_empty_cell(db: Db) -> Result<()> {
    create_items(&db).await?;

    assert_reads(&db, "name,note,qty\na,,\\N", &["a  -"]).await?;
    assert_reads(
        &db,
        "name,note,qty\na,\"x,NULL,y\",\nb,,",
        &["a x,NULL,y -", "b - -"],
    )
    .await?;
    assert_reads(&db, "name\tnote\tqty\tpic\na\t\tNULL\t", &["a  -"]).await?;

    let pictures: Vec<Option<Vec<u8>>> = db.table("items").pluck("pic").await?;
    assert_eq!(pictures, [Some(Vec::new())]);
    Ok(())
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn the_quotes_in_a_dump_are_data(db: Db) -> Result<()> {
    create_items(&db).await?;

    assert_reads(&db, "name\tqty\n\"40\"\t\\N", &["\"40\" - -"]).await?;

    let batch = "name\tqty\n\"Big\" Joe\tNULL";
    assert_warns(&db, batch, &["\"Big\" Joe - -"], "quotes are kept").await?;

    let unclear = "name\tqty\n\"40\"\tNULL";
    assert_warns(&db, unclear, &["40 - -"], "taken off").await?;

    let escaped = "name\tqty\n\"a\\\\b\\nc\"\tNULL";
    assert_warns(&db, escaped, &["\"a\\b\nc\" - -"], "read as escapes").await
}

#[yorm_test::db(engines(sqlite), migrator = "crate::FORUM")]
async fn an_empty_cell_that_may_be_null_gets_the_default_with_a_warning(db: Db) -> Result<()> {
    db.raw("create table items (name text, note text default 'x', qty int not null default 1)")
        .await?;

    assert_reads(&db, "name,note,qty\na,b,", &["a b 1"]).await?;
    assert_warns(&db, "name,note\na,", &["a x 1"], "empty cell in `note`").await
}
