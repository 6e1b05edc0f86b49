//! What an administrator has added to `template1`, and so to every new database.

use yorm::__private::{Address, ErrorExt};

use super::FIRST_USER_OID;
use super::connect::connect;
use crate::{Error, Result};

/// The names of the objects that `initdb` did not make.
pub(super) async fn added_objects(server: &Address) -> Result<Vec<String>> {
    let sql = format!(
        r"select distinct name::text
        from (
            select oid, relname from pg_class
            union all select oid, extname from pg_extension
            union all select oid, nspname from pg_namespace
            union all select oid, proname from pg_proc
            union all select oid, typname from pg_type
            union all select oid, collname from pg_collation
            union all select oid, cfgname from pg_ts_config
            union all select oid, dictname from pg_ts_dict
            union all select oid, evtname from pg_event_trigger
            union all select oid, pubname from pg_publication
            union all select oid, srvname from pg_foreign_server
        ) objects (oid, name)
        where oid >= {FIRST_USER_OID}"
    );

    let mut session = connect(&server.with_database("template1")).await?;
    let names = session.all(&sql, &[]).await;
    session.close().await;
    names
}

/// Adds a hint to a migration's error, if its first line names an object of `template1`.
pub(super) async fn explain(server: &Address, error: Error) -> Error {
    let text = error.to_string();
    let message = text.lines().next().unwrap_or_default();
    if !message.contains('"') {
        return error;
    }

    let names = added_objects(server).await.unwrap_or_default();
    let is_named = |name: &&String| message.contains(&format!("\"{name}\""));
    match names.iter().find(is_named) {
        Some(name) => error.hint(format_args!(
            "`{name}` is in this server's database template1, of which every new database is a \
             copy; drop it there, or set YORM_TEST_SERVER=local for a private server"
        )),
        None => error,
    }
}
