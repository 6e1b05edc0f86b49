//! The table that lists applied migrations, exactly as sqlx or Diesel keeps it if it is theirs.

use std::time::Duration;

use super::engine::{capabilities, hooks};
use super::migration::{Checksum, Migration, MigrationVersion};
use crate::connection::Session;
use crate::text::{Lexer, TokenKind};
use crate::{Engine, Error, ErrorKind, Result, Row, Value};

/// What sqlx stores as the `execution_time` of a migration that has not finished.
const UNKNOWN_EXECUTION_TIME: i64 = -1;

/// Whose table the ledger is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum LedgerFormat {
    Sqlx,
    Diesel,
    /// Our own, for Flyway's versions. It is like sqlx's, which can only hold numbers.
    DottedVersions,
    /// The same table, for versions that are any text.
    TextVersions,
}

#[derive(Debug, Clone)]
pub(super) struct Ledger {
    pub(super) format: LedgerFormat,
    /// The name as SQL, with any quotes, which is how `sqlx.toml` has it.
    pub(super) table: String,
}

/// One row of the ledger.
pub(super) struct LedgerEntry {
    pub(super) version: MigrationVersion,
    /// Diesel records none.
    pub(super) checksum: Option<Checksum>,
    pub(super) has_finished: bool,
}

impl Ledger {
    /// The ledger in `table`, or else in the table that the format's tool uses.
    pub(super) fn new(format: LedgerFormat, table: Option<&str>) -> Self {
        let default_table = match format {
            LedgerFormat::Sqlx => "_sqlx_migrations",
            LedgerFormat::Diesel => "__diesel_schema_migrations",
            LedgerFormat::DottedVersions | LedgerFormat::TextVersions => "_yorm_migrations",
        };

        Self {
            format,
            table: table.unwrap_or(default_table).to_owned(),
        }
    }

    /// Creates the schemas and the table if they are missing. Returns the ledger under its
    /// qualified name, which a migration cannot redirect by changing the current schema.
    pub(super) async fn create(&self, session: &mut Session, schemas: &[String]) -> Result<Self> {
        let engine = session.engine();

        for schema in schemas {
            let schema = checked_name(engine, schema)?;
            let sql = format!("CREATE SCHEMA IF NOT EXISTS {schema}");
            session.batch(&sql).await?;
        }

        let table = checked_name(engine, &self.table)?;
        let columns = self.column_definitions(engine);
        let sql = format!("CREATE TABLE IF NOT EXISTS {table} ({columns})");
        session.batch(&sql).await?;

        Ok(Self {
            format: self.format,
            table: hooks(engine).qualified_name(session, table).await?,
        })
    }

    fn column_definitions(&self, engine: Engine) -> String {
        let timestamp = capabilities(engine).ledger_timestamp_type;
        let bytes = capabilities(engine).ledger_bytes_type;

        let version = match self.format {
            LedgerFormat::Sqlx => "BIGINT",
            LedgerFormat::DottedVersions | LedgerFormat::TextVersions => "VARCHAR(255) NOT NULL",
            LedgerFormat::Diesel => {
                return String::from(
                    "version VARCHAR(50) PRIMARY KEY NOT NULL, \
                     run_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP",
                );
            }
        };

        format!(
            "version {version} PRIMARY KEY, \
             description TEXT NOT NULL, \
             installed_on {timestamp}, \
             success BOOLEAN NOT NULL, \
             checksum {bytes} NOT NULL, \
             execution_time BIGINT NOT NULL"
        )
    }

    /// Reads the entries, in order. A database without the table has none.
    pub(super) async fn entries(&self, session: &mut Session) -> Result<Vec<LedgerEntry>> {
        let table = checked_name(session.engine(), &self.table)?;
        let sql = match self.format {
            LedgerFormat::Diesel => format!("select version from {table}"),
            _ => format!("select version, checksum, success from {table}"),
        };

        let rows = match session.run(&sql, &[]).await {
            Ok(outcome) => outcome.rows,
            Err(error) if error.kind() == ErrorKind::UndefinedTable => Vec::new(),
            Err(error) => return Err(error),
        };

        let mut entries = rows
            .iter()
            .map(|row| self.decode_entry(row))
            .collect::<Result<Vec<_>>>()?;
        entries.sort_by(|a, b| a.version.cmp(&b.version));
        Ok(entries)
    }

    fn decode_entry(&self, row: &Row) -> Result<LedgerEntry> {
        let version = match self.format {
            LedgerFormat::Sqlx => MigrationVersion::Number(row.get(0)?),
            LedgerFormat::TextVersions => MigrationVersion::Text(row.get(0)?),
            LedgerFormat::DottedVersions => {
                let text: String = row.get(0)?;
                MigrationVersion::parse_flyways(&text).unwrap_or(MigrationVersion::Text(text))
            }
            LedgerFormat::Diesel => {
                return Ok(LedgerEntry {
                    version: MigrationVersion::Text(row.get(0)?),
                    checksum: None,
                    has_finished: true,
                });
            }
        };

        Ok(LedgerEntry {
            version,
            checksum: Some(Checksum(row.get(1)?)),
            has_finished: row.get(2)?,
        })
    }

    pub(super) async fn delete(
        &self,
        session: &mut Session,
        version: &MigrationVersion,
    ) -> Result<()> {
        let placeholder = hooks(session.engine()).placeholder(1);
        let sql = format!("delete from {} where version = {placeholder}", self.table);

        session.run(&sql, &[version.into()]).await?;
        Ok(())
    }

    /// Records a migration as applied.
    pub(super) async fn insert(
        &self,
        session: &mut Session,
        migration: &Migration,
        duration: Duration,
    ) -> Result<()> {
        match self.format {
            LedgerFormat::Diesel => {
                let values = [(&migration.version).into()];
                self.insert_row(session, "version", &values).await
            }
            _ => {
                self.insert_sqlx_row(session, migration, Some(duration))
                    .await
            }
        }
    }

    /// Records a migration as under way. Diesel's format cannot hold that, so it gets no row.
    pub(super) async fn insert_unfinished(
        &self,
        session: &mut Session,
        migration: &Migration,
    ) -> Result<()> {
        match self.format {
            LedgerFormat::Diesel => Ok(()),
            _ => self.insert_sqlx_row(session, migration, None).await,
        }
    }

    /// A migration that has not finished has no `duration`.
    async fn insert_sqlx_row(
        &self,
        session: &mut Session,
        migration: &Migration,
        duration: Option<Duration>,
    ) -> Result<()> {
        let success = duration.is_some();
        let execution_time = match duration {
            Some(duration) => i64::try_from(duration.as_nanos()).unwrap_or(i64::MAX),
            None => UNKNOWN_EXECUTION_TIME,
        };

        let columns = "version, description, success, checksum, execution_time";
        let values = [
            (&migration.version).into(),
            (&migration.description).into(),
            success.into(),
            (&migration.checksum.0).into(),
            execution_time.into(),
        ];
        self.insert_row(session, columns, &values).await
    }

    async fn insert_row(
        &self,
        session: &mut Session,
        columns: &str,
        values: &[Value],
    ) -> Result<()> {
        let hooks = hooks(session.engine());
        let placeholders: Vec<String> = (1..=values.len())
            .map(|number| hooks.placeholder(number))
            .collect();
        let sql = format!(
            "insert into {} ({columns}) values ({})",
            self.table,
            placeholders.join(", ")
        );

        session.run(&sql, values).await?;
        Ok(())
    }
}

/// Makes sure that text which is put into SQL as it stands is one or two names joined by a dot,
/// each bare or quoted.
pub(super) fn checked_name(engine: Engine, name: &str) -> Result<&str> {
    use TokenKind::{QuotedName, Symbol, Word};

    let tokens: Vec<TokenKind> = Lexer::new(engine, name).map(|token| token.kind).collect();

    match tokens[..] {
        [Word | QuotedName] | [Word | QuotedName, Symbol(b'.'), Word | QuotedName] => Ok(name),
        _ => {
            let problem = format!("`{name}` is not the name of a ledger or of a schema");
            Err(Error::invalid(problem).hint("write it as `name` or `schema.name`"))
        }
    }
}
