//! What a statement must know about a Postgres table before it is written.

use crate::sql::{Source, Table, Text};
use crate::{Db, Engine, Result};

/// The columns of a table's primary key. One that is missing has none.
pub(super) async fn primary_key(db: &Db, table: Option<&Table>) -> Result<Vec<Text>> {
    let Some(Table {
        source: Source::Named(name),
        ..
    }) = table
    else {
        return Ok(Vec::new());
    };
    let parts: Vec<_> = name
        .path
        .iter()
        .chain([&name.last])
        .map(|part| Engine::Postgres.quote(part))
        .collect();
    // A key does not hold among the tables that inherit from this one, unless they are its partitions.
    let sql = "select attname::text from pg_constraint join pg_attribute on attrelid = conrelid and attnum = any(conkey) \
        join pg_class c on c.oid = conrelid where conrelid = to_regclass($1) and contype = 'p' and (relkind = 'p' or not relhassubclass)";
    let key: Vec<String> = db
        .with_session(async |session| session.all(sql, &[parts.join(".").into()]).await)
        .await?;
    Ok(key.into_iter().map(Into::into).collect())
}
