//! Managing a SQLite file.

use std::fs;
use std::io::ErrorKind::{AlreadyExists, NotFound};
use std::path::{Path, PathBuf};

use async_trait::async_trait;

use super::tables::LEDGER_COLUMNS;
use super::{Admin, Site, Table, Tables};
use crate::connection::Session;
use crate::{Engine, Error, Result};

const ENGINE: Engine = Engine::Sqlite;

pub(super) struct Sqlite;

fn file(site: &Site) -> Result<PathBuf> {
    site.database.file().ok_or_else(|| {
        Error::unsupported(
            ENGINE,
            "managing a database in memory, which lasts only as long as its connections",
        )
    })
}

#[async_trait]
impl Admin for Sqlite {
    async fn create_owner(&self, _: &Site) -> Result<bool> {
        Ok(false)
    }

    async fn create(&self, site: &Site, collation: Option<&str>) -> Result<bool> {
        if collation.is_some() {
            return Err(
                Error::unsupported(ENGINE, "a collation for a whole database")
                    .hint("set it on each column"),
            );
        }
        let path = file(site)?;
        // An empty file is an empty database.
        match path
            .parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| fs::File::create_new(&path))
        {
            Ok(_) => Ok(true),
            Err(error) if error.kind() == AlreadyExists && path.is_file() => Ok(false),
            Err(error) => Err(Error::file(
                &path,
                None,
                format_args!("cannot be created: {error}"),
            )),
        }
    }

    async fn drop(&self, site: &Site) -> Result<bool> {
        let path = file(site)?;
        if !path.exists() {
            return Ok(false);
        }
        // A mistyped URL must not delete some other file.
        let mut session = Session::connect(&site.database).await?;
        let is_database = session.batch("pragma schema_version").await;
        session.close().await;
        is_database.map_err(|error| {
            Error::file(
                &path,
                None,
                format_args!("was not deleted: {}", error.without_statement()),
            )
        })?;
        for suffix in ["-wal", "-shm", "-journal", ""] {
            let mut part = path.clone().into_os_string();
            part.push(suffix);
            if let Err(error) = fs::remove_file(&part)
                && error.kind() != NotFound
            {
                return Err(Error::file(
                    part.as_ref(),
                    None,
                    format_args!("cannot be deleted: {error}"),
                ));
            }
        }
        Ok(true)
    }

    async fn copy(&self, site: &Site, name: &str) -> Result<()> {
        if Path::new(name).exists() {
            return Err(Error::file(name.as_ref(), None, "exists already"));
        }
        let mut session = Session::connect(&site.database).await?;
        let copied = session.run("vacuum into ?", &[name.into()]).await;
        session.close().await;
        copied.map(drop)
    }

    async fn tables(&self, session: &mut Session) -> Result<Tables> {
        let tables = format!(
            "select null, t.name, (select count(*) = 3 from pragma_table_info(t.name) c where c.name in {LEDGER_COLUMNS}) \
             from pragma_table_list t join sqlite_schema s on s.name = t.name and s.type = 'table' \
             where t.schema = 'main' and t.name not like 'sqlite\\_%' escape '\\' \
               and (t.type = 'table' or t.type = 'virtual' and (s.sql like '%using fts_(%' or s.sql like '%using fts_ (%' or s.sql like '%using rtree%')) \
             order by 2"
        );
        let references = "select null, a.name, null, b.name from sqlite_schema a, pragma_foreign_key_list(a.name) k \
                          join sqlite_schema b on b.name = k.`table` collate nocase where a.type = 'table'";
        Tables::query(session, &tables, references).await
    }

    async fn empty(&self, session: &mut Session, tables: &[&Table]) -> Result<()> {
        let objects: Vec<(String, String, String)> = session
            .all(
                "select type, name, sql from sqlite_schema where type in ('trigger', 'table') order by rowid",
                &[],
            )
            .await?;
        let triggers = || objects.iter().filter(|(kind, ..)| kind == "trigger");
        // Triggers are taken off meanwhile, since TRUNCATE on other engines fires none.
        let mut sql: String = triggers()
            .map(|(_, name, _)| format!("drop trigger {};", ENGINE.quote(name)))
            .collect();
        for table in tables {
            let name = table.quoted(ENGINE);
            let definition = objects
                .iter()
                .find(|(kind, known, _)| kind == "table" && *known == table.name)
                .map(|(.., sql)| sql.to_lowercase().replace(' ', ""));
            // A full-text index that does not hold its own content cannot be deleted from.
            sql += &match definition
                .is_some_and(|sql| sql.contains("usingfts5") && sql.contains("content="))
            {
                true => format!("insert into {name} ({name}) values ('delete-all');"),
                false => format!("delete from {name};"),
            };
            if objects.iter().any(|(_, name, _)| name == "sqlite_sequence") {
                sql += &format!(
                    "delete from sqlite_sequence where name = {};",
                    ENGINE.literal(&table.name)
                );
            }
        }
        sql.extend(triggers().map(|(.., definition)| format!("{definition};")));
        let emptied = session.batch(&format!("savepoint yorm_empty; pragma defer_foreign_keys = on; {sql} pragma defer_foreign_keys = off; release yorm_empty")).await;
        if emptied.is_err() {
            session
                .batch("rollback to yorm_empty; release yorm_empty")
                .await?;
        }
        emptied.map(drop).map_err(Error::without_statement)
    }

    /// SQLite always picks an id above the largest in the table.
    async fn sync_sequences(&self, _: &mut Session) -> Result<()> {
        Ok(())
    }
}
