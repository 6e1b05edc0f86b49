//! Refuses the parameters by which other tools choose a target, and which sqlx would pass over.

use super::Address;
use crate::connection::engine::{UrlTarget, url_rules};
use crate::{Error, Result};

/// What a parameter chooses.
#[derive(Clone, Copy)]
enum TargetPart {
    Host,
    Socket,
    Port,
    User,
    Password,
    Database,
    Schema,
    /// An entry of a file of connection settings.
    Service,
}

/// Fails if a parameter that the driver ignores asks for another target than the driver's.
pub(super) fn check(address: &Address, target: &UrlTarget) -> Result<()> {
    let rules = url_rules(address.engine());

    for (key, value) in address.parameters() {
        let Some(part) = TargetPart::chosen_by(&key) else {
            continue;
        };
        let is_read = rules.target_keys.contains(&key.as_str());
        if is_read || value.is_empty() || part.is_already(&value, address, target) {
            continue;
        }

        let hint = match part {
            TargetPart::Schema => rules.schema_hint,
            TargetPart::Socket => rules.socket_hint,
            _ => "remove it, and write the URL as SCHEME://USER:PASSWORD@HOST:PORT/DATABASE",
        };
        let problem = format!(
            "the database URL has the parameter `{key}`, which the driver for {} would ignore",
            address.engine()
        );
        return Err(Error::invalid(problem).hint(hint));
    }

    Ok(())
}

impl TargetPart {
    /// Knows the spellings of libpq, JDBC, Prisma, ADO.NET, and the drivers of Go, Node and Python.
    fn chosen_by(key: &str) -> Option<Self> {
        match key.to_lowercase().replace(['_', '-', ' '], "").as_str() {
            "host" | "hostaddr" | "hostname" | "server" => Some(Self::Host),
            "socket" | "socketpath" | "unixsocket" | "unixsock" => Some(Self::Socket),
            "port" => Some(Self::Port),
            "user" | "username" | "userid" | "uid" | "role" => Some(Self::User),
            "password" | "passwd" | "pwd" => Some(Self::Password),
            "database" | "databasename" | "dbname" | "db" => Some(Self::Database),
            "catalog" | "initialcatalog" => Some(Self::Database),
            "schema" | "schemas" | "currentschema" | "defaultschema" => Some(Self::Schema),
            "searchpath" => Some(Self::Schema),
            "service" => Some(Self::Service),
            _ => None,
        }
    }

    /// Whether the value only repeats what holds without it.
    fn is_already(self, value: &str, address: &Address, target: &UrlTarget) -> bool {
        let actual = match self {
            Self::Host | Self::Socket => target.host.clone(),
            Self::Port => target.port.map(|port| port.to_string()),
            Self::User => target.user.clone(),
            Self::Password => address.password(),
            Self::Database => target.database.clone(),
            // Prisma writes `?schema=public` into every new project.
            Self::Schema => Some("public".to_owned()),
            Self::Service => None,
        };

        actual.as_deref() == Some(value)
    }
}
