//! The privileges on a MySQL database. The server keeps them apart from it, and after it is dropped.

use yorm::__private::Session;

use super::ENGINE;
use crate::Result;
use crate::keeper::name::Name;

/// One privilege on a database, a table or a column.
#[derive(PartialEq, Eq)]
pub(super) struct Grant {
    /// All three as SQL.
    privilege: String,
    object: String,
    account: String,
    is_grantable: bool,
}

/// Those that this user may see.
pub(super) async fn read(session: &mut Session, name: Name) -> Result<Vec<Grant>> {
    let of = |level: &str, place: &str| {
        format!(
            "select privilege_type, {place}, grantee, is_grantable = 'YES' from information_schema.{level}_privileges where table_schema = '{name}'"
        )
    };
    let all = [
        of("schema", "null, null"),
        of("table", "table_name, null"),
        of("column", "table_name, column_name"),
    ];
    let grant = |(privilege, table, column, grantee, is_grantable): (
        String,
        Option<String>,
        Option<String>,
        String,
        bool,
    )| {
        let bare = grantee
            .strip_prefix('\'')
            .and_then(|rest| rest.strip_suffix('\''))
            .unwrap_or(&grantee);
        // A role of MariaDB's has no host.
        let (user, host) = bare.rsplit_once("'@'").unwrap_or((bare, ""));
        Grant {
            privilege: privilege
                + &column
                    .map(|column| format!(" ({})", ENGINE.quote(&column)))
                    .unwrap_or_default(),
            object: table.map_or("*".to_owned(), |table| ENGINE.quote(&table)),
            account: ENGINE.quote(user)
                + &if host.is_empty() {
                    String::new()
                } else {
                    format!("@{}", ENGINE.quote(host))
                },
            is_grantable,
        }
    };
    let rows = session
        .batch(&format!("{} order by 4, 2, 3, 1", all.join(" union all ")))
        .await?;
    Ok(rows.decode()?.into_iter().map(grant).collect())
}

pub(super) async fn give(session: &mut Session, name: Name, grants: &[Grant]) -> Result<()> {
    for Grant {
        privilege,
        object,
        account,
        is_grantable,
    } in grants
    {
        let option = if *is_grantable {
            " with grant option"
        } else {
            ""
        };
        session
            .batch(&format!(
                "grant {privilege} on {name}.{object} to {account}{option}"
            ))
            .await?;
    }
    Ok(())
}

/// One that cannot be revoked, or that went with another, must not keep the database from being dropped.
pub(super) async fn revoke_all(session: &mut Session, name: Name) -> Result<()> {
    for Grant {
        privilege,
        object,
        account,
        is_grantable,
    } in read(session, name).await?
    {
        let option = if is_grantable { ", grant option" } else { "" };
        let _ = session
            .batch(&format!(
                "revoke {privilege}{option} on {name}.{object} from {account}"
            ))
            .await;
    }
    Ok(())
}
