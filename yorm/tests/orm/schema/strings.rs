//! The text in defaults, comments and enums, under the settings that change how it is spelt.

use yorm::prelude::*;
use yorm::schema::{ColumnType, DefaultValue};
use yorm::{DbOptions, Engine, Result, SchemaFile};
use yorm_test::TestDb;

use super::inspect_table;

const TEXTS: [&str; 5] = [r"a\b", r"ends\", r"\\n", r"it\'s", "two\nlines"];

/// Connects with backslashes treated in the way that is not the engine's default.
async fn connect_unusually(test: &TestDb) -> Result<Db> {
    let db = DbOptions::new()
        .max_connections(1)
        .connect(test.url())
        .await?;

    let setting = match db.engine() {
        Engine::Postgres => "set standard_conforming_strings = off",
        _ => "set sql_mode = concat(@@sql_mode, ',NO_BACKSLASH_ESCAPES,ANSI_QUOTES')",
    };
    db.raw(setting).await?;
    Ok(db)
}

#[yorm_test::db(engines(postgres, mysql), migrations = false)]
async fn backslashes_are_kept_however_the_session_treats_them(test: TestDb) -> Result<()> {
    let unusual = connect_unusually(&test).await?;
    let usual = Db::connect(test.url()).await?;

    for text in TEXTS {
        for writer in [&usual, &unusual] {
            let create = writer.schema().create_table("t", |t| {
                t.string("a").default(text).comment(text);
                t.text("b").default(text);
                t.enumeration("c", [text, "other"]).default(text);
            });
            create.await?;

            for reader in [&usual, &unusual] {
                let columns = inspect_table(reader, "t").await.columns;
                for column in &columns {
                    assert_eq!(column.default, Some(DefaultValue::Literal(text.into())));
                }
                assert_eq!(columns[0].comment.as_deref(), Some(text));
                assert_eq!(columns[2].kind.values().unwrap(), [text, "other"]);
            }
            writer.schema().drop_table("t").await?;
        }
    }

    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn json_is_recognised_under_ansi_quotes(test: TestDb) -> Result<()> {
    let db = connect_unusually(&test).await?;
    db.raw("create table t (a json)").await?;

    assert_eq!(
        inspect_table(&db, "t").await.columns[0].kind,
        ColumnType::Json
    );
    Ok(())
}

const WIDE_TABLE: &str = "
    create table t (
        a varchar(9) not null default 'ok👍',
        b text not null default ('ok👍?'),
        c enum('no👎', '👍', 'why?') not null default '👍',
        d varchar(9) not null default (concat('👍', 'x')) check (d <> '👎'),
        e set('no👎', '👍') not null default '👍'
    );
    create table bytes (a varbinary(2) not null default 0xff01)";

async fn default_row(db: &Db) -> Result<(String, String, String, String, String)> {
    db.table("t").insert(row! {}).await?;
    db.table("t").one().await
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn an_altered_column_keeps_what_the_catalog_shows_as_a_question_mark(db: Db) -> Result<()> {
    db.raw(WIDE_TABLE).await?;

    for (table, columns) in [("t", &["a", "b", "c", "d", "e"][..]), ("bytes", &["a"])] {
        let alter = db.schema().alter_table(table, |t| {
            for column in columns {
                t.set_nullable(*column, true);
            }
        });
        alter.await?;
    }

    let (a, b, c, d, e) = default_row(&db).await?;
    assert_eq!([a, b, c, d, e], ["ok👍", "ok👍?", "👍", "👍x", "👍"]);
    assert!(
        inspect_table(&db, "t").await.checks[0]
            .condition
            .contains('👎')
    );

    db.table("bytes").insert(row! {}).await?;
    assert_eq!(db.table("bytes").pluck::<Vec<u8>>("a").await?, [[0xff, 1]]);
    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn a_dump_has_what_the_catalog_shows_as_a_question_mark(db: Db) -> Result<()> {
    db.raw(WIDE_TABLE).await?;

    let dump = SchemaFile::from(db.schema().inspect().await?).dump(db.engine());

    for part in [
        r#""ok👍""#,
        r#""ok👍?""#,
        r#"["no👎","👍","why?"]"#,
        "set('no👎', '👍')",
    ] {
        assert!(dump.text.contains(part), "{}", dump.text);
    }
    Ok(())
}
