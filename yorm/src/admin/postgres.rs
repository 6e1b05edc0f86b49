//! Managing a Postgres database.

mod properties;
mod scram;

use async_trait::async_trait;
pub use properties::Properties;
pub use scram::scram_verifier;

use super::tables::LEDGER_COLUMNS;
use super::{Admin, Site, Table, Tables, was_needed};
use crate::connection::Session;
use crate::{Engine, Error, ErrorKind, Result};

const ENGINE: Engine = Engine::Postgres;

pub(super) struct Postgres;

/// A database cannot be created, copied or dropped from inside itself.
async fn outside(site: &Site) -> Result<Session> {
    let login = site.admin.as_ref().unwrap_or(&site.database);
    if login
        .database()
        .is_some_and(|name| Some(name) != site.database.database())
    {
        return Session::connect(login).await;
    }
    match Session::connect(&login.with_database("postgres")).await {
        Err(error) if error.kind() == ErrorKind::UndefinedDatabase => {
            Session::connect(&login.with_database("template1")).await
        }
        connected => connected,
    }
}

/// Postgres would cut a long name short, and then act on some other database.
fn name(name: &str) -> Result<String> {
    if name.is_empty() || name.len() > 63 {
        return Err(Error::invalid(format!(
            "`{name}` cannot be a name on Postgres, which takes 1 to 63 bytes"
        )));
    }
    Ok(ENGINE.quote(name))
}

fn creation(site: &Site, database: &str) -> Result<String> {
    let owner = if site.admin.is_some() {
        format!(" owner {}", name(&site.owner()?)?)
    } else {
        String::new()
    };
    Ok(format!("create database {}{owner}", name(database)?))
}

#[async_trait]
impl Admin for Postgres {
    async fn create_owner(&self, site: &Site) -> Result<bool> {
        // Sent as a verifier, so that the password is not in the server's log.
        let password = site
            .database
            .password()
            .map_or("null".to_owned(), |password| {
                ENGINE.literal(&scram_verifier(&password, 4096))
            });
        let sql = format!(
            "create role {} login password {password}",
            name(&site.owner()?)?
        );
        was_needed(
            outside(site)
                .await?
                .batch(&sql)
                .await
                .map_err(Error::without_statement),
            ErrorKind::AlreadyExists,
        )
    }

    async fn create(&self, site: &Site, collation: Option<&str>) -> Result<bool> {
        let locale = collation.map(|locale| {
            format!(
                " template template0 encoding 'UTF8' lc_collate {0} lc_ctype {0}",
                ENGINE.literal(locale)
            )
        });
        let sql = creation(site, &site.name()?)? + &locale.unwrap_or_default();
        was_needed(
            outside(site).await?.batch(&sql).await,
            ErrorKind::AlreadyExists,
        )
    }

    async fn drop(&self, site: &Site) -> Result<bool> {
        let sql = format!("drop database {} with (force)", name(&site.name()?)?);
        was_needed(
            outside(site).await?.batch(&sql).await,
            ErrorKind::UndefinedDatabase,
        )
    }

    async fn copy(&self, site: &Site, copy: &str) -> Result<()> {
        let mut session = outside(site).await?;
        session
            .batch(&format!(
                "{} template {}",
                creation(site, copy)?,
                name(&site.name()?)?
            ))
            .await?;
        Properties::read(&mut session, &site.name()?)
            .await?
            .apply(&mut session, copy)
            .await
    }

    async fn tables(&self, session: &mut Session) -> Result<Tables> {
        let tables = format!(
            "select nspname, relname, \
               exists (select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype = 'e') \
               or (select count(*) = 3 from pg_attribute where attrelid = c.oid and attname in {LEDGER_COLUMNS}) \
             from pg_class c join pg_namespace n on n.oid = relnamespace \
             where relkind in ('r', 'p') and not relispartition and nspname !~ '^pg_' and nspname <> 'information_schema' \
             order by 1, 2"
        );
        let references = "select an.nspname, a.relname, bn.nspname, b.relname from pg_constraint \
             join pg_class a on a.oid = coalesce(pg_partition_root(conrelid), conrelid) join pg_namespace an on an.oid = a.relnamespace \
             join pg_class b on b.oid = coalesce(pg_partition_root(confrelid), confrelid) join pg_namespace bn on bn.oid = b.relnamespace \
             where contype = 'f'";
        Tables::query(session, &tables, references).await
    }

    async fn empty(&self, session: &mut Session, tables: &[&Table]) -> Result<()> {
        // ONLY spares a kept table that inherits from an emptied one. A partitioned table refuses it.
        let names: Vec<_> = tables.iter().map(|table| table.quoted(ENGINE)).collect();
        let list = "select string_agg(case relkind when 'r' then 'only ' else '' end || name, ', ') \
                    from unnest($1::text[]) name join pg_class on oid = name::regclass";
        let list: String = session.one(list, &[names.into()]).await?;
        session
            .batch(&format!("truncate {list} restart identity"))
            .await
            .map(drop)
    }

    async fn sync_sequences(&self, session: &mut Session) -> Result<()> {
        // A sequence feeds a column as its identity, or through its default.
        let statements = "select format('select setval(%L, edge::int8) from (select %s(%I) edge from %s) t, %1$s \
                    where sign(edge::numeric - last_value) * sign(%5$s) >= 0', \
                 seqrelid::regclass, case when seqincrement > 0 then 'max' else 'min' end, attname, attrelid::regclass, seqincrement) \
             from (select objid, refobjid, refobjsubid from pg_depend where classid = 'pg_class'::regclass and deptype in ('a', 'i') \
                   union select refobjid, adrelid, adnum from pg_depend join pg_attrdef d on d.oid = objid \
                   where classid = 'pg_attrdef'::regclass and refclassid = 'pg_class'::regclass) feed (sequence, relation, position) \
             join pg_sequence on seqrelid = sequence join pg_attribute on attrelid = relation and attnum = position \
             join pg_class c on c.oid = relation \
             where atttypid in ('int2'::regtype, 'int4'::regtype, 'int8'::regtype, 'numeric'::regtype) \
               and relkind in ('r', 'p') and relpersistence <> 't' and has_sequence_privilege(seqrelid, 'update')";
        let statements: Vec<String> = session.all(statements, &[]).await?;
        session.batch(&statements.join(";")).await.map(drop)
    }
}
