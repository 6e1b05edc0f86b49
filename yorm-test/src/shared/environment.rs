//! The variables that configure tests, read from the process's environment or from `.env`.

use std::env::{self, VarError};
use std::path::Path;

use super::protocol::Variables;
use crate::{Result, failure};

pub(super) const POSTGRES_URL: &str = "YORM_TEST_URL";
pub(super) const MYSQL_URL: &str = "YORM_TEST_MYSQL_URL";
pub(super) const SERVER: &str = "YORM_TEST_SERVER";
pub(super) const POSTGRES_IMAGE: &str = "YORM_TEST_IMAGE";
pub(super) const MYSQL_IMAGE: &str = "YORM_TEST_MYSQL_IMAGE";
pub(super) const DOCKER_BIND: &str = "YORM_TEST_DOCKER_BIND";
pub(super) const KEEP: &str = "YORM_TEST_KEEP";
pub(super) const DATABASE_URL: &str = "DATABASE_URL";

const ALL_NAMES: &[&str] = &[
    POSTGRES_URL,
    MYSQL_URL,
    SERVER,
    POSTGRES_IMAGE,
    MYSQL_IMAGE,
    DOCKER_BIND,
    KEEP,
    DATABASE_URL,
];

/// The variables of this process. An empty one counts as not set.
pub(crate) fn variables() -> Result<Variables> {
    let mut variables = Variables::new();

    for &name in ALL_NAMES {
        match env::var(name) {
            Ok(value) if !value.trim().is_empty() => {
                variables.insert(name.to_owned(), value.trim().to_owned());
            }
            Ok(_) | Err(VarError::NotPresent) => {}
            Err(VarError::NotUnicode(_)) => return Err(failure!("{name} is not valid UTF-8")),
        }
    }

    Ok(variables)
}

/// The variables of the nearest `.env` at or above a package. An empty one counts as not set.
pub(super) fn read_dotenv(package: &Path) -> Result<Variables> {
    let dotenv = yorm::__private::dotenv(package)?;
    let mut variables = Variables::new();

    for &name in ALL_NAMES {
        if let Some(value) = dotenv.get(name)?
            && !value.is_empty()
        {
            variables.insert(name.to_owned(), value.to_owned());
        }
    }

    Ok(variables)
}

/// The two places that a test's variables come from.
#[derive(Clone, Copy)]
pub(super) struct VariableLayers<'a> {
    /// The environment of the test's process, which wins.
    pub(super) process: &'a Variables,
    pub(super) dotenv: &'a Variables,
}

impl<'a> VariableLayers<'a> {
    pub(super) fn get(self, name: &str) -> Option<&'a String> {
        self.process.get(name).or_else(|| self.dotenv.get(name))
    }
}
