//! Managing a MySQL or MariaDB database.

mod blueprint;

use async_trait::async_trait;
pub use blueprint::{Blueprint, Object, ObjectKind};

use super::tables::LEDGER_COLUMNS;
use super::{Admin, Site, Table, Tables, was_needed};
use crate::connection::Session;
use crate::{Engine, Error, ErrorKind, Result};

const ENGINE: Engine = Engine::MySql;

pub(super) struct MySql;

async fn outside(site: &Site) -> Result<Session> {
    Session::connect(
        &site
            .admin
            .as_ref()
            .unwrap_or(&site.database)
            .with_database(""),
    )
    .await
}

fn account(site: &Site) -> Result<String> {
    Ok(format!("{}@'%'", ENGINE.quote(&site.owner()?)))
}

/// MySQL has no owners. The nearest thing is a user with every privilege on the database.
async fn hand_over(site: &Site, session: &mut Session, database: &str) -> Result<()> {
    let Some(admin) = &site.admin else {
        return Ok(());
    };
    if admin.user() != site.database.user() {
        // In a grant the name is a pattern.
        let pattern = database
            .replace('\\', r"\\")
            .replace('_', r"\_")
            .replace('%', r"\%");
        session
            .batch(&format!(
                "grant all on {}.* to {}",
                ENGINE.quote(&pattern),
                account(site)?
            ))
            .await?;
    }
    Ok(())
}

#[async_trait]
impl Admin for MySql {
    async fn create_owner(&self, site: &Site) -> Result<bool> {
        let password = ENGINE.literal(&site.database.password().unwrap_or_default());
        let sql = format!("create user {} identified by {password}", account(site)?);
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
        let options = collation.map_or("character set utf8mb4".to_owned(), |name| {
            format!("collate {}", ENGINE.literal(name))
        });
        let mut session = outside(site).await?;
        let created = was_needed(
            session
                .batch(&format!(
                    "create database {} {options}",
                    ENGINE.quote(&site.name()?)
                ))
                .await,
            ErrorKind::AlreadyExists,
        )?;
        if created {
            hand_over(site, &mut session, &site.name()?).await?;
        }
        Ok(created)
    }

    async fn drop(&self, site: &Site) -> Result<bool> {
        let mut session = outside(site).await?;
        Blueprint::disconnect_others(&mut session, &site.name()?).await?;
        was_needed(
            session
                .batch(&format!("drop database {}", ENGINE.quote(&site.name()?)))
                .await,
            ErrorKind::UndefinedDatabase,
        )
    }

    async fn copy(&self, site: &Site, name: &str) -> Result<()> {
        let mut session = outside(site).await?;
        Blueprint::read(&mut session, &site.name()?)
            .await?
            .build(&mut session, name)
            .await?;
        hand_over(site, &mut session, name).await
    }

    async fn tables(&self, session: &mut Session) -> Result<Tables> {
        let tables = format!(
            "select null, table_name, table_name in (select table_name from information_schema.columns \
               where table_schema = database() and column_name in {LEDGER_COLUMNS} group by table_name having count(*) = 3) \
             from information_schema.tables where table_schema = database() and table_type in ('BASE TABLE', 'SYSTEM VERSIONED') order by 2"
        );
        let references = "select null, table_name, null, referenced_table_name from information_schema.referential_constraints \
                          where constraint_schema = database() and unique_constraint_schema = database()";
        Tables::query(session, &tables, references).await
    }

    async fn empty(&self, session: &mut Session, tables: &[&Table]) -> Result<()> {
        if session.in_transaction {
            return Err(Error::unsupported(
                ENGINE,
                "truncating inside a transaction, which it would commit",
            ));
        }
        let truncations: String = tables
            .iter()
            .map(|table| format!("truncate table {};", table.quoted(ENGINE)))
            .collect();
        let emptied = session
            .batch(&format!(
                "set @yorm_checks = @@foreign_key_checks, foreign_key_checks = 0; {truncations}"
            ))
            .await;
        session
            .batch("set foreign_key_checks = @yorm_checks")
            .await?;
        emptied.map(drop)
    }

    /// An insert moves the counter by itself. An update of the id may not.
    async fn sync_sequences(&self, session: &mut Session) -> Result<()> {
        let counters = "select t.table_name, column_name, auto_increment from information_schema.tables t \
                        join information_schema.columns c on c.table_name = t.table_name and c.table_schema = database() \
                        where t.table_schema = database() and extra like '%auto_increment%' and auto_increment is not null";
        for (table, column, next) in session.all::<(String, String, u64)>(counters, &[]).await? {
            let (table, column) = (ENGINE.quote(&table), ENGINE.quote(&column));
            let last: Option<u64> = session
                .one(
                    &format!("select max({column}) from {table} where {column} > 0"),
                    &[],
                )
                .await?;
            if let Some(last) = last.filter(|last| *last >= next) {
                session
                    .batch(&format!(
                        "alter table {table} auto_increment = {}",
                        last.saturating_add(1)
                    ))
                    .await?;
            }
        }
        Ok(())
    }
}
