//! Looks up the primary key by which written rows are found again.

use crate::sql::{Select, TableRef, Text};
use crate::{Db, Engine, Error, Result};

const PRIMARY_KEY: &str = r"
    select column_name, extra like '%auto_increment%'
    from information_schema.columns
    where table_schema = coalesce(?, database())
      and table_name = ?
      and column_key = 'PRI'";

pub(super) struct KeyColumn {
    pub(super) name: Text,
    pub(super) is_auto_increment: bool,
}

/// The columns of a table's primary key. It fails if the table has none.
pub(super) async fn load_primary_key(db: &Db, table: &TableRef) -> Result<Vec<KeyColumn>> {
    // Writing to anything but a named table is refused when the statement is rendered.
    let Some(name) = table.name() else {
        return Ok(Vec::new());
    };

    let schema: Option<&str> = name.path.last().map(Text::as_ref);
    let bindings = [schema.into(), (*name.last).into()];
    let columns: Vec<(String, bool)> = db
        .with_session(async |session| session.all(PRIMARY_KEY, &bindings).await)
        .await?;

    if columns.is_empty() {
        // The table may be missing altogether. Then this gives the server's own error for that.
        let no_rows = Select {
            limit: Some(0),
            ..Select::from(table.clone())
        };
        db.fetch(&no_rows).await?;

        return Err(Error::unsupported(
            Engine::MySql,
            format!("`returning` from {name}, which has no primary key"),
        ));
    }

    let key = columns
        .into_iter()
        .map(|(name, is_auto_increment)| KeyColumn {
            name: name.into(),
            is_auto_increment,
        });
    Ok(key.collect())
}
