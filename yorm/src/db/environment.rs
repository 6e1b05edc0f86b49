//! Reads the `[environments]` of `.config/yorm.toml`, and fills in their variables.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fmt};

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::{Db, DbOptions};
use crate::connection::Address;
use crate::text::{Dotenv, TomlFile, did_you_mean, dotenv, find_config};
use crate::{Error, Result};

const DEFAULT_NAME: &str = "development";

/// The whole of `.config/yorm.toml`.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct EnvironmentsFile {
    environments: BTreeMap<String, EnvironmentSettings>,
    /// `yorm-test` reads this table. It is named here so that it is not an unknown field.
    #[serde(rename = "test")]
    _test: IgnoredAny,
}

/// One `[environments.NAME]` table.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct EnvironmentSettings {
    url: Option<Spanned<String>>,
    admin_url: Option<Spanned<String>>,
    migrations: Option<PathBuf>,
    seeds: Option<PathBuf>,
    ledger: Option<String>,
    production: Option<bool>,
    pool: PoolTable,
}

/// The `pool` of an environment. Times are in seconds.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct PoolTable {
    min: Option<u32>,
    max: Option<u32>,
    acquire_timeout: Option<u32>,
    idle_timeout: Option<u32>,
    max_lifetime: Option<u32>,
}

/// One named set of database settings, from the nearest `.config/yorm.toml`.
///
/// The `yorm` command reads the same file, so a program and its migrations agree on the database.
///
/// ```toml
/// [environments.development]
/// url = "${DATABASE_URL:-sqlite://dev.db}"
///
/// [environments.staging]
/// url = "${STAGING_URL}"
/// pool = { max = 20, acquire-timeout = 5 }
/// ```
///
/// ```
/// # example_db::run_empty(async |_| {
/// # let project = tempfile::tempdir()?;
/// # std::env::set_current_dir(&project)?;
/// # std::fs::create_dir(".config")?;
/// # let config = "[environments.staging]\nurl = 'sqlite::memory:'\npool = { max = 20 }";
/// # std::fs::write(".config/yorm.toml", config)?;
/// let staging = yorm::Environment::named("staging")?;
/// assert!(!staging.is_production());
///
/// let db = staging.connect().await?;
/// assert_eq!(db.stats().max, 20);
/// # Ok(()) });
/// ```
///
/// | Key | Meaning |
/// |---|---|
/// | `url` | The database. Without it, or without a file, that is `DATABASE_URL`. |
/// | `admin-url` | A login that may create the database and its owner |
/// | `migrations`, `seeds` | Their folders, relative to the one that holds `.config` |
/// | `ledger` | The table that records which migrations have run |
/// | `production` | See [`Self::is_production`] |
/// | `pool` | `min`, `max`, and in seconds `acquire-timeout`, `idle-timeout` and `max-lifetime` |
///
/// A URL may hold `${NAME}` and `${NAME:-default}`. Variables come from the process, or else from
/// the nearest `.env`. An empty variable counts as not set. A line of `.env` that cannot be read is
/// an error only if its variable is needed.
pub struct Environment {
    name: String,
    /// The folder that holds `.config`, or without one, the folder where the search began.
    root: PathBuf,
    file: Option<TomlFile>,
    settings: EnvironmentSettings,
    dotenv: Dotenv,
}

impl Environment {
    /// Reads the environment that `YORM_ENV` names, or else `development`.
    ///
    /// It fails where [`Self::named`] does.
    ///
    /// ```
    /// # example_db::run_empty(async |_| {
    /// # let project = tempfile::tempdir()?;
    /// # std::env::set_current_dir(&project)?;
    /// std::fs::write(".env", "YORM_ENV=production")?;
    ///
    /// let environment = yorm::Environment::current()?;
    /// assert_eq!(environment.name(), "production");
    /// assert!(environment.is_production());
    /// # Ok(()) });
    /// ```
    pub fn current() -> Result<Self> {
        Self::find(&current_folder()?, None, true)
    }

    /// Reads the environment with this name, from the file at or above the current folder.
    ///
    /// It is an [`Error::File`] if the file has a mistake, or has environments but not this one.
    /// A missing file is no error.
    pub fn named(name: &str) -> Result<Self> {
        Self::find(&current_folder()?, Some(name), true)
    }

    /// Looks for the files at or above `start`.
    ///
    /// Unless `must_exist` is set, a name that the file lacks gives the default settings.
    pub(crate) fn find(start: &Path, name: Option<&str>, must_exist: bool) -> Result<Self> {
        let (root, file) = match find_config(start)? {
            Some((root, file)) => (root, Some(file)),
            None => (start.to_owned(), None),
        };
        let mut environments = match &file {
            Some(file) => file.parse::<EnvironmentsFile>()?.environments,
            None => BTreeMap::new(),
        };
        let dotenv = dotenv(start)?;

        let name = match name {
            Some(name) => name.to_owned(),
            None => variable("YORM_ENV", &dotenv)?.unwrap_or_else(|| DEFAULT_NAME.to_owned()),
        };

        let settings = environments.remove(&name);
        if settings.is_none()
            && must_exist
            && !environments.is_empty()
            && let Some(file) = &file
        {
            return Err(unknown_environment_error(file, &name, &environments));
        }

        Ok(Self {
            name,
            root,
            file,
            settings: settings.unwrap_or_default(),
            dotenv,
        })
    }

    /// Returns its name, such as `development`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns its `production` setting. Without one, that is whether it is named `production` or
    /// `prod`.
    pub fn is_production(&self) -> bool {
        let has_production_name = matches!(self.name.as_str(), "production" | "prod");
        self.settings.production.unwrap_or(has_production_name)
    }

    /// Returns the URL of its database, with variables filled in. It includes any password.
    ///
    /// A relative SQLite path in the file is taken from the folder that holds `.config`. It fails
    /// if there is no URL, if the URL is not valid, or if a variable in it is not set.
    ///
    /// ```
    /// # example_db::run_empty(async |_| {
    /// # let project = tempfile::tempdir()?;
    /// # std::env::set_current_dir(&project)?;
    /// # std::fs::create_dir(".config")?;
    /// let config = r#"
    ///     [environments.staging]
    ///     url = "postgres://${SHOP_HOST:-localhost}/${SHOP_DATABASE}"
    /// "#;
    /// std::fs::write(".config/yorm.toml", config)?;
    /// std::fs::write(".env", "SHOP_DATABASE=shop")?;
    ///
    /// let url = yorm::Environment::named("staging")?.url()?;
    /// assert_eq!(url, "postgres://localhost/shop");
    /// # Ok(()) });
    /// ```
    pub fn url(&self) -> Result<String> {
        let configured = self.expand_variables(self.settings.url.as_ref())?;
        let is_configured = configured.is_some();

        let url = match configured {
            Some(url) => Some(url),
            None => variable("DATABASE_URL", &self.dotenv)?,
        };
        let Some(url) = url else {
            let message = format!("the environment `{}` has no database", self.name);
            return Err(
                Error::invalid(message).hint("set DATABASE_URL, or `url` in .config/yorm.toml")
            );
        };
        let address = Address::parse(&url)?;

        // A file that the configuration names must be the same from every folder of the project.
        if is_configured
            && let Some(file) = address.file()
            && file.is_relative()
        {
            let absolute = Address::of_file(&self.root.join(file));
            let query = url.find('?').map_or("", |start| &url[start..]);
            return Ok(format!("{}{query}", absolute.expose()));
        }

        Ok(url)
    }

    /// Returns the settings of its pool. Use it to add what the file cannot say, such as
    /// [`DbOptions::after_connect`], before you connect to [`Self::url`].
    pub fn options(&self) -> DbOptions {
        let pool = &self.settings.pool;
        let mut options = DbOptions::new();

        if let Some(count) = pool.min {
            options = options.min_connections(count);
        }
        if let Some(count) = pool.max {
            options = options.max_connections(count);
        }
        if let Some(seconds) = pool.acquire_timeout {
            options = options.acquire_timeout(Duration::from_secs(seconds.into()));
        }
        if let Some(seconds) = pool.idle_timeout {
            options = options.idle_timeout(Duration::from_secs(seconds.into()));
        }
        if let Some(seconds) = pool.max_lifetime {
            options = options.max_lifetime(Duration::from_secs(seconds.into()));
        }

        options
    }

    /// Connects to its database, with its pool settings.
    ///
    /// It fails where [`Self::url`] or [`DbOptions::connect`] does.
    pub async fn connect(&self) -> Result<Db> {
        self.options().connect(&self.url()?).await
    }

    pub(crate) fn admin_url(&self) -> Result<Option<String>> {
        self.expand_variables(self.settings.admin_url.as_ref())
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(crate) fn migrations_folder(&self) -> Option<PathBuf> {
        let folder = self.settings.migrations.as_ref()?;
        Some(self.root.join(folder))
    }

    pub(crate) fn seeds_folder(&self) -> Option<PathBuf> {
        let folder = self.settings.seeds.as_ref()?;
        Some(self.root.join(folder))
    }

    pub(crate) fn ledger(&self) -> Option<&str> {
        self.settings.ledger.as_deref()
    }

    /// Fills in each `${NAME}` and `${NAME:-default}` of a setting, if the setting is there.
    fn expand_variables(&self, setting: Option<&Spanned<String>>) -> Result<Option<String>> {
        let (Some(setting), Some(file)) = (setting, &self.file) else {
            return Ok(None);
        };
        let offset = setting.span().start;

        let mut pieces = setting.get_ref().split("${");
        let mut expanded = pieces.next().unwrap_or_default().to_owned();

        for piece in pieces {
            let Some((reference, plain_text)) = piece.split_once('}') else {
                return Err(file.error_at(offset, "a `${` here has no `}`"));
            };
            let (name, default) = match reference.split_once(":-") {
                Some((name, default)) => (name, Some(default)),
                None => (reference, None),
            };

            let value = variable(name, &self.dotenv)?;
            let Some(value) = value.as_deref().or(default) else {
                let message =
                    format!("the variable {name} is set neither in the environment nor in .env");
                return Err(file.error_at(offset, message));
            };

            expanded.push_str(value);
            expanded.push_str(plain_text);
        }

        Ok(Some(expanded))
    }
}

impl fmt::Debug for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Environment").field(&self.name).finish()
    }
}

/// A variable of the process, or else of `.env`. An empty one counts as not set.
fn variable(name: &str, dotenv: &Dotenv) -> Result<Option<String>> {
    let value = match env::var(name) {
        Ok(value) => Some(value),
        Err(_) => dotenv.get(name)?.map(str::to_owned),
    };

    Ok(value.filter(|value| !value.is_empty()))
}

fn current_folder() -> Result<PathBuf> {
    env::current_dir()
        .map_err(|error| Error::invalid(format!("the current folder cannot be found: {error}")))
}

fn unknown_environment_error(
    file: &TomlFile,
    name: &str,
    environments: &BTreeMap<String, EnvironmentSettings>,
) -> Error {
    let known: Vec<&str> = environments.keys().map(String::as_str).collect();
    let suggestion = did_you_mean(name, known.iter().copied());
    let message = format!("there is no environment `{name}`{suggestion}");

    Error::file(file.path(), None, message).hint(format_args!("it has {}", known.join(", ")))
}
