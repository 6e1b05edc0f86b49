//! Runs a SQL file, and traces a failure back to its line.

use std::path::Path;

use crate::connection::{Outcome, Session};
use crate::error::Place;
use crate::text::{self, Kind, Lexer, Statement};
use crate::{Engine, Error, ErrorKind, Result};

/// Statements are sent together up to this size, well under MySQL's limit on a packet.
const BATCH_BYTES: usize = 1 << 20;

/// A SQL file: a migration, a fixture or a seed.
#[derive(Debug, Clone)]
pub struct Script {
    role: &'static str,
    name: String,
    text: String,
}

/// Whether statements may share a trip to the server.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    Together,
    /// Postgres wraps statements that arrive together in a transaction, which some cannot run in.
    OneByOne,
}

impl Script {
    /// Decodes a file. Errors call it by `role` and `name`, as in "fixture users.sql".
    pub fn new(role: &'static str, name: &str, bytes: &[u8]) -> Result<Self> {
        Self::at(role, name, Path::new(name), bytes)
    }

    pub(crate) fn at(role: &'static str, name: &str, path: &Path, bytes: &[u8]) -> Result<Self> {
        Ok(Self {
            role,
            name: name.to_owned(),
            text: text::decode(path, bytes)?,
        })
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Runs the file as the engine's own client would.
    pub async fn run(&self, session: &mut Session) -> Result<()> {
        self.run_at(Pace::Together, session, &mut 0).await
    }

    /// Whether any statement begins with these words.
    fn has(&self, engine: Engine, words: &[&str]) -> bool {
        let begins = |statement: &Statement| {
            let mut tokens = Lexer::new(engine, &self.text[statement.sql.clone()])
                .code()
                .filter(|token| token.kind == Kind::Word);
            words.iter().all(|word| {
                tokens
                    .next()
                    .is_some_and(|token| *word == "*" || token.is(word))
            })
        };
        text::split(engine, &self.text).is_ok_and(|statements| statements.iter().any(begins))
    }

    /// Whether the file ends a transaction itself.
    pub(crate) fn commits(&self, engine: Engine) -> bool {
        self.has(engine, &["commit"]) || self.has(engine, &["end"])
    }

    /// Whether it would end a transaction that it is run in.
    #[cfg(feature = "seeds")]
    pub(crate) fn would_commit(&self, engine: Engine) -> bool {
        let implicit = [
            "truncate", "create", "alter", "drop", "rename", "lock", "begin", "start",
        ];
        self.commits(engine)
            || (engine == Engine::MySql
                && implicit.iter().any(|word| {
                    self.has(engine, &[word]) && !self.has(engine, &[word, "temporary"])
                }))
    }

    /// Whether it turns SQLite's foreign keys off, or replaces a table and so should.
    pub(crate) fn rebuilds_tables(&self) -> bool {
        let has = |words| self.has(Engine::Sqlite, words);
        let renames = || {
            has(&["alter", "table", "rename", "to"])
                || has(&["alter", "table", "*", "rename", "to"])
        };
        ["off", "0", "false", "no"]
            .iter()
            .any(|off| self.has(Engine::Sqlite, &["pragma", "foreign_keys", off]))
            || (has(&["drop", "table"]) && renames())
    }

    /// `finished` counts the statements that succeeded.
    pub(crate) async fn run_at(
        &self,
        pace: Pace,
        session: &mut Session,
        finished: &mut usize,
    ) -> Result<()> {
        let engine = session.engine();
        let statements = text::split(engine, &self.text).map_err(|(offset, cause)| {
            let (cause, advice) = cause.split_at(cause.find('\n').unwrap_or(cause.len()));
            self.failure(text::line_of(&self.text, offset), cause, advice)
        })?;
        let mut rest = statements.as_slice();
        while let [first, later @ ..] = rest {
            let joins = |next: &&Statement| {
                // A MySQL routine without BEGIN may look like several statements, so it is never cut up.
                next.follows_on
                    && next.sql.end - first.sql.start < BATCH_BYTES
                    && (pace == Pace::Together || engine != Engine::Postgres)
            };
            let (batch, after) = rest.split_at(1 + later.iter().take_while(joins).count());
            let sql = &self.text[first.sql.start..batch[batch.len() - 1].sql.end];
            let mut outcome = Outcome::default();
            let result = match &first.data {
                Some(data) => session
                    .copy_in(sql, self.text[data.clone()].as_bytes())
                    .await
                    .map(drop),
                None => session.batch_into(sql, &mut outcome).await,
            };
            *finished += outcome.statements + usize::from(first.data.is_some() && result.is_ok());
            result.map_err(|error| {
                self.explain(
                    engine,
                    &error,
                    first,
                    &batch[outcome.statements.min(batch.len() - 1)],
                )
            })?;
            rest = after;
        }
        Ok(())
    }

    fn explain(
        &self,
        engine: Engine,
        error: &Error,
        first_sent: &Statement,
        failed: &Statement,
    ) -> Error {
        let line_at = |offset| text::line_of(&self.text, offset);
        let Some(report) = error.as_database() else {
            return self.failure(line_at(failed.sql.start), &error.to_string(), "");
        };
        let line = match (report.place, &failed.data) {
            (Some(Place::Character(position)), _) => {
                let sent = &self.text[first_sent.sql.start..];
                let offset = sent
                    .char_indices()
                    .nth(position.saturating_sub(1))
                    .map_or(sent.trim_end().len(), |(offset, _)| offset);
                line_at(first_sent.sql.start + offset)
            }
            (Some(Place::Line(line)), _) => line_at(failed.sql.start) + line.saturating_sub(1),
            (Some(Place::CopyRow(row)), Some(data)) => line_at(data.start) + row.saturating_sub(1),
            _ => line_at(
                failed.sql.start
                    + culprit(engine, &self.text[failed.sql.clone()], report.message())
                        .unwrap_or(0),
            ),
        };
        let message = report.message();
        let error = self.failure(line, message, &report.notes);
        if report.kind() != ErrorKind::AlreadyExists {
            error
        } else if message.starts_with("role ")
            || message.contains("CREATE USER")
            || message.contains("CREATE ROLE")
        {
            error.hint(
                "a role belongs to the whole server and outlives the database that made it, so create it only if it is missing; \
                 on Postgres: do $$ begin create role NAME; exception when duplicate_object then null; end $$",
            )
        } else if message.contains("_sqlx_migrations")
            || message.contains("__diesel_schema_migrations")
        {
            error.hint("the ledger is made before the first migration; leave it out of the dump, as with pg_dump --exclude-table")
        } else {
            error
        }
    }

    fn failure(&self, line: usize, cause: &str, notes: &str) -> Error {
        let excerpt = Some(text::excerpt(&self.text, line))
            .filter(|excerpt| !may_hold_password(excerpt))
            .unwrap_or_default();
        Error::migration(format!(
            "{} {} failed at line {line}: {cause}{excerpt}{notes}",
            self.role, self.name
        ))
    }
}

fn may_hold_password(line: &str) -> bool {
    let line = line.to_lowercase();
    [
        "password '",
        "password e'",
        "password=",
        "identified by",
        "://",
    ]
    .iter()
    .any(|sign| line.contains(sign))
}

/// The offset of the first word in a statement that the server's message puts in quotes or last.
fn culprit(engine: Engine, sql: &str, message: &str) -> Option<usize> {
    let name = message
        .split(['"', '\'', '`'])
        .nth(1)
        .or_else(|| Some(message.rsplit_once(": ")?.1))?;
    Lexer::new(engine, sql)
        .code()
        .find(|token| {
            token
                .text
                .trim_matches(['"', '`'])
                .eq_ignore_ascii_case(name)
        })
        .map(|token| token.start)
}
