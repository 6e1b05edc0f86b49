//! A database URL that can be taken apart and edited, and that never shows its password.

use std::fmt;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use url::Url;

use super::engine::{FILE_ENGINE, engine_of_scheme, url_rules};
use crate::{Engine, Error, Result};

const ESCAPED_IN_SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.');
const ESCAPED_IN_PATH: &AsciiSet = &ESCAPED_IN_SEGMENT.remove(b'/');

/// Where a database is and how to log in. `Display` and `Debug` leave out the password.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Address {
    engine: Engine,
    url: String,
}

impl Address {
    /// Checks a URL. The error never repeats it, since it may hold a password.
    pub fn parse(url: &str) -> Result<Self> {
        let url = url.trim();
        let Some(engine) = Self::engine_of(url) else {
            return Err(Error::invalid(
                "the database URL does not begin with postgres://, mysql://, mariadb:// or sqlite:",
            ));
        };

        if url_rules(engine).names_server {
            check_server_url(url)?;
        }

        Ok(Self {
            engine,
            url: url.to_owned(),
        })
    }

    /// The engine that a URL's scheme names.
    pub fn engine_of(url: &str) -> Option<Engine> {
        let (scheme, _) = url.trim().split_once(':')?;
        engine_of_scheme(scheme)
    }

    /// The address of a SQLite file.
    pub fn of_file(path: &Path) -> Self {
        let path = path.to_string_lossy();

        Self {
            engine: FILE_ENGINE,
            url: format!("sqlite://{}", utf8_percent_encode(&path, ESCAPED_IN_PATH)),
        }
    }

    /// Escapes text for any part of a URL.
    pub fn escape(text: &str) -> String {
        utf8_percent_encode(text, ESCAPED_IN_SEGMENT).to_string()
    }

    /// The engine that the scheme names.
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

        let has_memory_mode = query.split('&').any(|pair| pair == "mode=memory");
        if has_memory_mode || matches!(path, "" | ":memory:") {
            return None;
        }

        Some(unescape(path).into())
    }

    /// The name of the database on its server.
    pub fn database(&self) -> Option<String> {
        self.parameter_or_part("dbname", |url| url.path().strip_prefix('/'))
    }

    /// The role or user that logs in.
    pub fn user(&self) -> Option<String> {
        self.parameter_or_part("user", |url| Some(url.username()))
    }

    /// The password, unescaped.
    pub fn password(&self) -> Option<String> {
        self.parameter_or_part("password", Url::password)
    }

    /// The host name, or the path of a socket.
    pub fn host(&self) -> Option<String> {
        if let Some(key) = url_rules(self.engine).host_override
            && let Some(host) = self.parameter(key)
        {
            return Some(host);
        }

        self.parameter_or_part("host", Url::host_str)
    }

    /// The TCP port, if the URL gives one.
    pub fn port(&self) -> Option<u16> {
        if let Some(parameter) = self.parameter("port")
            && let Ok(port) = parameter.parse()
        {
            return Some(port);
        }

        self.server_url()?.port()
    }

    /// The value of a query parameter. If it is repeated, the last one counts.
    pub fn parameter(&self, key: &str) -> Option<String> {
        let url = self.server_url()?;
        let (_, value) = url.query_pairs().filter(|(name, _)| name == key).last()?;
        Some(value.into_owned())
    }

    /// The same server and login with another database. An empty name means none.
    #[must_use]
    pub fn with_database(&self, name: &str) -> Self {
        let Some(mut url) = self.server_url() else {
            return self.clone();
        };

        url.set_path(&format!("/{}", Self::escape(name)));
        remove_parameters(&mut url, &["dbname"]);

        Self {
            engine: self.engine,
            url: url.into(),
        }
    }

    /// The same address with a query parameter added.
    #[must_use]
    pub fn with_parameter(&self, key: &str, value: &str) -> Self {
        let separator = if self.url.contains('?') { '&' } else { '?' };

        Self {
            engine: self.engine,
            url: format!("{}{separator}{key}={}", self.url, Self::escape(value)),
        }
    }

    /// The parsed URL, unless the address is a path.
    fn server_url(&self) -> Option<Url> {
        if !url_rules(self.engine).names_server {
            return None;
        }
        Url::parse(&self.url).ok()
    }

    /// A part of the URL, which a query parameter overrides as it does in sqlx and libpq.
    fn parameter_or_part(&self, key: &str, part: impl Fn(&Url) -> Option<&str>) -> Option<String> {
        let value = match self.parameter(key) {
            Some(value) => value,
            None => unescape(part(&self.server_url()?)?),
        };

        if value.is_empty() { None } else { Some(value) }
    }
}

fn check_server_url(url: &str) -> Result<()> {
    let cause = match Url::parse(url) {
        Ok(url) if has_misplaced_password(&url) => "it has a stray `#` or `@`".to_owned(),
        Ok(_) => return Ok(()),
        Err(error) => error.to_string(),
    };

    let error = Error::invalid(format!("the database URL is not valid: {cause}"));
    Err(error.hint("in a password, write `/` as %2F, `?` as %3F, `#` as %23 and `@` as %40"))
}

/// A fragment, or an `@` after the host, means that a password was not escaped. Part of it has
/// then landed where it would be shown.
fn has_misplaced_password(url: &Url) -> bool {
    url.fragment().is_some()
        || url.path().contains('@')
        || url.query_pairs().any(|(key, _)| key.contains('@'))
}

/// Removes query parameters, and leaves the others escaped exactly as they were.
fn remove_parameters(url: &mut Url, keys: &[&str]) {
    let mut kept = Vec::new();

    for pair in url.query().unwrap_or_default().split('&') {
        let (key, _) = pair.split_once('=').unwrap_or((pair, ""));
        if !pair.is_empty() && !keys.contains(&unescape(key).as_str()) {
            kept.push(pair);
        }
    }

    let query = kept.join("&");
    if query.is_empty() {
        url.set_query(None);
    } else {
        url.set_query(Some(&query));
    }
}

fn unescape(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(mut url) = self.server_url() else {
            return f.write_str(&self.url);
        };

        // This fails only for a URL without a host, which has no password before its host either.
        let _ = url.set_password(None);
        remove_parameters(&mut url, &["password", "sslpassword"]);

        f.write_str(url.as_str())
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
        fn a_password_is_never_shown_even_when_it_was_not_escaped(
            head in "[0-9a-c/?#@:%]{0,5}",
            tail in "[a-c/?#@:%]{0,5}",
        ) {
            let password = format!("{head}SECRET{tail}");
            let escaped = Address::escape(&password);
            let urls = [
                format!("postgres://u:{password}@h/d"),
                format!("postgres://u@h/d?password={escaped}&a=b"),
            ];

            for url in urls {
                let shown = format!("{:?}", Address::parse(&url));
                prop_assert!(!shown.to_uppercase().contains("SECRET"), "{shown}");
            }
        }

        #[test]
        fn any_database_name_survives_the_url(name in "[a-z]\\PC{0,20}") {
            let old = Address::parse("postgres://u:p@h/old?dbname=older&sslmode=require").unwrap();

            let new = old.with_database(&name);

            prop_assert_eq!(new.database(), Some(name));
            prop_assert_eq!(new.parameter("sslmode").unwrap(), "require");
        }
    }
}
