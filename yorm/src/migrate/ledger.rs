//! The table that lists applied migrations, exactly as sqlx or Diesel keeps it.

use std::time::Duration;

use super::engine::rules;
use super::history::{Checksum, Migration, Version};
use crate::connection::Session;
use crate::text::{Kind, Lexer};
use crate::{Engine, Error, ErrorKind, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Sqlx,
    Diesel,
}

#[derive(Debug, Clone)]
pub(crate) struct Ledger {
    pub(crate) format: Format,
    /// As SQL, which is how `sqlx.toml` has it.
    pub(super) table: String,
}

/// One row of the ledger.
pub(crate) struct Entry {
    pub(crate) version: Version,
    /// Diesel records none.
    pub(crate) checksum: Option<Checksum>,
    pub(crate) finished: bool,
}

impl Ledger {
    pub(crate) fn new(format: Format, table: Option<&str>) -> Self {
        let usual = match format {
            Format::Sqlx => "_sqlx_migrations",
            Format::Diesel => "__diesel_schema_migrations",
        };
        Self {
            format,
            table: table.unwrap_or(usual).to_owned(),
        }
    }

    /// Creates the table if it is missing, and gives a ledger that keeps finding it.
    pub(crate) async fn create(&self, session: &mut Session, schemas: &[String]) -> Result<Self> {
        let (engine, rules) = (session.engine(), rules(session.engine()));
        for schema in schemas {
            session
                .batch(&format!(
                    "CREATE SCHEMA IF NOT EXISTS {}",
                    checked_name(engine, schema)?
                ))
                .await?;
        }
        let (now, bytes) = rules.ledger_types();
        let columns = match self.format {
            Format::Sqlx => format!(
                "version BIGINT PRIMARY KEY, description TEXT NOT NULL, installed_on {now}, success BOOLEAN NOT NULL, \
                 checksum {bytes} NOT NULL, execution_time BIGINT NOT NULL"
            ),
            Format::Diesel => "version VARCHAR(50) PRIMARY KEY NOT NULL, run_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP".to_owned(),
        };
        session
            .batch(&format!(
                "CREATE TABLE IF NOT EXISTS {} ({columns})",
                checked_name(engine, &self.table)?
            ))
            .await?;
        Ok(Self {
            format: self.format,
            table: rules.pin(session, &self.table).await?,
        })
    }

    /// The entries in order. A database without the table has none.
    pub(crate) async fn entries(&self, session: &mut Session) -> Result<Vec<Entry>> {
        let columns = if self.format == Format::Sqlx {
            "version, checksum, success"
        } else {
            "version"
        };
        let rows = match session
            .run(
                &format!(
                    "select {columns} from {}",
                    checked_name(session.engine(), &self.table)?
                ),
                &[],
            )
            .await
        {
            Err(error) if error.kind() == ErrorKind::UndefinedTable => Vec::new(),
            outcome => outcome?.rows,
        };
        let entry = |row: crate::Row| {
            Ok(match self.format {
                Format::Sqlx => Entry {
                    version: Version::Number(row.get(0)?),
                    checksum: Some(Checksum(row.get(1)?)),
                    finished: row.get(2)?,
                },
                Format::Diesel => Entry {
                    version: Version::Text(row.get(0)?),
                    checksum: None,
                    finished: true,
                },
            })
        };
        let mut entries = rows.into_iter().map(entry).collect::<Result<Vec<_>>>()?;
        entries.sort_by(|a, b| a.version.cmp(&b.version));
        Ok(entries)
    }

    pub(crate) async fn erase(&self, session: &mut Session, version: &Version) -> Result<()> {
        let sql = format!(
            "delete from {} where version = {}",
            self.table,
            rules(session.engine()).placeholder(1)
        );
        session.run(&sql, &[version.into()]).await.map(drop)
    }

    /// Without a time, it is noted as under way, which only sqlx's format can hold.
    pub(crate) async fn record(
        &self,
        session: &mut Session,
        migration: &Migration,
        took: Option<Duration>,
    ) -> Result<()> {
        if took.is_none() && self.format == Format::Diesel {
            return Ok(());
        }
        let mut values = vec![(&migration.version).into()];
        let mut columns = "version";
        if self.format == Format::Sqlx {
            let nanoseconds = took.map_or(-1, |took| {
                i64::try_from(took.as_nanos()).unwrap_or(i64::MAX)
            });
            values.extend([
                (&migration.description).into(),
                took.is_some().into(),
                (&migration.checksum.0).into(),
                nanoseconds.into(),
            ]);
            columns = "version, description, success, checksum, execution_time";
        }
        let placeholders: Vec<_> = (1..=values.len())
            .map(|number| rules(session.engine()).placeholder(number))
            .collect();
        session
            .run(
                &format!(
                    "insert into {} ({columns}) values ({})",
                    self.table,
                    placeholders.join(", ")
                ),
                &values,
            )
            .await
            .map(drop)
    }
}

impl From<&Version> for crate::Value {
    fn from(version: &Version) -> Self {
        match version {
            Version::Number(number) => number.into(),
            Version::Text(text) => text.into(),
        }
    }
}

/// Lets through one or two names joined by a dot, each bare or quoted.
fn checked_name(engine: Engine, name: &str) -> Result<&str> {
    use Kind::{QuotedName, Symbol, Word};
    match Lexer::new(engine, name)
        .map(|token| token.kind)
        .collect::<Vec<_>>()[..]
    {
        [Word | QuotedName] | [Word | QuotedName, Symbol(b'.'), Word | QuotedName] => Ok(name),
        _ => Err(Error::invalid(format!(
            "`{name}` is not the name of a ledger or of a schema"
        ))
        .hint("write it as `name` or `schema.name`")),
    }
}
