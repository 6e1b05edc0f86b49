//! Finds or starts the server that the settings ask for.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use yorm::__private::ErrorExt;
use yorm::__private::{Address, feature_is_off};

#[cfg(feature = "docker")]
use super::docker::Container;
use super::local::{self, Installation};
use super::name::Name;
use super::server::Server;
use crate::shared::config::{ServerChoice, ServerSpec};
use crate::shared::scratch::Scratch;
use crate::{Engine, Result, failure};

/// What a start is waiting for.
pub(super) type Status = Rc<RefCell<String>>;

/// What a server runs in, and the folder for the keeper's own files about it.
pub(super) struct Premises {
    /// Whether the server was started for this run.
    pub(super) is_private: bool,
    scratch: Scratch,
    #[cfg(feature = "docker")]
    container: Option<Container>,
}

impl Premises {
    pub(super) async fn open(spec: &ServerSpec, status: &Status) -> Result<(Self, Rc<dyn Server>)> {
        let mut premises = Self {
            is_private: !matches!(spec.choice, ServerChoice::Url(_)),
            scratch: Scratch::for_data(spec.engine)?,
            #[cfg(feature = "docker")]
            container: None,
        };
        match premises.start(spec, status).await {
            Ok(server) => Ok((premises, server)),
            Err(error) => {
                let error = failure!("{error}{}", premises.log());
                premises.close().await;
                Err(error)
            }
        }
    }

    async fn start(&mut self, spec: &ServerSpec, status: &Status) -> Result<Rc<dyn Server>> {
        let engine = spec.engine;
        status.replace(format!("waiting for {engine} to start"));
        let address = match (&spec.choice, engine) {
            (_, Engine::Sqlite) => Address::of_file(&self.scratch.path),
            (ServerChoice::Url(address), _) => {
                status.replace(format!("connecting to {address}"));
                address.clone()
            }
            (ServerChoice::Docker, _) => self.start_container(spec, status).await?,
            (choice, _) => match (installation(spec)?, choice) {
                (Ok(installation), _) => installation.start(&self.scratch, &spec.settings).await?,
                (Err(program), ServerChoice::Any) if !has_docker().await => {
                    let (variable, docker) = (
                        spec.url_variable(),
                        if cfg!(feature = "docker") {
                            "Docker does not answer"
                        } else {
                            "the feature `docker` is off"
                        },
                    );
                    return Err(failure!("no {engine} for the tests: {variable} is not set, `{program}` was not found, and {docker}")
                        .hint(format_args!("install {engine}, start Docker, or set {variable}")));
                }
                (Err(_), ServerChoice::Any) => self.start_container(spec, status).await?,
                (Err(program), _) => {
                    let place = spec
                        .bin
                        .as_ref()
                        .map_or("on PATH or in the usual places".to_owned(), |bin| {
                            format!("in {}", bin.display())
                        });
                    return Err(failure!("a local {engine} was asked for, but `{program}` was not found {place}")
                        .hint(format_args!("install the server, or name the folder of its binaries as `bin` under [test.{}] in .config/yorm.toml", engine.key())));
                }
            },
        };
        attach(address, &self.scratch.path).await.map_err(|error| match spec.choice {
            ServerChoice::Url(_) if error.kind() == yorm::ErrorKind::Connection => error.hint(
                "start that server, or set YORM_TEST_SERVER=local in place of its URL for a private one",
            ),
            _ => error,
        })
    }

    #[cfg(feature = "docker")]
    async fn start_container(&mut self, spec: &ServerSpec, status: &Status) -> Result<Address> {
        self.container
            .insert(Container::start(spec, status).await?)
            .ready()
            .await
    }

    #[cfg(not(feature = "docker"))]
    async fn start_container(&mut self, _: &ServerSpec, _: &Status) -> Result<Address> {
        Err(failure!(
            "a server in Docker needs the cargo feature `docker` of yorm-test"
        ))
    }

    /// The command that opens a database, where it is not the engine's usual one.
    pub(super) fn shell(&self, name: Name) -> Option<Vec<String>> {
        #[cfg(feature = "docker")]
        if let Some(container) = &self.container {
            return Some(container.shell(name));
        }
        None
    }

    /// The end of the server's log, to be added to a message.
    pub(super) fn log(&self) -> String {
        let log = std::fs::read(self.scratch.path.join(local::LOG)).unwrap_or_default();
        #[cfg(feature = "docker")]
        let log = self.container.as_ref().map_or(log, Container::log);
        let log = String::from_utf8_lossy(&log);
        let mut lines: Vec<_> = log
            .lines()
            .rev()
            .filter(|line| !line.trim().is_empty())
            .take(8)
            .collect();
        lines.reverse();
        if lines.is_empty() {
            String::new()
        } else {
            format!("\nthe server's log ends with:\n  {}", lines.join("\n  "))
        }
    }

    pub(super) async fn close(&self) {
        #[cfg(feature = "docker")]
        if let Some(container) = &self.container {
            container.remove().await;
        }
        self.scratch.remove().await;
    }
}

async fn has_docker() -> bool {
    #[cfg(feature = "docker")]
    return super::docker::client().await.is_ok();
    #[cfg(not(feature = "docker"))]
    false
}

/// The installed server, or the name of the program that is missing.
fn installation(spec: &ServerSpec) -> Result<Result<Box<dyn Installation>, &'static str>> {
    match spec.engine {
        #[cfg(feature = "postgres")]
        Engine::Postgres => Ok(super::postgres::find(spec.bin.as_deref()).ok_or("initdb")),
        #[cfg(feature = "mysql")]
        Engine::MySql => Ok(super::mysql::find(spec.bin.as_deref()).ok_or("mariadbd` or `mysqld")),
        engine => Err(feature_is_off(engine)),
    }
}

/// Takes up a server that is running. `folder` is for files that last as long as the run.
pub(super) async fn attach(address: Address, folder: &Path) -> Result<Rc<dyn Server>> {
    match address.engine() {
        #[cfg(feature = "postgres")]
        Engine::Postgres => Ok(Rc::new(
            super::postgres::Postgres::attach(address, folder).await?,
        )),
        #[cfg(feature = "mysql")]
        Engine::MySql => Ok(Rc::new(super::mysql::MySql::attach(address).await?)),
        #[cfg(feature = "sqlite")]
        Engine::Sqlite => Ok(Rc::new(super::sqlite::Sqlite::below(folder)?)),
        engine => Err(feature_is_off(engine)),
    }
}
