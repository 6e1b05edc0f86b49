//! Runs the official Postgres image, or one with the same interface.

use std::net::IpAddr;

use async_trait::async_trait;
use testcontainers_modules::postgres::Postgres;
use testcontainers_modules::testcontainers::ImageExt;
use yorm::__private::{Address, EngineExt, ErrorExt, Session, scram_verifier};

use super::ENGINE;
use crate::keeper::database_name::DatabaseName;
use crate::keeper::docker::{self, Container, DATA_FOLDER, ServerImage};
use crate::keeper::private_server::all_settings;
use crate::keeper::startup_progress::StartupProgress;
use crate::shared::config::ServerSpec;
use crate::{Error, Result};

const DEFAULT_IMAGE: &str = "postgres:18";

const TUNING: &[&str] = &[
    "fsync=off",
    "synchronous_commit=off",
    "full_page_writes=off",
    "max_wal_size=128MB",
    "autovacuum=off",
    "jit=off",
    // The text of a failed statement may hold a password, and the log may be shown.
    "log_min_error_statement=panic",
];

pub(super) async fn start_container(
    spec: &ServerSpec,
    progress: &StartupProgress,
) -> Result<Container> {
    let (name, tag) = docker::split_name_and_tag(spec.image.as_deref().unwrap_or(DEFAULT_IMAGE));
    let password = docker::random_password();
    let arguments = all_settings(TUNING, &spec.settings)
        .into_iter()
        .flat_map(|setting| ["-c".to_owned(), setting]);

    let request = Postgres::default()
        .with_password(&password)
        .with_name(name)
        .with_tag(tag)
        .with_env_var("PGDATA", format!("{DATA_FOLDER}/postgres"))
        .with_env_var("POSTGRES_INITDB_ARGS", "--no-sync")
        .with_cmd(arguments);
    Container::start(request, &PostgresImage, password, spec.bind, progress).await
}

struct PostgresImage;

#[async_trait(?Send)]
impl ServerImage for PostgresImage {
    fn port(&self) -> &'static str {
        "5432/tcp"
    }

    fn image_variable(&self) -> &'static str {
        "YORM_TEST_IMAGE"
    }

    fn address(&self, host: &str, port: u16, password: &str) -> Result<Address> {
        let mut url =
            format!("postgres://postgres:{password}@{host}:{port}/postgres?sslmode=disable");

        // The driver goes to the address in this variable whatever the host, unless the URL has
        // an address of its own.
        if std::env::var_os("PGHOSTADDR").is_some() && host.parse::<IpAddr>().is_ok() {
            url += &format!("&hostaddr={host}");
        }
        Address::parse(&url)
    }

    /// Stores the password with one round of hashing. The usual 4,096 protect a weak password,
    /// which this is not, and cost a debug build more time than a test does.
    async fn speed_up_logins(&self, session: &mut Session, password: &str) -> Result<()> {
        let verifier = ENGINE.literal(&scram_verifier(password, 1));
        session
            .batch(&format!("alter role postgres password {verifier}"))
            .await
            .map_err(Error::without_statement)?;
        Ok(())
    }

    fn client_command(&self, name: DatabaseName) -> Vec<String> {
        vec![
            "psql".to_owned(),
            "-U".to_owned(),
            "postgres".to_owned(),
            name.to_string(),
        ]
    }
}
