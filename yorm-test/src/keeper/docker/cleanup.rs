//! Makes sure that no container outlives its keeper.
//!
//! A keeper removes its container when the run ends. If the keeper is killed, a [`Watchdog`] stops
//! the container. If that fails too, a later run finds it by its label, and removes it.

use std::collections::HashMap;

use testcontainers_modules::testcontainers::bollard::Docker;
use testcontainers_modules::testcontainers::bollard::exec::{CreateExecOptions, StartExecResults};
use testcontainers_modules::testcontainers::bollard::models::ContainerSummary;
use testcontainers_modules::testcontainers::bollard::query_parameters::{
    ListContainersOptions, RemoveContainerOptions,
};

use crate::shared::os::{self, Process};

/// The label that names a container's keeper.
pub(super) const OWNER_LABEL: &str = "yorm.owner";

/// Waits for its input to close, and then signals the container's main process. It does so again
/// and again, because the image's script ignores the signal until it has become the server.
const WATCHDOG_SCRIPT: &str = "read -r line; while kill -QUIT 1; do sleep 1; done";

/// The value of [`OWNER_LABEL`]: this process, an `@`, and where its id can be looked up.
pub(super) fn this_keeper() -> String {
    let process = Process::current()
        .map(|keeper| keeper.to_string())
        .unwrap_or_default();
    format!("{process}@{}", os::pid_namespace())
}

/// Removes the containers of keepers that are known to be dead.
pub(super) async fn remove_abandoned(docker: &Docker) {
    let with_label = HashMap::from([("label".to_owned(), vec![OWNER_LABEL.to_owned()])]);
    let options = ListContainersOptions {
        all: true,
        filters: Some(with_label),
        ..Default::default()
    };
    let Ok(containers) = docker.list_containers(Some(options)).await else {
        return;
    };

    for container in containers {
        if let Some(id) = &container.id
            && let Some(keeper) = keeper_on_this_machine(&container)
            && !keeper.is_alive()
        {
            remove(docker, id).await;
        }
    }
}

/// The keeper that started a container, unless it ran on another machine or in another container.
/// Nothing can be known of such a one from here, so its container is left to its watchdog.
fn keeper_on_this_machine(container: &ContainerSummary) -> Option<Process> {
    let owner = container.labels.as_ref()?.get(OWNER_LABEL)?;
    let (process, place) = owner.split_once('@')?;
    if place != os::pid_namespace() {
        return None;
    }
    process.parse().ok()
}

/// Removes a container with its volumes, even if it is running.
pub(super) async fn remove(docker: &Docker, id: &str) {
    let options = RemoveContainerOptions {
        force: true,
        v: true,
        link: false,
    };
    // It may be gone already. If it stays, a later run tries again.
    let _ = docker.remove_container(id, Some(options)).await;
}

/// A process in the container that stops the server when the keeper's connection to it closes.
pub(super) struct Watchdog {
    _connection: StartExecResults,
}

impl Watchdog {
    /// Returns `None` if it cannot be started, as in an image without a shell.
    pub(super) async fn start(docker: &Docker, container_id: &str) -> Option<Self> {
        let options = CreateExecOptions {
            cmd: Some(vec!["sh", "-c", WATCHDOG_SCRIPT]),
            attach_stdin: Some(true),
            attach_stdout: Some(true),
            ..Default::default()
        };
        let exec = docker.create_exec(container_id, options).await.ok()?;
        let connection = docker.start_exec(&exec.id, None).await.ok()?;

        Some(Self {
            _connection: connection,
        })
    }
}
