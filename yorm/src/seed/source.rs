//! Which seeds there are, and the order that they run in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs};

use super::DataFile;
use super::load::{Mode, Progress, load};
use crate::migrate::{Code, Script, code};
use crate::text::{did_you_mean, document::extension, read_bytes};
use crate::{Db, Engine, Error, Result};

/// A set of seeds: data files in JSON, YAML or CSV, SQL files, and Rust functions.
///
/// They run in one transaction. The data files are loaded together, in the order of their foreign
/// keys. SQL and Rust run in the order of their names: before the data if they sort before its
/// first file, and otherwise after it.
#[derive(Clone, Default)]
#[must_use]
pub struct Seeds {
    folder: Option<PathBuf>,
    environment: Option<String>,
    compiled: Vec<(String, Code)>,
    only: Vec<String>,
    progress: Option<Progress>,
}

/// What [`Db::seed`] did.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SeedReport {
    /// The seeds that ran.
    pub seeds: Vec<String>,
    /// The tables that data files filled, in order, each with its number of rows.
    pub tables: Vec<(String, u64)>,
    /// What was odd about the files, and was let pass.
    pub warnings: Vec<String>,
}

enum Seed {
    Data(PathBuf),
    Sql(PathBuf),
    Rust(Option<Code>),
}

impl Seeds {
    /// No seeds.
    pub fn new() -> Self {
        Self::default()
    }

    /// The seeds in a folder.
    pub fn from_dir(folder: impl Into<PathBuf>) -> Self {
        Self::new().in_dir(folder)
    }

    pub(crate) fn in_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: Some(folder.into()),
            ..self
        }
    }

    /// Adds those in the subfolder of this name. One there replaces a shared one of the same name.
    pub fn environment(self, name: impl Into<String>) -> Self {
        Self {
            environment: Some(name.into()),
            ..self
        }
    }

    /// Adds a seed in Rust. With a name such as `development/users`, it is for that environment only.
    pub fn with<F: Future<Output = Result<()>> + Send + 'static>(
        mut self,
        name: &str,
        seed: impl Fn(Db) -> F + Send + Sync + 'static,
    ) -> Self {
        self.compiled
            .push((name.trim_end_matches(".rs").to_owned(), code(seed)));
        self
    }

    /// Runs only the seed with this name, with or without its extension. Call it again for more.
    pub fn only(mut self, name: impl Into<String>) -> Self {
        self.only.push(name.into());
        self
    }

    /// Calls a function with the rows that are loaded so far, and the rows in all.
    pub fn on_progress(self, progress: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self {
            progress: Some(Arc::new(progress)),
            ..self
        }
    }

    fn list(&self) -> Result<BTreeMap<String, Seed>> {
        let mut seeds = BTreeMap::new();
        for place in [None]
            .into_iter()
            .chain(self.environment.as_deref().map(Some))
        {
            let folder = self
                .folder
                .as_ref()
                .map(|folder| folder.join(place.unwrap_or_default()));
            if let Some(folder) = folder
                .filter(|folder| folder.is_dir() || (place.is_none() && self.compiled.is_empty()))
            {
                seeds.extend(files(&folder)?);
            }
            let here = self.compiled.iter().filter(|(name, _)| {
                name.split_once('/').map(|(environment, _)| environment) == place
            });
            seeds.extend(here.map(|(name, code)| {
                (
                    format!("{}.rs", name.rsplit('/').next().unwrap_or(name)),
                    Seed::Rust(Some(code.clone())),
                )
            }));
        }
        let is_named = |name: &str, wanted: &String| {
            name == wanted
                || name
                    .rsplit_once('.')
                    .is_some_and(|(stem, _)| stem == wanted)
        };
        if let Some(wanted) = self
            .only
            .iter()
            .find(|wanted| !seeds.keys().any(|name| is_named(name, wanted)))
        {
            return Err(Error::invalid(format!(
                "there is no seed `{wanted}`{}",
                did_you_mean(wanted, seeds.keys().map(String::as_str))
            )));
        }
        seeds.retain(|name, _| {
            self.only.is_empty() || self.only.iter().any(|wanted| is_named(name, wanted))
        });
        Ok(seeds)
    }
}

fn files(folder: &Path) -> Result<Vec<(String, Seed)>> {
    let unreadable = |error| {
        Error::file(
            folder,
            None,
            format_args!("cannot read this seeds folder: {error}"),
        )
    };
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        match extension(&path).as_str() {
            // Editors and spreadsheets leave such files beside the ones that are open.
            _ if name.starts_with(['.', '~']) || name == "mod.rs" || path.is_dir() => {}
            _ if DataFile::is_one(&path) => found.push((name, Seed::Data(path))),
            "sql" => found.push((name, Seed::Sql(path))),
            "rs" => found.push((name, Seed::Rust(None))),
            "xlsx" | "xls" | "ods" => {
                return Err(
                    Error::file(&path, None, "is a spreadsheet, which cannot be a seed")
                        .hint("save it as CSV"),
                );
            }
            _ => {}
        }
    }
    Ok(found)
}

impl Db {
    /// Runs seeds. Each table that a data file names is emptied first. A failure changes nothing.
    pub async fn seed(&self, seeds: &Seeds) -> Result<SeedReport> {
        let listed = seeds.list()?;
        let mut report = SeedReport {
            seeds: listed.keys().cloned().collect(),
            ..SeedReport::default()
        };
        let read = |seed: &Seed| {
            if let Seed::Data(path) = seed {
                Some(read_bytes(path).and_then(|bytes| DataFile::parse(path, &bytes)))
            } else {
                None
            }
        };
        let files = listed
            .values()
            .filter_map(read)
            .collect::<Result<Vec<_>>>()?;
        report.warnings = files
            .iter()
            .flat_map(|file| file.warnings.clone())
            .collect();
        let mut unloaded = Some(files.iter().collect::<Vec<_>>());
        let work = async {
            for (name, seed) in &listed {
                match seed {
                    Seed::Data(_) => {
                        if let Some(files) = unloaded.take() {
                            report.tables =
                                load(self, &files, Mode::Replace, seeds.progress.as_ref()).await?;
                        }
                    }
                    Seed::Sql(path) => {
                        self.run_seed_script(&Script::at("seed", name, path, &read_bytes(path)?)?)
                            .await?
                    }
                    Seed::Rust(Some(code)) => self
                        .scope(code(self.clone()))
                        .await
                        .map_err(|error| error.hint(format_args!("this was in the seed {name}")))?,
                    Seed::Rust(None) => {
                        return Err(Error::invalid(format!(
                            "the seed {name} is in Rust, and this program does not have it compiled in"
                        ))
                        .hint("add it with `Seeds::with`"));
                    }
                }
            }
            self.sync_sequences_in_transaction().await
        };
        self.transaction(work).await?;
        Ok(report)
    }

    async fn run_seed_script(&self, script: &Script) -> Result<()> {
        if script.would_commit(self.engine()) {
            return Err(Error::invalid(format!(
                "the seed {} would end the transaction that all seeds run in",
                script.name()
            ))
            .hint(
                "take out BEGIN and COMMIT, and on MySQL also TRUNCATE and any change of schema",
            ));
        }
        // What an earlier seed inserted with its own ids must not be in this one's way.
        self.sync_sequences_in_transaction().await?;
        self.with_session(async |session| script.run(session).await)
            .await
    }

    /// MySQL and SQLite count on from the ids that are inserted by themselves.
    pub(super) async fn sync_sequences_in_transaction(&self) -> Result<()> {
        if self.engine() == Engine::Postgres {
            self.with_session(crate::admin::sync_sequences).await
        } else {
            Ok(())
        }
    }

    /// Adds the rows of data files, as a test's fixtures do.
    pub(crate) async fn load_fixtures(&self, files: &[&DataFile]) -> Result<()> {
        self.transaction(async { load(self, files, Mode::Append, None).await.map(drop) })
            .await
    }
}

impl fmt::Debug for Seeds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Seeds")
            .field("folder", &self.folder)
            .field("environment", &self.environment)
            .finish_non_exhaustive()
    }
}
