//! Reads, gives and revokes the privileges on a MySQL database.
//!
//! The server stores them apart from the database, and keeps them after it is dropped.

use yorm::__private::Session;
use yorm::{FromRow, Row};

use super::ENGINE;
use crate::Result;
use crate::keeper::database_name::DatabaseName;

/// One privilege on a database, a table or a column. Its texts are SQL, ready for `GRANT`.
#[derive(PartialEq, Eq)]
pub(super) struct MySqlGrant {
    /// Such as `SELECT`, or ``UPDATE (`column`)``.
    privilege: String,
    /// A table, or `*` for the whole database.
    object: String,
    pub(super) account: String,
    is_grantable: bool,
}

impl FromRow for MySqlGrant {
    /// Reads a row of the query in [`read`].
    fn from_row(row: Row) -> Result<Self> {
        let mut privilege: String = row.get(0)?;
        let table: Option<String> = row.get(1)?;
        let column: Option<String> = row.get(2)?;
        let grantee: String = row.get(3)?;
        let is_grantable = row.get(4)?;

        if let Some(column) = column {
            privilege += &format!(" ({})", ENGINE.quote(&column));
        }
        let object = match table {
            Some(table) => ENGINE.quote(&table),
            None => "*".to_owned(),
        };
        Ok(Self {
            privilege,
            object,
            account: quote_account(&grantee),
            is_grantable,
        })
    }
}

/// Quotes an account that the server gives as `'user'@'host'`, with nothing escaped.
fn quote_account(grantee: &str) -> String {
    let unquoted = grantee
        .strip_prefix('\'')
        .and_then(|rest| rest.strip_suffix('\''))
        .unwrap_or(grantee);
    let (user, host) = unquoted.rsplit_once("'@'").unwrap_or((unquoted, ""));

    // A role in MariaDB has no host.
    if host.is_empty() {
        ENGINE.quote(user)
    } else {
        format!("{}@{}", ENGINE.quote(user), ENGINE.quote(host))
    }
}

/// The grants on a database that this user may see. They are sorted, so that lists can be compared.
pub(super) async fn read(session: &mut Session, name: DatabaseName) -> Result<Vec<MySqlGrant>> {
    // Formatting a name computes its checksum, so it is done once.
    let name = name.to_string();
    let sql = format!(
        "select privilege_type, null, null, grantee, is_grantable = 'YES' \
         from information_schema.schema_privileges \
         where table_schema = '{name}' \
         union all \
         select privilege_type, table_name, null, grantee, is_grantable = 'YES' \
         from information_schema.table_privileges \
         where table_schema = '{name}' \
         union all \
         select privilege_type, table_name, column_name, grantee, is_grantable = 'YES' \
         from information_schema.column_privileges \
         where table_schema = '{name}' \
         order by 4, 2, 3, 1"
    );
    session.batch(&sql).await?.decode()
}

/// Gives grants that were read from one database on the database `name`.
pub(super) async fn give(
    session: &mut Session,
    name: DatabaseName,
    grants: &[MySqlGrant],
) -> Result<()> {
    for grant in grants {
        let option = if grant.is_grantable {
            " with grant option"
        } else {
            ""
        };
        let sql = format!(
            "grant {} on {name}.{} to {}{option}",
            grant.privilege, grant.object, grant.account
        );
        session.batch(&sql).await?;
    }
    Ok(())
}

pub(super) async fn revoke_all(session: &mut Session, name: DatabaseName) -> Result<()> {
    for grant in read(session, name).await? {
        let option = if grant.is_grantable {
            ", grant option"
        } else {
            ""
        };
        let sql = format!(
            "revoke {}{option} on {name}.{} from {}",
            grant.privilege, grant.object, grant.account
        );
        // This user may not be allowed to revoke it, or it may have gone with an earlier one.
        // Neither must keep the database from being dropped.
        let _ = session.batch(&sql).await;
    }
    Ok(())
}
