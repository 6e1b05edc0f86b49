//! Decides which server an engine's tests run on.

use std::net::IpAddr;
use std::path::PathBuf;

use yorm::__private::Address;
use yorm::__private::ErrorExt;

use super::file::{ConfigFile, Kind};
use super::{DATABASE_URL, DOCKER_BIND, IMAGE, MYSQL_IMAGE, SERVER};
use crate::shared::protocol::Variables;
use crate::{Engine, Result, failure};

/// Tests with equal specs share a server.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct ServerSpec {
    pub(crate) engine: Engine,
    pub(crate) choice: ServerChoice,
    pub(crate) image: Option<String>,
    /// The address that a container's port is published on, instead of loopback.
    pub(crate) bind: Option<IpAddr>,
    /// The folder of the server's binaries.
    pub(crate) bin: Option<PathBuf>,
    pub(crate) settings: Vec<(String, String)>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum ServerChoice {
    Url(Address),
    Local,
    Docker,
    /// Local if the binaries are installed, else Docker.
    Any,
}

impl ServerSpec {
    /// The variable that gives this engine's server.
    pub(crate) fn url_variable(&self) -> &'static str {
        super::url_variable(self.engine).unwrap_or_default()
    }

    pub(super) fn choose(
        engine: Engine,
        layers: [&Variables; 2],
        file: &ConfigFile,
    ) -> Result<Self> {
        let mut spec = Self {
            engine,
            choice: ServerChoice::Local,
            image: None,
            bind: None,
            bin: None,
            settings: Vec::new(),
        };
        let (table, image_variable) = match engine {
            Engine::Postgres => (&file.test.postgres, IMAGE),
            Engine::MySql => (&file.test.mysql, MYSQL_IMAGE),
            _ => return Ok(spec),
        };
        let variable = |name| layers.iter().find_map(|layer| layer.get(name));
        spec.image = variable(image_variable).or(table.image.as_ref()).cloned();
        spec.bind = (variable(DOCKER_BIND).map(|text| text.parse()).transpose())
            .map_err(|_| failure!("{DOCKER_BIND} must be an IP address, such as 0.0.0.0"))?;
        spec.bin = table.bin.as_ref().map(|bin| file.root.join(bin));
        spec.settings = table
            .settings
            .iter()
            .map(|(key, value)| (key.clone(), value.to_string()))
            .collect();

        for layer in layers {
            let url = layer.get(spec.url_variable()).map(|url| {
                parse(engine, url).map_err(|error| failure!("{}: {error}", spec.url_variable()))
            });
            let kind = layer.get(SERVER).map(|kind| match kind.as_str() {
                "local" => Ok(Kind::Local),
                "docker" => Ok(Kind::Docker),
                _ => Err(failure!("{SERVER} must be `local` or `docker`")
                    .hint(format_args!("a URL goes in {}", spec.url_variable()))),
            });
            if let Some(choice) = explicit(
                url.transpose()?,
                kind.transpose()?,
                layer.contains_key(image_variable),
            ) {
                return Ok(Self { choice, ..spec });
            }
        }
        let url = table.url.as_ref().map(|url| {
            parse(engine, url.get_ref()).map_err(|error| file.error_at(url.span().start, error))
        });
        spec.choice = match (
            explicit(url.transpose()?, file.test.server, table.image.is_some()),
            variable(DATABASE_URL),
        ) {
            (Some(choice), _) => choice,
            (None, _) if spec.bin.is_some() => ServerChoice::Local,
            (None, Some(url)) if Address::engine_of(url) == Some(engine) => {
                let address =
                    Address::parse(url).map_err(|error| failure!("{DATABASE_URL}: {error}"))?;
                if let Some(host) = remote_host(&address) {
                    return Err(failure!("{DATABASE_URL} points to {host}, which is not this machine, so no test database is created there").hint(format_args!(
                        "if that server is meant for tests, put its URL in {}; for a private server, set {SERVER}=local",
                        spec.url_variable()
                    )));
                }
                ServerChoice::Url(address)
            }
            (None, _) => ServerChoice::Any,
        };
        Ok(spec)
    }
}

/// What one source of settings chooses. Naming an image is choosing Docker.
fn explicit(url: Option<Address>, kind: Option<Kind>, has_image: bool) -> Option<ServerChoice> {
    url.map(ServerChoice::Url).or(match kind {
        Some(Kind::Local) => Some(ServerChoice::Local),
        Some(Kind::Docker) => Some(ServerChoice::Docker),
        None => has_image.then_some(ServerChoice::Docker),
    })
}

fn parse(engine: Engine, url: &str) -> Result<Address> {
    match Address::engine_of(url) {
        Some(found) if found != engine => Err(failure!(
            "this URL is for {found}, where one for {engine} is needed"
        )),
        Some(_) => Address::parse(url),
        None => Err(failure!(
            "this is not a URL that begins with `{}:`",
            engine.key()
        )),
    }
}

fn remote_host(address: &Address) -> Option<String> {
    let variable = |name| {
        std::env::var(name)
            .ok()
            .filter(|value| !value.is_empty() && address.engine() == Engine::Postgres)
    };
    let is_here = |host: &String| {
        let ip = host.trim_matches(['[', ']']).parse::<IpAddr>();
        host.starts_with('/')
            || host.eq_ignore_ascii_case("localhost")
            || ip.is_ok_and(|ip| ip.to_canonical().is_loopback() || ip.is_unspecified())
    };
    // The driver takes a host from `PGHOST` if the URL has none, and goes to `PGHOSTADDR` whatever host it has.
    let host = address.host().or_else(|| variable("PGHOST"));
    let is_socket = host.as_ref().is_some_and(|host| host.starts_with('/'));
    let inherited =
        variable("PGHOSTADDR").filter(|_| !is_socket && address.parameter("hostaddr").is_none());
    [host, address.parameter("host"), inherited]
        .into_iter()
        .flatten()
        .find(|host| !is_here(host))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_and_sockets_are_this_machine() {
        let remote = |url| remote_host(&Address::parse(url).unwrap());
        for url in [
            "postgres://localhost/a",
            "postgres://127.0.0.2/a",
            "postgres://[::1]/a",
            "postgres://%2Ftmp/a",
            "mysql://h/a?socket=/s",
        ] {
            assert_eq!(remote(url), None, "{url}");
        }
        for url in [
            "postgres://db.example/a",
            "postgres://localhost/a?host=db.example",
            "postgres://localhost@db.example/a",
            "postgres://db.example/a?socket=/s",
        ] {
            assert_eq!(remote(url).as_deref(), Some("db.example"), "{url}");
        }
    }
}
