//! The database engines, and how each one spells names and strings.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A family of database servers that share a protocol and a dialect of SQL.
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

    /// The lower-case name that cargo features, attributes and configuration files use.
    pub const fn key(self) -> &'static str {
        match self {
            Engine::Postgres => "postgres",
            Engine::MySql => "mysql",
            Engine::Sqlite => "sqlite",
        }
    }

    /// Quotes one name, so that any text stays a single identifier.
    ///
    /// ```
    /// assert_eq!(yorm::Engine::Postgres.quote(r#"a"b"#), r#""a""b""#);
    /// ```
    pub fn quote(self, name: &str) -> String {
        let mut quoted = String::with_capacity(name.len() + 2);
        self.push_quoted(&mut quoted, name);
        quoted
    }

    pub(crate) fn push_quoted(self, out: &mut String, name: &str) {
        // SQLite takes an unknown name in double quotes for a string, which would hide typos.
        let mark = if self == Engine::Postgres { '"' } else { '`' };
        out.push(mark);
        for (index, piece) in name.split(mark).enumerate() {
            if index > 0 {
                out.extend([mark, mark]);
            }
            out.push_str(piece);
        }
        out.push(mark);
    }

    /// Writes text as a string literal, for the statements that take no bindings.
    ///
    /// The literal cannot be left early, however the server is set to treat backslashes.
    pub(crate) fn literal(self, text: &str) -> String {
        let doubled = text.replace('\'', "''");
        match self {
            Engine::Postgres if text.contains('\\') => {
                format!("E'{}'", doubled.replace('\\', r"\\"))
            }
            Engine::MySql => format!("'{}'", doubled.replace('\\', r"\\")),
            _ => format!("'{doubled}'"),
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
