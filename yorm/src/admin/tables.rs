//! Chooses the tables to empty, so that a kept one never loses rows by cascade.

use std::fmt;

use super::admin;
use crate::connection::Session;
use crate::text::did_you_mean;
use crate::{Engine, Error, Result};

/// Ledgers that are known by name. Those in sqlx's format are known by their columns.
const LEDGERS: &[&str] = &[
    "__diesel_schema_migrations",
    "_yorm_batches",
    "knex_migrations",
    "knex_migrations_lock",
    "seaql_migrations",
];

/// The columns, as a SQL list, that no table but a sqlx ledger has all three of.
pub(super) const LEDGER_COLUMNS: &str = "('installed_on', 'checksum', 'execution_time')";

/// The name of a table.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Table {
    /// Only Postgres has schemas inside a database.
    pub schema: Option<String>,
    /// The name inside its schema.
    pub name: String,
}

impl Table {
    /// The name as SQL.
    pub fn quoted(&self, engine: Engine) -> String {
        self.schema
            .iter()
            .chain([&self.name])
            .map(|part| engine.quote(part))
            .collect::<Vec<_>>()
            .join(".")
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.schema
            .iter()
            .try_for_each(|schema| write!(f, "{schema}."))?;
        f.write_str(&self.name)
    }
}

/// The tables of a database, and which refers to which.
#[derive(Debug, Default)]
pub struct Tables {
    /// Each with whether it is bookkeeping: a ledger, or an extension's own.
    all: Vec<(Table, bool)>,
    /// A table, then the table that it refers to.
    references: Vec<(Table, Table)>,
}

impl Tables {
    /// Lists the tables.
    pub async fn read(session: &mut Session) -> Result<Self> {
        admin(session.engine())?.tables(session).await
    }

    /// Runs two queries: for schema, name and is-bookkeeping, then for two pairs of schema and name.
    pub(super) async fn query(
        session: &mut Session,
        tables: &str,
        references: &str,
    ) -> Result<Self> {
        let table = |schema, name| Table { schema, name };
        let all: Vec<(_, String, bool)> = session.all(tables, &[]).await?;
        let references: Vec<(_, _, _, _)> = session.all(references, &[]).await?;
        Ok(Self {
            all: all
                .into_iter()
                .map(|(schema, name, is_own)| (is_own || is_ledger(&name), table(schema, name)))
                .map(|(is_own, table)| (table, is_own))
                .collect(),
            references: references
                .into_iter()
                .map(|(a, b, c, d)| (table(a, b), table(c, d)))
                .collect(),
        })
    }

    /// Finds tables by `name` or `schema.name`, and checks that the others can be emptied.
    pub fn keep(&self, names: &[impl AsRef<str>]) -> Result<Vec<&Table>> {
        let mut kept = Vec::new();
        for name in names.iter().map(AsRef::as_ref) {
            let tables = || self.all.iter().map(|(table, _)| table);
            let known = kept.len();
            kept.extend(tables().filter(|table| table.name == name || table.to_string() == name));
            if kept.len() == known {
                let suggestion = did_you_mean(name, tables().map(|table| table.name.as_str()));
                return Err(Error::invalid(format!(
                    "there is no table `{name}` to keep{suggestion}"
                )));
            }
        }
        let emptied = self.others(&kept);
        match self
            .references
            .iter()
            .find(|(from, to)| kept.contains(&from) && emptied.contains(&to))
        {
            Some((from, to)) => Err(Error::invalid(format!(
                "the table {from} is to be kept, but it refers to {to}, which is to be emptied"
            ))
            .hint(format_args!("keep {to} too, or neither"))),
            None => Ok(kept),
        }
    }

    fn others(&self, kept: &[&Table]) -> Vec<&Table> {
        self.all
            .iter()
            .filter(|(table, is_own)| !is_own && !kept.contains(&table))
            .map(|(table, _)| table)
            .collect()
    }
}

/// Empties every table but the named ones and the bookkeeping.
pub async fn truncate_except(session: &mut Session, kept: &[&str]) -> Result<()> {
    let tables = Tables::read(session).await?;
    let emptied = tables.others(&tables.keep(kept)?);
    if emptied.is_empty() {
        return Ok(());
    }
    admin(session.engine())?.empty(session, &emptied).await
}

pub(crate) fn is_ledger(table: &str) -> bool {
    LEDGERS.contains(&table.rsplit('.').next().unwrap_or(table))
}
