//! The keeper on MySQL and MariaDB.
//!
//! | Module | Job |
//! |---|---|
//! | `installation`, `image` | Start a private server, from binaries or in Docker |
//! | `server` | Creates, drops and lists databases, and takes locks |
//! | `template` | Makes copies of a migrated database |
//! | `resetter` | Finds what a test changed in a copy, and changes it back |
//! | `contents` | What a migrated database holds, which copies are made from and compared with |
//! | `grants` | Reads, gives and revokes the privileges on a database |
//! | `confined_account` | Removes the traces of the temporary account that migrations ran under |

mod confined_account;
mod contents;
mod grants;
#[cfg(feature = "docker")]
mod image;
mod installation;
mod resetter;
mod server;
mod template;

use std::path::Path;
use std::rc::Rc;

use async_trait::async_trait;
use yorm::__private::Address;

use super::{EngineHooks, ServerLauncher};
use crate::keeper::private_server::Installation;
use crate::keeper::server::DatabaseServer;
#[cfg(feature = "docker")]
use crate::keeper::{docker::Container, startup_progress::StartupProgress};
#[cfg(feature = "docker")]
use crate::shared::config::ServerSpec;
use crate::{Engine, Result};

const ENGINE: Engine = Engine::MySql;

const DEFAULT_PORT: u16 = 3306;

/// Assignments for `SET`, so that a lock which a test left behind does not hold the keeper up.
const SHORT_LOCK_TIMEOUTS: &str = "lock_wait_timeout = 5, innodb_lock_wait_timeout = 5";

pub(super) struct MySqlHooks;

#[async_trait(?Send)]
impl EngineHooks for MySqlHooks {
    fn launcher(&self) -> Option<&dyn ServerLauncher> {
        Some(self)
    }

    async fn attach(&self, address: Address, _: &Path) -> Result<Rc<dyn DatabaseServer>> {
        let server = server::MySqlServer::attach(address).await?;
        Ok(Rc::new(server))
    }
}

#[async_trait(?Send)]
impl ServerLauncher for MySqlHooks {
    fn required_program(&self) -> &'static str {
        "`mariadbd` or `mysqld`"
    }

    fn find_installation(&self, folder: Option<&Path>) -> Option<Box<dyn Installation>> {
        let installation = installation::MySqlInstallation::find(folder)?;
        Some(Box::new(installation))
    }

    #[cfg(feature = "docker")]
    async fn start_container(
        &self,
        spec: &ServerSpec,
        progress: &StartupProgress,
    ) -> Result<Container> {
        image::start_container(spec, progress).await
    }
}
