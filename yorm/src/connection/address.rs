//! A database URL that never shows its password.

use std::fmt;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::{Engine, Error, Result};

const SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.');
const PATH: &AsciiSet = &SEGMENT.remove(b'/');

/// Where a database is and how to log in. `Display` and `Debug` leave out the password.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Address {
    engine: Engine,
    url: String,
}

impl Address {
    /// Checks a URL. The error never repeats it.
    pub fn parse(url: &str) -> Result<Self> {
        let url = url.trim();
        let engine = Self::engine_of(url).ok_or_else(|| {
            Error::invalid(
                "the database URL does not begin with postgres://, mysql://, mariadb:// or sqlite:",
            )
        })?;
        let address = Self {
            engine,
            url: url.to_owned(),
        };
        if engine != Engine::Sqlite {
            // An `@` after the host means that a password spilled out of its place.
            let spilled = |url: Url| {
                url.fragment().is_some()
                    || url.path().contains('@')
                    || url.query_pairs().any(|(key, _)| key.contains('@'))
            };
            let cause = match Url::parse(url).map(spilled) {
                Ok(false) => return Ok(address),
                Ok(true) => "it has a stray `#` or `@`".to_owned(),
                Err(error) => error.to_string(),
            };
            return Err(
                Error::invalid(format!("the database URL is not valid: {cause}"))
                    .hint("in a password, write `/` as %2F, `?` as %3F, `#` as %23 and `@` as %40"),
            );
        }
        Ok(address)
    }

    /// The engine that a URL's scheme names.
    pub fn engine_of(url: &str) -> Option<Engine> {
        match url.trim().split_once(':')?.0 {
            "postgres" | "postgresql" => Some(Engine::Postgres),
            "mysql" | "mariadb" => Some(Engine::MySql),
            "sqlite" => Some(Engine::Sqlite),
            _ => None,
        }
    }

    /// The address of a SQLite file.
    pub fn of_file(path: &Path) -> Self {
        let url = format!(
            "sqlite://{}",
            utf8_percent_encode(&path.to_string_lossy(), PATH)
        );
        Self {
            engine: Engine::Sqlite,
            url,
        }
    }

    /// Escapes text for any part of a URL.
    pub fn escape(text: &str) -> String {
        utf8_percent_encode(text, SEGMENT).to_string()
    }

    /// The engine.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// The whole URL, password included.
    pub fn expose(&self) -> &str {
        &self.url
    }

    /// The SQLite file, unless the database is in memory or on a server.
    pub fn file(&self) -> Option<PathBuf> {
        let rest = self.url.strip_prefix("sqlite:")?;
        let rest = rest.strip_prefix("//").unwrap_or(rest);
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
        let in_memory =
            matches!(path, "" | ":memory:") || query.split('&').any(|pair| pair == "mode=memory");
        (!in_memory).then(|| decoded(path).into())
    }

    /// The name of the database on its server.
    pub fn database(&self) -> Option<String> {
        self.part("dbname", |url| url.path().strip_prefix('/'))
    }

    /// The role or user that logs in.
    pub fn user(&self) -> Option<String> {
        self.part("user", |url| Some(url.username()))
    }

    /// The password.
    pub fn password(&self) -> Option<String> {
        self.part("password", Url::password)
    }

    /// The host name, or the path of a socket.
    pub fn host(&self) -> Option<String> {
        self.parameter(if self.engine == Engine::Postgres {
            "hostaddr"
        } else {
            "socket"
        })
        .or_else(|| self.part("host", Url::host_str))
    }

    /// The TCP port, if the URL gives one.
    pub fn port(&self) -> Option<u16> {
        self.parameter("port")
            .and_then(|port| port.parse().ok())
            .or_else(|| self.server()?.port())
    }

    /// The same server and login with another database. An empty name means none.
    #[must_use]
    pub fn with_database(&self, name: &str) -> Self {
        self.edited("dbname", |url| {
            url.set_path(&format!("/{}", Self::escape(name)))
        })
    }

    /// The same address with a query parameter added.
    #[must_use]
    pub fn with_parameter(&self, key: &str, value: &str) -> Self {
        let joint = if self.url.contains('?') { '&' } else { '?' };
        Self {
            engine: self.engine,
            url: format!("{}{joint}{key}={}", self.url, Self::escape(value)),
        }
    }

    /// The value of a query parameter.
    pub fn parameter(&self, key: &str) -> Option<String> {
        let url = self.server()?;
        url.query_pairs()
            .filter(|(name, _)| name == key)
            .last()
            .map(|(_, value)| value.into_owned())
    }

    fn server(&self) -> Option<Url> {
        Url::parse(&self.url)
            .ok()
            .filter(|_| self.engine != Engine::Sqlite)
    }

    /// A part of the URL, which a query parameter overrides as it does in sqlx and libpq.
    fn part(&self, key: &str, read: impl Fn(&Url) -> Option<&str>) -> Option<String> {
        (self
            .parameter(key)
            .or_else(|| read(&self.server()?).map(decoded)))
        .filter(|part| !part.is_empty())
    }

    fn edited(&self, dropped_parameter: &str, edit: impl FnOnce(&mut Url)) -> Self {
        let Some(mut url) = self.server() else {
            return self.clone();
        };
        edit(&mut url);
        let is_kept = |pair: &&str| {
            !pair.is_empty()
                && pair.split('=').next().map(decoded).as_deref() != Some(dropped_parameter)
        };
        let query = url
            .query()
            .unwrap_or_default()
            .split('&')
            .filter(is_kept)
            .collect::<Vec<_>>()
            .join("&");
        url.set_query(Some(query.as_str()).filter(|query| !query.is_empty()));
        Self {
            engine: self.engine,
            url: url.into(),
        }
    }
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Only a URL without a host refuses, and that has no password before its host.
        let public = self.edited("password", |url| url.set_password(None).unwrap_or(()));
        f.write_str(&public.edited("sslpassword", |_| ()).url)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn a_password_is_never_shown_even_when_it_was_not_escaped(head in "[0-9a-c/?#@:%]{0,5}", tail in "[a-c/?#@:%]{0,5}") {
            let password = format!("{head}SECRET{tail}");
            let escaped = Address::escape(&password);
            for url in [format!("postgres://u:{password}@h/d"), format!("postgres://u@h/d?password={escaped}&a=b")] {
                let shown = format!("{:?}", Address::parse(&url));
                prop_assert!(!shown.to_uppercase().contains("SECRET"), "{shown}");
            }
        }

        #[test]
        fn any_database_name_survives_the_url(name in "[a-z]\\PC{0,20}") {
            let address = Address::parse("postgres://u:p@h/old?dbname=older&sslmode=require").unwrap().with_database(&name);
            prop_assert_eq!(address.database(), Some(name));
            prop_assert_eq!(address.parameter("sslmode").unwrap(), "require");
        }
    }
}
