//! What `CREATE DATABASE … TEMPLATE` does not copy: settings, grants, owner, limit and comment.

use super::ENGINE;
use crate::Result;
use crate::connection::Session;
use crate::text::{Kind, Lexer};

/// Settings that hold a list of names, which must be given back one by one.
const LISTS: &[&str] = &[
    "search_path",
    "temp_tablespaces",
    "session_preload_libraries",
    "local_preload_libraries",
];

/// The properties of one database, ready to be given to another.
#[derive(Debug)]
pub struct Properties {
    /// The parts of each statement before and after the database's name.
    statements: Vec<(String, String)>,
}

impl Properties {
    /// Reads them, from any database of the server.
    pub async fn read(session: &mut Session, database: &str) -> Result<Self> {
        let name = [database.into()];
        let plain = "with d as (select * from pg_database where datname = $1) \
            select head, tail from ( \
              select 1, 'alter database', format('owner to %I', pg_get_userbyid(datdba)) from d where pg_get_userbyid(datdba) <> current_user \
              union all select 2, 'alter database', 'connection limit ' || datconnlimit from d where datconnlimit >= 0 \
              union all select 3, 'comment on database', format('is %L', description) from d join pg_shdescription on objoid = d.oid \
              union all select 4, 'revoke all on database', format('from public, %I', pg_get_userbyid(datdba)) from d where datacl is not null \
              union all select 4 + position, format('grant %s on database', privilege), \
                  'to ' || case grantee when 0 then 'public' else quote_ident(pg_get_userbyid(grantee)) end \
                  || case when grantable then ' with grant option' else '' end \
                from d, aclexplode(datacl) with ordinality acl (grantor, grantee, privilege, grantable, position) \
            ) statements (step, head, tail) order by step";
        let mut statements: Vec<(String, String)> = session.all(plain, &name).await?;
        let settings = "select case when setrole <> 0 then pg_get_userbyid(setrole) end, unnest(setconfig) \
                        from pg_db_role_setting join pg_database d on d.oid = setdatabase where datname = $1";
        for (role, setting) in session
            .all::<(Option<String>, String)>(settings, &name)
            .await?
        {
            let (key, value) = setting.split_once('=').unwrap_or((&setting, ""));
            let head = role.map_or("alter database".to_owned(), |role| {
                format!("alter role {} in database", ENGINE.quote(&role))
            });
            let value = if LISTS.contains(&key) {
                list(value)
            } else {
                ENGINE.literal(value)
            };
            statements.push((head, format!("set {} to {value}", ENGINE.quote(key))));
        }
        Ok(Self { statements })
    }

    /// Gives them to a new database.
    pub async fn apply(&self, session: &mut Session, database: &str) -> Result<()> {
        let database = ENGINE.quote(database);
        let sql: String = self
            .statements
            .iter()
            .map(|(head, tail)| format!("{head} {database} {tail};"))
            .collect();
        if !sql.is_empty() {
            session.batch(&sql).await?;
        }
        Ok(())
    }
}

/// Turns `"$user", public` into `'$user', 'public'`.
fn list(names: &str) -> String {
    let mut items = vec![String::new()];
    for token in Lexer::new(ENGINE, names).code() {
        match (token.kind, items.last_mut()) {
            (Kind::QuotedName, Some(item)) => {
                item.push_str(&token.text[1..token.text.len() - 1].replace("\"\"", "\""))
            }
            (Kind::Symbol(b','), _) | (_, None) => items.push(String::new()),
            (_, Some(item)) => item.push_str(token.text),
        }
    }
    items
        .iter()
        .map(|item| ENGINE.literal(item))
        .collect::<Vec<_>>()
        .join(", ")
}
