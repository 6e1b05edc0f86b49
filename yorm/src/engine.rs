//! The database engines, and how each one spells names and strings.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A family of databases that share a protocol and a dialect of SQL.
///
/// [`Db::engine`](crate::Db::engine) tells which one a database runs on. Pass one to `to_sql` to
/// see a query's SQL without connecting.
///
/// ```
/// use yorm::Engine;
///
/// let query = yorm::table("users").select("email");
///
/// let postgres = query.to_sql(Engine::Postgres)?;
/// assert_eq!(postgres.text, r#"select "email" from "users""#);
///
/// let mysql = query.to_sql(Engine::MySql)?;
/// assert_eq!(mysql.text, "select `email` from `users`");
/// # Ok::<(), yorm::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// PostgreSQL.
    Postgres,
    /// MySQL and MariaDB.
    MySql,
    /// SQLite.
    Sqlite,
}

impl Engine {
    /// Every engine, whether or not its cargo feature is on.
    pub const ALL: &[Engine] = &[Engine::Postgres, Engine::MySql, Engine::Sqlite];

    /// Returns the lower-case name that cargo features, attributes and configuration files use.
    ///
    /// ```
    /// use yorm::Engine;
    ///
    /// assert_eq!(Engine::MySql.key(), "mysql");
    /// assert_eq!(Engine::MySql.to_string(), "MySQL");
    /// ```
    pub const fn key(self) -> &'static str {
        match self {
            Engine::Postgres => "postgres",
            Engine::MySql => "mysql",
            Engine::Sqlite => "sqlite",
        }
    }

    /// Quotes one name, so that any text stays a single identifier. A dot does not split it.
    ///
    /// ```
    /// use yorm::Engine;
    ///
    /// assert_eq!(Engine::Postgres.quote(r#"a"b"#), r#""a""b""#);
    /// assert_eq!(Engine::MySql.quote("order"), "`order`");
    /// ```
    pub fn quote(self, name: &str) -> String {
        let mut quoted = String::with_capacity(name.len() + 2);
        self.push_quoted(&mut quoted, name);
        quoted
    }

    /// Like [`Self::quote`], but appends to `out`.
    pub(crate) fn push_quoted(self, out: &mut String, name: &str) {
        let quote = self.identifier_quote();

        out.push(quote);
        for (index, piece) in name.split(quote).enumerate() {
            // A quote inside the name is doubled.
            if index > 0 {
                out.extend([quote, quote]);
            }
            out.push_str(piece);
        }
        out.push(quote);
    }

    fn identifier_quote(self) -> char {
        match self {
            Engine::Postgres => '"',
            // SQLite knows double quotes too, but takes an unknown name in them for a string,
            // which would hide typos.
            Engine::MySql | Engine::Sqlite => '`',
        }
    }

    /// Writes text as a string literal, for the statements that take no bindings.
    ///
    /// No text can end the literal early, however the server is set to treat backslashes.
    pub(crate) fn literal(self, text: &str) -> String {
        let escaped = text.replace('\'', "''");

        match self {
            // In `E'…'` a backslash escapes, whatever `standard_conforming_strings` says.
            Engine::Postgres if text.contains('\\') => {
                format!("E'{}'", escaped.replace('\\', r"\\"))
            }
            Engine::MySql => format!("'{}'", escaped.replace('\\', r"\\")),
            Engine::Postgres | Engine::Sqlite => format!("'{escaped}'"),
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Engine::Postgres => "Postgres",
            Engine::MySql => "MySQL",
            Engine::Sqlite => "SQLite",
        })
    }
}
