//! A database URL that can be taken apart and edited, and that never shows its password.

mod ignored_parameters;
#[cfg(any(feature = "postgres", feature = "mysql"))]
mod unlogged;

use std::fmt;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use url::{Url, form_urlencoded};

use super::engine::{FILE_ENGINE, UrlTarget, engine_of_scheme, read_url, url_rules};
use crate::{Engine, Error, Result};

const ESCAPED_IN_SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.');
const ESCAPED_IN_PATH: &AsciiSet = &ESCAPED_IN_SEGMENT.remove(b'/');

/// Where a database is and how to log in. `Display` and `Debug` leave out the password.
///
/// The host, the user, the database and the file are those that sqlx's own parser finds, so they
/// are the ones that a connection reaches. They are unknown if the engine's cargo feature is off.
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
            return Err(unknown_scheme_error(url));
        };

        if url_rules(engine).names_server {
            check_server_url(url)?;
        }

        let address = Self {
            engine,
            url: url.to_owned(),
        };
        let target = read_url(&address)
            .map_err(|cause| Error::invalid(format!("the database URL is not valid: {cause}")))?;
        if let Some(target) = target {
            ignored_parameters::check(&address, &target)?;
        }

        Ok(address)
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
        self.target()?.file
    }

    /// The name of the database on its server. On Postgres it may come from `PGDATABASE`.
    pub fn database(&self) -> Option<String> {
        self.target()?.database.filter(|name| !name.is_empty())
    }

    /// Whether the URL itself names a database, and does not leave that to a default.
    #[cfg(any(feature = "postgres", feature = "mysql"))]
    pub(crate) fn names_database(&self) -> bool {
        let has_path = |url: Url| !url.path().trim_start_matches('/').is_empty();
        self.server_url().is_some_and(has_path) || self.parameter("dbname").is_some()
    }

    /// The role or user that logs in, which is the driver's default if the URL has none.
    pub fn user(&self) -> Option<String> {
        self.target()?.user.filter(|name| !name.is_empty())
    }

    /// The password in the URL, unescaped. sqlx does not give out the one that it has read.
    pub fn password(&self) -> Option<String> {
        let is_read = url_rules(self.engine).target_keys.contains(&"password");
        let password = match self.parameter("password") {
            Some(password) if is_read => password,
            _ => unescape(self.server_url()?.password()?),
        };

        (!password.is_empty()).then_some(password)
    }

    /// The host name, or the path of a socket.
    pub fn host(&self) -> Option<String> {
        self.target()?.host
    }

    /// The port of the server.
    pub fn port(&self) -> Option<u16> {
        self.target()?.port
    }

    /// The value of a query parameter. If it is repeated, the last one counts.
    pub fn parameter(&self, key: &str) -> Option<String> {
        let mut parameters = self.parameters().into_iter();
        let (_, value) = parameters.rfind(|(name, _)| name == key)?;
        Some(value)
    }

    /// The query parameters, unescaped, in their order.
    pub(super) fn parameters(&self) -> Vec<(String, String)> {
        if let Some(url) = self.server_url() {
            return url.query_pairs().into_owned().collect();
        }

        let (_, query) = self.url.split_once('?').unwrap_or_default();
        let pairs = form_urlencoded::parse(query.as_bytes());
        pairs.into_owned().collect()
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

    /// The same server and database with another login, in place of the one before the `@`.
    #[must_use]
    pub fn with_login(&self, user: &str, password: &str) -> Self {
        let Some(mut url) = self.server_url() else {
            return self.clone();
        };

        // These fail only for a URL without a host, which cannot have a login.
        let _ = url.set_username(&Self::escape(user));
        let _ = url.set_password(Some(&Self::escape(password)));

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

    fn target(&self) -> Option<UrlTarget> {
        read_url(self).ok().flatten()
    }
}

fn unknown_scheme_error(url: &str) -> Error {
    let error = Error::invalid(
        "the database URL does not begin with postgres://, mysql://, mariadb:// or sqlite:",
    );

    if url.contains("://") {
        return error;
    }
    error.hint("for a SQLite file, put sqlite:// before its path, as in sqlite://app.db")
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

pub(super) fn unescape(text: &str) -> String {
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
