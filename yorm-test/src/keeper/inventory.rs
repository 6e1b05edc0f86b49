//! Lists and removes what runs have left: `yorm test status` and `yorm test clean`.

use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use serde::Serialize;

use yorm::__private::ErrorExt;

use super::provision::attach;
use super::server::{Server, Standing};
use crate::shared::config::{self, Project, ServerChoice};
use crate::shared::kept::{self, Kept};
use crate::shared::os::Signal;
use crate::shared::scratch;
use crate::{Engine, Result, failure};

/// A test database, wherever it is.
#[derive(Serialize)]
pub struct Listed {
    /// Whether its run is alive, and whether it is kept.
    pub standing: Standing,
    /// Its name, and how to open it.
    #[serde(flatten)]
    pub database: Kept,
    /// What its client needs to log in.
    #[serde(skip)]
    pub password: Option<String>,
}

/// The servers that this package's settings give by URL, or else the one given here.
async fn shared_servers(package: &Path, url: Option<&str>) -> Result<Vec<Rc<dyn Server>>> {
    if let Some(url) = url {
        let address = yorm::__private::Address::parse(url)?;
        return Ok(if address.engine() == Engine::Sqlite {
            Vec::new()
        } else {
            vec![attach(address, package).await?]
        });
    }
    let (project, variables) = (Project::load(package)?, config::variables()?);
    let mut servers = Vec::new();
    for engine in Engine::ALL {
        // Settings that no test could run under have left nothing.
        if let Ok(ServerChoice::Url(address)) =
            project.server(*engine, &variables).map(|spec| spec.choice)
        {
            servers.push(attach(address, package).await?);
        }
    }
    Ok(servers)
}

/// The kept databases on private servers, and all test databases on shared ones.
pub async fn list(package: &Path, url: Option<&str>) -> Result<Vec<Listed>> {
    let private = kept::lingering()
        .into_iter()
        .flat_map(|(_, databases)| databases);
    let mut listed: Vec<_> = private
        .map(|database| Listed {
            standing: Standing::Kept,
            database,
            password: None,
        })
        .collect();
    for server in shared_servers(package, url).await? {
        for (name, standing) in server.census().await? {
            listed.push(Listed {
                standing,
                password: server.address(name).password(),
                database: Kept {
                    name: name.to_string(),
                    test: None,
                    shell: server.shell(name),
                },
            });
        }
    }
    Ok(listed)
}

/// Removes all that belongs to no live run, and gives the names of the databases.
pub async fn clean(package: &Path, url: Option<&str>) -> Result<Vec<String>> {
    let mut removed = Vec::new();
    for (keeper, databases) in kept::lingering() {
        keeper.signal(Signal::Terminate);
        for _ in (0..1500).take_while(|_| keeper.is_alive()) {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        if keeper.is_alive() {
            return Err(
                failure!("the keeper with process id {} does not stop", keeper.id)
                    .hint("kill it, and clean again"),
            );
        }
        removed.extend(databases.into_iter().map(|database| database.name));
    }
    scratch::sweep().await;
    #[cfg(feature = "docker")]
    super::docker::sweep().await;
    for server in shared_servers(package, url).await? {
        for (name, _) in server
            .census()
            .await?
            .into_iter()
            .filter(|(_, standing)| *standing != Standing::Live)
        {
            server.remove(name).await?;
            removed.push(name.to_string());
        }
    }
    Ok(removed)
}
