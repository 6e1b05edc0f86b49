//! CSV reads the same however a spreadsheet has saved it.

use yorm::Result;
use yorm::prelude::*;

use super::seed;

const PLAIN: &str = r#"email,name,age,deleted_at
a,"Zoë; ""Z""",1200,2024-02-13
"#;

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Seeds `users.csv` with these bytes. They must give the row of [`PLAIN`].
async fn assert_reads_as_plain(db: &Db, bytes: impl AsRef<[u8]>) -> Result<()> {
    seed(db, &[("users.csv", bytes)]).await?;

    let query = db.table("users").select(["name", "age", "deleted_at"]);
    let (name, age, deleted_at): (String, i64, DateTime<Utc>) = query.one().await?;

    assert_eq!(name, r#"Zoë; "Z""#);
    assert_eq!(age, 1200);
    assert_eq!(deleted_at.to_rfc3339(), "2024-02-13T00:00:00+00:00");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn quotes_protect_separators_and_other_quotes(db: Db) -> Result<()> {
    assert_reads_as_plain(&db, PLAIN).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_space_after_every_comma_is_not_data(db: Db) -> Result<()> {
    assert_reads_as_plain(&db, PLAIN.replace(',', ", ")).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn utf8_from_windows_is_read(db: Db) -> Result<()> {
    let text = format!("{BYTE_ORDER_MARK}{}", PLAIN.replace('\n', "\r\n"));

    assert_reads_as_plain(&db, text).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn utf16_with_tabs_and_american_dates_is_read(db: Db) -> Result<()> {
    let text = format!(
        "{BYTE_ORDER_MARK}Email\tName\tAge\tDeleted At\r\n\
         a\t\"Zoë; \"\"Z\"\"\"\t1 200\t2/13/2024\r\n"
    );
    let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();

    assert_reads_as_plain(&db, bytes).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn windows_1252_with_semicolons_and_german_numbers_is_read(db: Db) -> Result<()> {
    let bytes = b"sep=;\r\n\
                  email;name;age;deleted_at;\r\n\
                  ;;;;\r\n\
                  a;\"Zo\xEB; \"\"Z\"\"\";1.200,00;13.02.2024;\r\n\
                  \r\n";

    assert_reads_as_plain(&db, bytes).await
}
