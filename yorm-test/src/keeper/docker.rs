//! A server in a container, for the length of a run.

mod image;
mod owner;

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use image::Recipe;
use testcontainers_modules::testcontainers::bollard::Docker;
use testcontainers_modules::testcontainers::bollard::models::{HostConfig, PortBinding};
use testcontainers_modules::testcontainers::core::client::docker_client_instance;
use testcontainers_modules::testcontainers::core::logs::LogFrame;
use testcontainers_modules::testcontainers::runners::AsyncRunner;
use testcontainers_modules::testcontainers::{ContainerRequest, Image, ImageExt};
use yorm::__private::Address;
use yorm::__private::ErrorExt;

use super::local::first_connection;
use super::name::Name;
use super::provision::Status;
use crate::shared::config::ServerSpec;
use crate::{Engine, Result, failure};

const ANOTHER_LOOPBACK: &str =
    "if the tests run in a container themselves, set YORM_TEST_DOCKER_BIND=0.0.0.0";

const LOG_BYTES: usize = 8192;

pub(super) struct Container {
    docker: Docker,
    id: String,
    recipe: Recipe,
    /// Where the port is reached, if not on this machine's loopback.
    host: Option<String>,
    log: Arc<Mutex<Vec<u8>>>,
    _lifeline: Option<owner::Lifeline>,
}

/// The daemon, if it answers.
pub(super) async fn client() -> Result<Docker> {
    let reach = async {
        let docker = docker_client_instance()
            .await
            .map_err(|error| error.to_string())?;
        docker.ping().await.map_err(|error| error.to_string())?;
        Ok(docker)
    };
    let reached = tokio::time::timeout(Duration::from_secs(15), reach)
        .await
        .unwrap_or(Err("no answer in 15 seconds".to_owned()));
    reached.map_err(|cause| {
        failure!("Docker does not answer: {cause}")
            .hint("start Docker, or check DOCKER_HOST and that this user may use the socket")
    })
}

/// Removes the containers of killed keepers, if there is a daemon.
pub(super) async fn sweep() {
    if let Ok(docker) = client().await {
        owner::sweep(&docker).await;
    }
}

impl Container {
    pub(super) async fn start(spec: &ServerSpec, status: &Status) -> Result<Self> {
        let remote = std::env::var("DOCKER_HOST").ok().filter(|host| {
            ["tcp:", "http:", "https:"]
                .iter()
                .any(|scheme| host.starts_with(scheme))
                && !host.contains("localhost")
                && !host.contains("//127.")
        });
        if remote.is_some() && spec.bind.is_none() {
            return Err(failure!("DOCKER_HOST is another machine, where a port on loopback cannot be reached from here")
                .hint("if its network is private, as with Docker-in-Docker in CI, set YORM_TEST_DOCKER_BIND=0.0.0.0"));
        }
        let docker = client().await?;
        owner::sweep(&docker).await;
        let recipe = Recipe::new(spec);
        match spec.engine {
            Engine::Postgres => {
                Self::run(recipe.postgres(spec), recipe, docker, spec.bind, status).await
            }
            _ => Self::run(recipe.mysql(spec), recipe, docker, spec.bind, status).await,
        }
    }

    async fn run<I: Image>(
        request: ContainerRequest<I>,
        recipe: Recipe,
        docker: Docker,
        bind: Option<IpAddr>,
        status: &Status,
    ) -> Result<Self> {
        let (image, port) = (request.descriptor(), recipe.port());
        let mut request = request;
        if docker.inspect_image(&image).await.is_err() {
            status.replace(format!("waiting for Docker to pull the image {image}"));
            request = request.pull_image().await.map_err(|error| {
                failure!("the image {image} is not here, and Docker cannot pull it: {error}").hint(
                    format_args!(
                        "check its name and tag, or choose another with {}",
                        recipe.image_variable()
                    ),
                )
            })?;
        }
        status.replace(format!("waiting for a container of {image} to start"));
        let log = Arc::<Mutex<Vec<u8>>>::default();
        let written = log.clone();
        let request = request
            // The images start a server twice, and only the second listens on the port.
            .with_ready_conditions(Vec::new())
            .with_label(owner::LABEL, owner::this_keeper())
            .with_shm_size(256 << 20)
            .with_log_consumer(move |frame: &LogFrame| {
                let mut log = written.lock().unwrap_or_else(PoisonError::into_inner);
                log.extend_from_slice(frame.bytes());
                let surplus = log.len().saturating_sub(LOG_BYTES);
                log.drain(..surplus);
            })
            .with_host_config_modifier(move |config| confine(config, port, bind));
        let started = request
            .start()
            .await
            .map_err(|error| failure!("cannot start a container of {image}: {error}"))?;
        let id = started.id().to_owned();
        let host = match bind.filter(|ip| !ip.is_loopback()) {
            Some(_) => started.get_host().await.ok().map(|host| host.to_string()),
            None => None,
        };
        // Its `drop` would remove the container, and block this thread to do so.
        std::mem::forget(started);
        Ok(Self {
            _lifeline: owner::Lifeline::attach(&docker, &id).await,
            docker,
            id,
            recipe,
            host,
            log,
        })
    }

    /// Waits until the server takes connections.
    pub(super) async fn ready(&self) -> Result<Address> {
        let stopped = || failure!("the container stopped before its server was ready");
        let port = self.published_port().await.ok_or_else(stopped)?;
        let address = self
            .recipe
            .address(self.host.as_deref().unwrap_or("127.0.0.1"), port)?;
        let watch = async {
            while self.published_port().await.is_some() {
                tokio::time::sleep(Duration::from_millis(250)).await;
            }
        };
        let mut session = tokio::select! {
            session = first_connection(&address, Duration::from_millis(50)) => session.map_err(|error| error.hint(ANOTHER_LOOPBACK))?,
            () = watch => return Err(stopped()),
        };
        self.recipe.cheapen_logins(&mut session).await?;
        session.close().await;
        Ok(address)
    }

    async fn published_port(&self) -> Option<u16> {
        let ports = self
            .docker
            .inspect_container(&self.id, None)
            .await
            .ok()?
            .network_settings?
            .ports?;
        ports
            .get(self.recipe.port())?
            .as_ref()?
            .first()?
            .host_port
            .as_ref()?
            .parse()
            .ok()
    }

    pub(super) fn shell(&self, name: Name) -> Vec<String> {
        let id = self.id.get(..12).unwrap_or(&self.id);
        ["docker", "exec", "-it", id]
            .into_iter()
            .map(str::to_owned)
            .chain(self.recipe.client(name))
            .collect()
    }

    pub(super) fn log(&self) -> Vec<u8> {
        self.recipe
            .redact(&self.log.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) async fn remove(&self) {
        owner::remove(&self.docker, &self.id).await;
    }
}

fn confine(config: &mut HostConfig, port: &str, bind: Option<IpAddr>) {
    let binding = PortBinding {
        host_ip: Some(bind.unwrap_or(Ipv4Addr::LOCALHOST.into()).to_string()),
        host_port: None,
    };
    config.publish_all_ports = Some(false);
    config.port_bindings = Some(HashMap::from([(port.to_owned(), Some(vec![binding]))]));
    config.tmpfs = Some(HashMap::from([(
        image::DATA.to_owned(),
        "rw,mode=1777".to_owned(),
    )]));
    // This takes the image's anonymous volumes too.
    config.auto_remove = Some(true);
}
