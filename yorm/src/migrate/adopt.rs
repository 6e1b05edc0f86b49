//! Takes over a database that Knex migrated. Knex's own tables are only read.

use std::time::Duration;

use super::history::{History, Migration, Version};
use super::run::Record;
use super::{MigrationState, MigrationStep, Migrator};
use crate::sql::ident;
use crate::{Error, ErrorKind, Result};

impl Migrator {
    /// Records as applied what Knex's ledger has, with its batches. That table is `knex_migrations`
    /// unless another is named.
    ///
    /// Each of Knex's files needs a migration here with the same version, or the same name after
    /// it. Or `baseline` names the last of the migrations that together stand for all of Knex's.
    pub async fn adopt(
        &self,
        table: Option<&str>,
        baseline: Option<&str>,
    ) -> Result<Vec<MigrationStep>> {
        let table = table.unwrap_or("knex_migrations");
        let applied: Vec<(String, i64)> = match self
            .db
            .table(table)
            .select(["name", "batch"])
            .order_by("id")
            .all_as()
            .await
        {
            Err(error) if error.kind() == ErrorKind::UndefinedTable => {
                return Err(Error::migration(format!(
                    "there is no table {table}, so Knex has not migrated this database"
                )));
            }
            rows => rows?,
        };
        if self
            .db
            .table(format!("{table}_lock"))
            .filter(ident("is_locked").eq(1))
            .exists()
            .await
            .unwrap_or(false)
        {
            return Err(Error::migration(
                "Knex is migrating this database, or crashed while it did",
            )
            .hint("let it finish, or run `knex migrate:unlock`"));
        }
        let mut visit = self.visit(true).await?;
        let history = &visit.history;
        let adopted: Vec<(&Migration, i64)> = match baseline {
            Some(last) => {
                let last = &history.named(last)?.version;
                history
                    .migrations
                    .iter()
                    .filter(|migration| migration.version <= *last)
                    .map(|migration| (migration, 1))
                    .collect()
            }
            None => {
                let unmatched: Vec<_> = applied
                    .iter()
                    .filter(|(file, _)| counterpart(history, file).is_none())
                    .map(|(file, _)| file.as_str())
                    .collect();
                if !unmatched.is_empty() {
                    return Err(Error::migration(format!(
                        "Knex applied these, and no migration here matches them: {}",
                        unmatched.join(", ")
                    ))
                    .hint("write one for each, or put the whole schema in one and name it as the baseline"));
                }
                applied
                    .iter()
                    .filter_map(|(file, batch)| Some((counterpart(history, file)?, *batch)))
                    .collect()
            }
        };
        let is_pending = |migration: &Migration| {
            visit.statuses.iter().any(|status| {
                status.key == migration.version && status.state == MigrationState::Pending
            })
        };
        let mut steps = Vec::new();
        for (migration, batch) in adopted
            .into_iter()
            .filter(|(migration, _)| is_pending(migration))
        {
            visit
                .books
                .commit(
                    &mut visit.control,
                    &migration.version,
                    Record::Applied(migration, Some(batch.max(1)), Duration::ZERO),
                )
                .await?;
            steps.push(MigrationStep {
                version: migration.version.to_string(),
                name: migration.up.name().to_owned(),
                sql: None,
            });
        }
        Ok(steps)
    }
}

fn counterpart<'a>(history: &'a History, file: &str) -> Option<&'a Migration> {
    let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    let (version, name) = stem.split_once(['_', '-']).unwrap_or((stem, stem));
    let by_version = version
        .parse()
        .ok()
        .and_then(|number| history.get(&Version::Number(number)))
        .or_else(|| history.get(&Version::Text(version.to_owned())));
    let mut by_name = history.migrations.iter().filter(|migration| {
        migration.description.replace('-', " ") == name.replace(['_', '-'], " ")
    });
    by_version.or_else(|| by_name.next().filter(|_| by_name.next().is_none()))
}
