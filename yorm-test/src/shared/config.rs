//! The settings of a test, from its environment, `.env` and `.config/yorm.toml`, in that order.

mod file;
#[cfg(feature = "filtersets")]
mod filtersets;
mod server;

use std::cell::RefCell;
use std::env;
use std::path::Path;

use file::{ConfigFile, Folder, Keep};
pub(crate) use server::{ServerChoice, ServerSpec};
use yorm::__private::Address;

use crate::shared::protocol::{Application, Recipe, Variables};
use crate::{Engine, Isolation, Result, failure};

const URL: &str = "YORM_TEST_URL";
const MYSQL_URL: &str = "YORM_TEST_MYSQL_URL";
const SERVER: &str = "YORM_TEST_SERVER";
const IMAGE: &str = "YORM_TEST_IMAGE";
const MYSQL_IMAGE: &str = "YORM_TEST_MYSQL_IMAGE";
const DOCKER_BIND: &str = "YORM_TEST_DOCKER_BIND";
const KEEP: &str = "YORM_TEST_KEEP";
const DATABASE_URL: &str = "DATABASE_URL";
const VARIABLES: &[&str] = &[
    URL,
    MYSQL_URL,
    SERVER,
    IMAGE,
    MYSQL_IMAGE,
    DOCKER_BIND,
    KEEP,
    DATABASE_URL,
];

/// The variable that gives an engine's server, if it has one.
pub(crate) fn url_variable(engine: Engine) -> Option<&'static str> {
    match engine {
        Engine::Postgres => Some(URL),
        Engine::MySql => Some(MYSQL_URL),
        _ => None,
    }
}

/// This process's variables. An empty one counts as not set.
pub(crate) fn variables() -> Result<Variables> {
    let read = |name: &&str| match env::var(name) {
        Ok(value) if !value.trim().is_empty() => {
            Some(Ok(((*name).to_owned(), value.trim().to_owned())))
        }
        Err(env::VarError::NotUnicode(_)) => Some(Err(failure!("{name} is not valid UTF-8"))),
        _ => None,
    };
    VARIABLES.iter().filter_map(read).collect()
}

/// What the files of one package say.
pub(crate) struct Project {
    dotenv: Variables,
    file: ConfigFile,
    /// Nearly every test gets the same one, and a debug build is slow to parse a URL.
    last_server: RefCell<Option<(Variables, ServerSpec)>>,
    #[cfg(feature = "filtersets")]
    filtersets: Option<filtersets::Filtersets>,
}

/// Everything decided, for one test.
pub(crate) struct Settings {
    pub(crate) server: ServerSpec,
    pub(crate) isolation: Isolation,
    /// Nothing means an empty database.
    pub(crate) recipe: Option<Recipe>,
    pub(crate) keep_failed: bool,
    pub(crate) leave_alone: Vec<String>,
}

impl Project {
    pub(crate) fn load(package: &Path) -> Result<Self> {
        let file = ConfigFile::find(package)?;
        #[cfg(not(feature = "filtersets"))]
        if let Some(first) = file.test.overrides.first() {
            return Err(file.error_at(
                first.filter.span().start,
                "overrides need the cargo feature `filtersets` of yorm-test",
            ));
        }
        let mut dotenv = yorm::__private::dotenv(package)?;
        dotenv.retain(|name, value| VARIABLES.contains(&name.as_str()) && !value.is_empty());
        Ok(Self {
            dotenv,
            last_server: RefCell::default(),
            #[cfg(feature = "filtersets")]
            filtersets: (!file.test.overrides.is_empty())
                .then(|| filtersets::Filtersets::compile(&file, package))
                .transpose()?,
            file,
        })
    }

    pub(crate) fn settings(&self, application: &Application) -> Result<Settings> {
        let test = &self.file.test;
        #[cfg(feature = "filtersets")]
        let matching = self
            .filtersets
            .as_ref()
            .map(|filtersets| filtersets.matching(&application.identity))
            .transpose()?
            .unwrap_or_default();
        #[cfg(not(feature = "filtersets"))]
        let matching: Vec<usize> = Vec::new();
        // As in nextest, the first override that has a setting gives it.
        let overrides = || matching.iter().map(|index| &test.overrides[*index]);
        let variable = |name| application.variables.get(name).or(self.dotenv.get(name));
        let implied = variable(DATABASE_URL)
            .filter(|_| variable(URL).is_none())
            .and_then(|url| Address::engine_of(url));
        let engine = (application
            .engine
            .or(overrides().find_map(|rule| rule.engine))
            .or(test.engine)
            .or(implied))
        .unwrap_or(USUAL_ENGINE);
        let folder = overrides()
            .find_map(|rule| rule.migrations.as_ref())
            .or(test.migrations.as_ref());
        Ok(Settings {
            server: self.server(engine, &application.variables)?,
            isolation: application
                .isolation
                .or(overrides().find_map(|rule| rule.isolation))
                .or(test.isolation)
                .unwrap_or_default(),
            recipe: application.recipe.clone().or_else(|| match folder {
                Some(Folder::Path(path)) => Some(Recipe::Folder(self.file.root.join(path))),
                Some(Folder::Switch(false)) => None,
                Some(Folder::Switch(true)) | None => Some(Recipe::Usual),
            }),
            keep_failed: match variable(KEEP).map(String::as_str) {
                Some("failed") => true,
                Some("never") => false,
                Some(other) => {
                    return Err(failure!(
                        "{KEEP} is `{other}`, but must be `failed` or `never`"
                    ));
                }
                None => test.keep == Some(Keep::Failed),
            },
            leave_alone: overrides()
                .find_map(|rule| rule.leave_alone.as_ref())
                .unwrap_or(&test.leave_alone)
                .clone(),
        })
    }

    pub(crate) fn server(&self, engine: Engine, environment: &Variables) -> Result<ServerSpec> {
        let mut last = self.last_server.borrow_mut();
        if let Some((_, spec)) = last
            .as_ref()
            .filter(|(known, spec)| known == environment && spec.engine == engine)
        {
            return Ok(spec.clone());
        }
        let spec = ServerSpec::choose(engine, [environment, &self.dotenv], &self.file)?;
        Ok(last.insert((environment.clone(), spec)).1.clone())
    }
}

const USUAL_ENGINE: Engine = match (
    cfg!(feature = "postgres"),
    cfg!(feature = "mysql"),
    cfg!(feature = "sqlite"),
) {
    (false, true, _) => Engine::MySql,
    (false, false, true) => Engine::Sqlite,
    _ => Engine::Postgres,
};
