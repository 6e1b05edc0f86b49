//! MySQL and MariaDB: templates, copies and locks.

mod grants;
mod janitor;
mod private;

use std::rc::Rc;

use async_trait::async_trait;
use janitor::Original;
pub(super) use private::find;
use tokio::sync::Mutex;
use yorm::__private::ErrorExt;
use yorm::__private::{Address, Blueprint, Session};
use yorm::ErrorKind;

use super::name::Name;
use super::server::{Lock, Server, Standing, Template, connect};
use crate::{Engine, Result};

const ENGINE: Engine = Engine::MySql;

/// A database that has a table of this name is kept.
const KEPT: &str = "_yorm_kept";

pub(super) struct MySql {
    /// The server, with no database.
    home: Address,
    /// Holds the locks.
    control: Mutex<Session>,
    connections: usize,
}

impl MySql {
    pub(super) async fn attach(address: Address) -> Result<Self> {
        let home = address.with_database("");
        let mut control = connect(&home).await?;
        // It is never idle for long. So the locks of a machine that has vanished are freed in minutes, and not in hours.
        control.batch("set wait_timeout = 300").await?;
        let limit = "select cast(least(@@max_connections, if(@@max_user_connections > 0, @@max_user_connections, @@max_connections)) as signed) \
            - (select count(*) from information_schema.processlist where db is not null and db not like 'yorm%')";
        let connections: i64 = control.one(limit, &[]).await?;
        Ok(Self {
            home,
            control: control.into(),
            connections: connections.try_into().unwrap_or(0),
        })
    }

    /// Runs statements that may be slow, on a connection of their own.
    async fn work(&self, work: impl AsyncFnOnce(&mut Session) -> Result<()>) -> Result<()> {
        let mut session = connect(&self.home).await?;
        let done = work(&mut session).await;
        session.close().await;
        done
    }
}

fn key(lock: Lock) -> String {
    match lock {
        Lock::Run(run) => format!("yorm_run_{:x}", run.0),
        Lock::Build => "yorm_build".to_owned(),
        Lock::Turn => "yorm_turn".to_owned(),
        Lock::Slot(index) => format!("yorm_slot_{index}"),
    }
}

#[async_trait(?Send)]
impl Server for MySql {
    fn address(&self, name: Name) -> Address {
        self.home.with_database(&name.to_string())
    }

    fn shell(&self, name: Name) -> Vec<String> {
        let home = &self.home;
        let has_mariadb = super::local::find_program(super::local::on_path(), "mariadb").is_some();
        let place = match home.parameter("socket") {
            Some(socket) => vec![format!("--socket={socket}")],
            None => vec![
                "--protocol=tcp".to_owned(),
                format!("--host={}", home.host().unwrap_or_default()),
                format!("--port={}", home.port().unwrap_or(3306)),
            ],
        };
        let login = [
            home.user().map(|user| format!("--user={user}")),
            home.password().map(|_| "--password".to_owned()),
        ];
        let client = if has_mariadb { "mariadb" } else { "mysql" }.to_owned();
        [client]
            .into_iter()
            .chain(place)
            .chain(login.into_iter().flatten())
            .chain([name.to_string()])
            .collect()
    }

    fn connections(&self) -> usize {
        self.connections
    }

    async fn try_lock(&self, lock: Lock) -> Result<bool> {
        self.control
            .lock()
            .await
            .one("select get_lock(?, 0) <=> 1", &[key(lock).into()])
            .await
    }

    async fn unlock(&self, lock: Lock) -> Result<()> {
        self.control
            .lock()
            .await
            .run("select release_lock(?)", &[key(lock).into()])
            .await
            .map(drop)
    }

    async fn create(&self, name: Name) -> Result<()> {
        let created = self
            .work(async |session| {
                session
                    .batch(&format!("create database {name}"))
                    .await
                    .map(drop)
            })
            .await;
        created.map_err(|error| match error.kind() {
            ErrorKind::Permission => {
                let user = ENGINE.quote(&self.home.user().unwrap_or_default());
                error.hint(format_args!(
                    "as an administrator, run: GRANT ALL ON `yorm\\_%`.* TO {user}"
                ))
            }
            _ => error,
        })
    }

    async fn seal(self: Rc<Self>, name: Name, leave_alone: &[String]) -> Result<Rc<dyn Template>> {
        Ok(Rc::new(
            Original::read(self.home.clone(), name, leave_alone).await?,
        ))
    }

    async fn remove(&self, name: Name) -> Result<()> {
        self.work(async |session| {
            Blueprint::disconnect_others(session, &name.to_string()).await?;
            grants::revoke_all(session, name).await?;
            let sql = format!("set foreign_key_checks = 0, lock_wait_timeout = 5, innodb_lock_wait_timeout = 5; drop database if exists {name}");
            session.batch(&sql).await.map(drop)
        })
        .await
    }

    async fn keep(&self, name: Name) -> Result<()> {
        self.work(async |session| {
            session
                .batch(&format!("create table {name}.{KEPT} (id int primary key)"))
                .await
                .map(drop)
        })
        .await
    }

    async fn census(&self) -> Result<Vec<(Name, Standing)>> {
        let mut control = self.control.lock().await;
        let names: Vec<String> = control
            .all("select schema_name from information_schema.schemata where schema_name like 'yorm%'", &[])
            .await?;
        let mut census = Vec::new();
        for name in names.iter().filter_map(|name| Name::parse(name)) {
            let facts = "select exists (select 1 from information_schema.tables where table_schema = ? and table_name = ?), is_used_lock(?) is not null";
            let (is_kept, owner_lives) = control
                .one(
                    facts,
                    &[
                        name.to_string().into(),
                        KEPT.into(),
                        key(Lock::Run(name.run)).into(),
                    ],
                )
                .await?;
            census.push((name, Standing::of(is_kept, owner_lives)));
        }
        Ok(census)
    }
}
