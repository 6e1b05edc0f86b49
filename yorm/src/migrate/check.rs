//! Checks that each migration's `down` undoes its `up`.

use std::collections::BTreeSet;
use std::fmt;

use super::Migrator;
use crate::{Error, Result};

/// What [`Migrator::check`] found. `Display` shows it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CheckReport {
    /// The migrations that went up, down and up again without a trace.
    pub passed: Vec<String>,
    /// Those that have no `down`, and were only applied.
    pub irreversible: Vec<String>,
    /// Those that did not pass.
    pub problems: Vec<CheckProblem>,
}

/// A migration whose `down` does not undo it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct CheckProblem {
    /// The name of its file.
    pub name: String,
    /// What is there after `down` and was not before `up`.
    pub left_behind: Vec<String>,
    /// What was there before `up` and is not after `down`.
    pub not_restored: Vec<String>,
    /// The failure of `down`, or of the second `up`. The check stops there.
    pub error: Option<String>,
}

impl Migrator {
    /// Takes each migration up, down and up again, and compares the schemas. The database must be
    /// an empty one that is there for this.
    pub async fn check(&self) -> Result<CheckReport> {
        if self
            .db
            .schema()
            .inspect()
            .await?
            .tables
            .iter()
            .any(|table| !table.is_bookkeeping)
        {
            return Err(Error::migration(
                "checking migrations needs an empty database, and this one has tables",
            ));
        }
        let history = self.visit(true).await?.history;
        let facts = async || Ok::<_, Error>(self.db.schema().inspect().await?.facts());
        let mut report = CheckReport::default();
        for migration in &history.migrations {
            let (version, name, before) = (
                migration.version.to_string(),
                migration.up.name().to_owned(),
                facts().await?,
            );
            self.up(Some(&version)).await?;
            if migration.down.is_none() {
                report.irreversible.push(name);
                continue;
            }
            let undone = self.down(Some(&version)).await;
            let after = if undone.is_ok() {
                facts().await?
            } else {
                before.clone()
            };
            let redone = if undone.is_ok() {
                self.up(Some(&version)).await
            } else {
                undone
            };
            let minus = |a: &BTreeSet<String>, b| a.difference(b).cloned().collect();
            if after == before && redone.is_ok() {
                report.passed.push(name);
                continue;
            }
            report.problems.push(CheckProblem {
                name,
                left_behind: minus(&after, &before),
                not_restored: minus(&before, &after),
                error: redone.as_ref().err().map(ToString::to_string),
            });
            if redone.is_err() {
                break;
            }
        }
        Ok(report)
    }
}

impl fmt::Display for CheckReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for problem in &self.problems {
            writeln!(f, "{} is not undone by its `down`:", problem.name)?;
            problem
                .left_behind
                .iter()
                .try_for_each(|fact| writeln!(f, "  + {fact}"))?;
            problem
                .not_restored
                .iter()
                .try_for_each(|fact| writeln!(f, "  - {fact}"))?;
            problem
                .error
                .iter()
                .try_for_each(|error| writeln!(f, "  {}", error.replace('\n', "\n  ")))?;
        }
        self.irreversible
            .iter()
            .try_for_each(|name| writeln!(f, "{name} has no `down`"))?;
        write!(
            f,
            "{} passed, {} failed, {} without a `down`",
            self.passed.len(),
            self.problems.len(),
            self.irreversible.len()
        )
    }
}
