//! The `[environments]` of `.config/yorm.toml`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fmt};

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::{Db, DbOptions};
use crate::text::{TomlFile, did_you_mean, dotenv, find_config};
use crate::{Error, Result};

const USUAL: &str = "development";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Document {
    environments: BTreeMap<String, Table>,
    /// `yorm-test` reads this one.
    #[serde(rename = "test")]
    _test: IgnoredAny,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Table {
    url: Option<Spanned<String>>,
    admin_url: Option<Spanned<String>>,
    migrations: Option<PathBuf>,
    seeds: Option<PathBuf>,
    ledger: Option<String>,
    production: Option<bool>,
    pool: PoolTable,
}

/// Times are in seconds.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct PoolTable {
    min: Option<u32>,
    max: Option<u32>,
    acquire_timeout: Option<u32>,
    idle_timeout: Option<u32>,
    max_lifetime: Option<u32>,
}

/// One named set of settings from the nearest `.config/yorm.toml`.
///
/// ```toml
/// [environments.development]
/// url = "${DATABASE_URL:-sqlite://dev.db}"
/// pool = { max = 20 }
/// ```
///
/// Variables come from the process's environment, or else from the nearest `.env`. Without a file,
/// or without a `url`, the database is `DATABASE_URL`.
pub struct Environment {
    name: String,
    root: PathBuf,
    file: Option<TomlFile>,
    table: Table,
    dotenv: BTreeMap<String, String>,
}

impl Environment {
    /// The one that `YORM_ENV` names, or else `development`.
    pub fn current() -> Result<Self> {
        Self::find(&here()?, None, true)
    }

    /// The one with this name.
    pub fn named(name: &str) -> Result<Self> {
        Self::find(&here()?, Some(name), true)
    }

    /// Looks for the files at or above a folder.
    pub(crate) fn find(start: &Path, name: Option<&str>, must_exist: bool) -> Result<Self> {
        let (root, file) =
            find_config(start)?.map_or((start.to_owned(), None), |(root, file)| (root, Some(file)));
        let mut tables = file
            .as_ref()
            .map(TomlFile::parse::<Document>)
            .transpose()?
            .unwrap_or_default()
            .environments;
        let mut found = Self {
            name: String::new(),
            root,
            file,
            table: Table::default(),
            dotenv: dotenv(start)?,
        };
        found.name = name
            .map(str::to_owned)
            .or_else(|| found.variable("YORM_ENV"))
            .unwrap_or_else(|| USUAL.to_owned());
        match (tables.remove(&found.name), &found.file) {
            (Some(table), _) => found.table = table,
            (None, Some(file)) if must_exist && !tables.is_empty() => {
                let known: Vec<_> = tables.keys().map(String::as_str).collect();
                let message = format!(
                    "there is no environment `{}`{}",
                    found.name,
                    did_you_mean(&found.name, known.clone())
                );
                return Err(Error::file(file.path(), None, message)
                    .hint(format_args!("it has {}", known.join(", "))));
            }
            (None, _) => {}
        }
        Ok(found)
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is named `production` or `prod`, or has `production = true`.
    pub fn is_production(&self) -> bool {
        self.table
            .production
            .unwrap_or(matches!(self.name.as_str(), "production" | "prod"))
    }

    /// The URL, with its variables filled in.
    pub fn url(&self) -> Result<String> {
        let url = self
            .expanded(self.table.url.as_ref())?
            .or_else(|| self.variable("DATABASE_URL"))
            .ok_or_else(|| {
                Error::invalid(format!("the environment `{}` has no database", self.name))
                    .hint("set DATABASE_URL, or `url` in .config/yorm.toml")
            })?;
        // A file that the configuration names is the same from every folder of the project.
        Ok(match crate::connection::Address::parse(&url)?.file() {
            Some(file) if file.is_relative() && self.table.url.is_some() => {
                crate::connection::Address::of_file(&self.root.join(file))
                    .expose()
                    .to_owned()
                    + url.find('?').map_or("", |query| &url[query..])
            }
            _ => url,
        })
    }

    /// The settings of its pool.
    pub fn options(&self) -> DbOptions {
        let (pool, seconds) = (&self.table.pool, |seconds: u32| {
            Duration::from_secs(seconds.into())
        });
        let options = pool
            .min
            .into_iter()
            .fold(DbOptions::new(), DbOptions::min_connections);
        let options = pool
            .max
            .into_iter()
            .fold(options, DbOptions::max_connections);
        let options = pool
            .acquire_timeout
            .map(seconds)
            .into_iter()
            .fold(options, DbOptions::acquire_timeout);
        let options = pool
            .idle_timeout
            .map(seconds)
            .into_iter()
            .fold(options, DbOptions::idle_timeout);
        pool.max_lifetime
            .map(seconds)
            .into_iter()
            .fold(options, DbOptions::max_lifetime)
    }

    /// Connects to its database.
    pub async fn connect(&self) -> Result<Db> {
        self.options().connect(&self.url()?).await
    }

    pub(crate) fn admin_url(&self) -> Result<Option<String>> {
        self.expanded(self.table.admin_url.as_ref())
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(crate) fn migrations_folder(&self) -> Option<PathBuf> {
        self.table
            .migrations
            .as_ref()
            .map(|folder| self.root.join(folder))
    }

    pub(crate) fn seeds_folder(&self) -> Option<PathBuf> {
        self.table
            .seeds
            .as_ref()
            .map(|folder| self.root.join(folder))
    }

    pub(crate) fn ledger(&self) -> Option<&str> {
        self.table.ledger.as_deref()
    }

    fn variable(&self, name: &str) -> Option<String> {
        env::var(name)
            .ok()
            .or_else(|| self.dotenv.get(name).cloned())
            .filter(|value| !value.is_empty())
    }

    /// Fills in each `${NAME}` and `${NAME:-default}`.
    fn expanded(&self, template: Option<&Spanned<String>>) -> Result<Option<String>> {
        let (Some(template), Some(file)) = (template, &self.file) else {
            return Ok(None);
        };
        let mistake = |message: String| file.error_at(template.span().start, message);
        let mut parts = template.get_ref().split("${");
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (inside, after) = part
                .split_once('}')
                .ok_or_else(|| mistake("a `${` here has no `}`".to_owned()))?;
            let (name, default) = inside
                .split_once(":-")
                .map_or((inside, None), |(name, default)| {
                    (name, Some(default.to_owned()))
                });
            text += &self.variable(name).or(default).ok_or_else(|| {
                mistake(format!(
                    "the variable {name} is set neither in the environment nor in .env"
                ))
            })?;
            text += after;
        }
        Ok(Some(text))
    }
}

fn here() -> Result<PathBuf> {
    env::current_dir()
        .map_err(|error| Error::invalid(format!("the current folder cannot be found: {error}")))
}

impl fmt::Debug for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Environment").field(&self.name).finish()
    }
}
