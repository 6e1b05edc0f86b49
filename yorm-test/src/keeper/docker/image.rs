//! The interface of the official Postgres, MariaDB and MySQL images.

use testcontainers_modules::postgres::Postgres;
use testcontainers_modules::testcontainers::core::IntoContainerPort;
use testcontainers_modules::testcontainers::{ContainerRequest, GenericImage, ImageExt};
use yorm::__private::EngineExt;
use yorm::__private::ErrorExt;
use yorm::__private::{Address, Session};

use crate::keeper::local::connections;
use crate::keeper::name::Name;
use crate::shared::config::ServerSpec;
use crate::{Engine, Result};

/// Where the data is, in memory. The images' own place for it differs between versions.
pub(super) const DATA: &str = "/yorm-data";

pub(super) struct Recipe {
    engine: Engine,
    password: String,
}

/// Splits `name:tag`. A colon before a slash is a registry's port.
fn split(image: &str) -> (&str, &str) {
    image
        .rsplit_once(':')
        .filter(|(_, tag)| !tag.contains('/'))
        .unwrap_or((image, "latest"))
}

fn settings<'a>(tuning: &'a [&str], spec: &'a ServerSpec) -> impl Iterator<Item = String> + 'a {
    let given = spec
        .settings
        .iter()
        .map(|(key, value)| format!("{key}={value}"));
    tuning
        .iter()
        .map(ToString::to_string)
        .chain([format!("max_connections={}", connections())])
        .chain(given)
}

impl Recipe {
    pub(super) fn new(spec: &ServerSpec) -> Self {
        Self {
            engine: spec.engine,
            password: uuid::Uuid::new_v4().simple().to_string(),
        }
    }

    pub(super) fn postgres(&self, spec: &ServerSpec) -> ContainerRequest<Postgres> {
        let (name, tag) = split(spec.image.as_deref().unwrap_or("postgres:18"));
        let tuning = [
            "fsync=off",
            "synchronous_commit=off",
            "full_page_writes=off",
            "max_wal_size=128MB",
            "autovacuum=off",
            "jit=off",
            "log_min_error_statement=panic",
        ];
        (Postgres::default()
            .with_password(&self.password)
            .with_name(name)
            .with_tag(tag))
        .with_env_var("PGDATA", format!("{DATA}/postgres"))
        .with_env_var("POSTGRES_INITDB_ARGS", "--no-sync")
        .with_cmd(settings(&tuning, spec).flat_map(|setting| ["-c".to_owned(), setting]))
    }

    pub(super) fn mysql(&self, spec: &ServerSpec) -> ContainerRequest<GenericImage> {
        let (name, tag) = split(spec.image.as_deref().unwrap_or("mariadb:11.8"));
        let data = format!("datadir={DATA}/mysql");
        let tuning = [
            &data,
            "character-set-server=utf8mb4",
            "innodb-flush-log-at-trx-commit=0",
            "innodb-doublewrite=0",
            "innodb-use-native-aio=0",
            "skip-log-bin",
        ];
        (GenericImage::new(name, tag).with_exposed_port(3306.tcp()))
            // Both images know this name.
            .with_env_var("MYSQL_ROOT_PASSWORD", &self.password)
            .with_cmd(settings(&tuning, spec).map(|setting| format!("--{setting}")))
    }

    fn is_postgres(&self) -> bool {
        self.engine == Engine::Postgres
    }

    pub(super) fn port(&self) -> &'static str {
        if self.is_postgres() {
            "5432/tcp"
        } else {
            "3306/tcp"
        }
    }

    pub(super) fn image_variable(&self) -> &'static str {
        if self.is_postgres() {
            "YORM_TEST_IMAGE"
        } else {
            "YORM_TEST_MYSQL_IMAGE"
        }
    }

    pub(super) fn address(&self, host: &str, port: u16) -> Result<Address> {
        let password = &self.password;
        // The driver would go to the address in this variable, whatever the host.
        let is_diverted =
            std::env::var_os("PGHOSTADDR").is_some() && host.parse::<std::net::IpAddr>().is_ok();
        let pin = if is_diverted {
            format!("&hostaddr={host}")
        } else {
            String::new()
        };
        Address::parse(&match self.is_postgres() {
            true => format!(
                "postgres://postgres:{password}@{host}:{port}/postgres?sslmode=disable{pin}"
            ),
            false => format!("mysql://root:{password}@{host}:{port}/"),
        })
    }

    /// Hashing 4,096 times protects a weak password, and costs a debug build more than a test does.
    pub(super) async fn cheapen_logins(&self, session: &mut Session) -> Result<()> {
        #[cfg(feature = "postgres")]
        if self.is_postgres() {
            let verifier =
                Engine::Postgres.literal(&yorm::__private::scram_verifier(&self.password, 1));
            session
                .batch(&format!("alter role postgres password {verifier}"))
                .await
                .map_err(crate::Error::without_statement)?;
        }
        Ok(())
    }

    /// The command that opens a database from inside the container.
    pub(super) fn client(&self, name: Name) -> Vec<String> {
        match self.is_postgres() {
            true => vec![
                "psql".into(),
                "-U".into(),
                "postgres".into(),
                name.to_string(),
            ],
            false => vec![
                "sh".into(),
                "-c".into(),
                format!(
                    "MYSQL_PWD=$MYSQL_ROOT_PASSWORD $(command -v mariadb || echo mysql) {name}"
                ),
            ],
        }
    }

    pub(super) fn redact(&self, log: &[u8]) -> Vec<u8> {
        String::from_utf8_lossy(log)
            .replace(&self.password, "…")
            .into_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::split;

    #[test]
    fn a_registry_port_is_no_tag_and_a_digest_stays_whole() {
        assert_eq!(
            split("postgis/postgis:17-3.5"),
            ("postgis/postgis", "17-3.5")
        );
        assert_eq!(
            split("localhost:5000/postgres"),
            ("localhost:5000/postgres", "latest")
        );
        assert_eq!(split("postgres@sha256:ab"), ("postgres@sha256", "ab"));
    }
}
