//! Runs a change with SQLite's foreign keys off, and checks them itself before the commit.
//!
//! A rebuild drops the old table. With foreign keys on, that would delete its children's rows.

use super::ENGINE;
use crate::connection::Session;
use crate::{Db, Error, Result};

/// Begins the statements that rebuild a table. It does nothing inside a transaction, so whoever
/// runs those statements must see to it before beginning one.
pub(crate) const SQLITE_FOREIGN_KEYS_OFF: &str = "pragma foreign_keys = off";

/// Runs all of the statements or none. `db` must be pinned to one connection.
pub(super) async fn run_with_keys_off(db: &Db, statements: &[String]) -> Result<()> {
    let keys_were_on = are_keys_on(db).await?;
    db.batch_without_listeners(SQLITE_FOREIGN_KEYS_OFF).await?;

    // Inside the caller's transaction the pragma has done nothing.
    if are_keys_on(db).await? {
        refuse_dropping_a_parent(db, statements).await?;
    }

    let result = db.transaction(run_and_check(db, statements)).await;

    // A rebuild that failed halfway may have left `legacy_alter_table` on.
    let restore_pragmas = if keys_were_on {
        "pragma legacy_alter_table = off; pragma foreign_keys = on"
    } else {
        "pragma legacy_alter_table = off"
    };
    db.batch_without_listeners(restore_pragmas).await?;

    result
}

async fn are_keys_on(db: &Db) -> Result<bool> {
    let outcome = db
        .batch_without_listeners("select * from pragma_foreign_keys")
        .await?;
    Ok(outcome.decode::<bool>()? == [true])
}

async fn refuse_dropping_a_parent(db: &Db, statements: &[String]) -> Result<()> {
    let sql = r"
        select k.`table`
        from sqlite_schema t, pragma_foreign_key_list(t.name) k
        where t.type = 'table'";
    let parents: Vec<String> = db.batch_without_listeners(sql).await?.decode()?;

    for parent in parents {
        let drop_parent = format!("drop table {}", ENGINE.quote(&parent));
        let is_dropped = statements
            .iter()
            .any(|statement| statement.eq_ignore_ascii_case(&drop_parent));

        if is_dropped {
            let what =
                format!("rebuilding {parent} inside a transaction, since foreign keys refer to it");
            return Err(Error::unsupported(ENGINE, what)
                .hint("alter it outside the transaction, or in a migration"));
        }
    }
    Ok(())
}

async fn run_and_check(db: &Db, statements: &[String]) -> Result<()> {
    for statement in statements {
        if statement != SQLITE_FOREIGN_KEYS_OFF {
            db.batch(statement).await?;
        }
    }

    db.with_session(check_sqlite_foreign_keys).await
}

/// Checks what SQLite did not while its foreign keys were off: that every row's parent exists.
pub(crate) async fn check_sqlite_foreign_keys(session: &mut Session) -> Result<()> {
    let sql = r"
        select `table`, parent
        from pragma_foreign_key_check
        limit 1";
    let mut violations: Vec<(String, String)> = session.batch(sql).await?.decode()?;

    match violations.pop() {
        Some((table, parent)) => Err(Error::invalid(format!(
            "a row of {table} would refer to a missing row of {parent}"
        ))),
        None => Ok(()),
    }
}
