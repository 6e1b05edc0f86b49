//! Ties a container's life to its keeper's.

use std::collections::HashMap;

use testcontainers_modules::testcontainers::bollard::Docker;
use testcontainers_modules::testcontainers::bollard::exec::{CreateExecOptions, StartExecResults};
use testcontainers_modules::testcontainers::bollard::query_parameters::{
    ListContainersOptions, RemoveContainerOptions,
};

use crate::shared::os::{self, Process};

/// Its value is the keeper's process, an `@`, and where that process can be looked up.
pub(super) const LABEL: &str = "yorm.owner";

pub(super) fn this_keeper() -> String {
    format!(
        "{}@{}",
        Process::current()
            .map(|keeper| keeper.to_string())
            .unwrap_or_default(),
        os::pid_space()
    )
}

/// Removes the containers of keepers that are known to be dead. Of one on another machine, or in
/// another container, nothing is known; its lifeline sees to it.
pub(super) async fn sweep(docker: &Docker) {
    let filters = Some(HashMap::from([(
        "label".to_owned(),
        vec![LABEL.to_owned()],
    )]));
    for container in docker
        .list_containers(Some(ListContainersOptions {
            all: true,
            filters,
            ..Default::default()
        }))
        .await
        .unwrap_or_default()
    {
        let owner = container
            .labels
            .as_ref()
            .and_then(|labels| labels.get(LABEL)?.split_once('@'));
        if let (Some((keeper, space)), Some(id)) = (owner, &container.id)
            && space == os::pid_space()
            && keeper
                .parse::<Process>()
                .is_ok_and(|keeper| !keeper.is_alive())
        {
            remove(docker, id).await;
        }
    }
}

/// It may be gone already. If it stays, a later sweep tries again.
pub(super) async fn remove(docker: &Docker, id: &str) {
    let _ = docker
        .remove_container(
            id,
            Some(RemoveContainerOptions {
                force: true,
                v: true,
                link: false,
            }),
        )
        .await;
}

/// A process in the container that stops the server when the keeper's end of its input closes.
pub(super) struct Lifeline {
    _connection: StartExecResults,
}

impl Lifeline {
    /// An image without a shell gets none, and is left to the sweep.
    pub(super) async fn attach(docker: &Docker, id: &str) -> Option<Self> {
        // The image's script ignores the signal until it has become the server.
        let cmd = Some(vec![
            "sh",
            "-c",
            "read -r line; while kill -QUIT 1; do sleep 1; done",
        ]);
        let options = CreateExecOptions {
            cmd,
            attach_stdin: Some(true),
            attach_stdout: Some(true),
            ..Default::default()
        };
        let exec = docker.create_exec(id, options).await.ok()?;
        Some(Self {
            _connection: docker.start_exec(&exec.id, None).await.ok()?,
        })
    }
}
