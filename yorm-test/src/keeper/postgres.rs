//! Postgres: templates, copies and locks.

mod janitor;
mod private;
mod survey;
mod template;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use async_trait::async_trait;
pub(super) use private::find;
use tokio::sync::Mutex;
use yorm::__private::ErrorExt;
use yorm::__private::{Address, Session};
use yorm::ErrorKind;

use super::name::Name;
use super::server::{Lock, Server, Standing, Template, connect};
use crate::{Engine, Error, Result, failure};

const ENGINE: Engine = Engine::Postgres;

/// The comment on a database that is kept.
const KEPT: &str = "kept by yorm-test after a failed test";

/// Whatever the role's own settings are, the keeper's statements must run and must mean the same.
const SETTINGS: &str = "set statement_timeout = 0; set lock_timeout = 0; set default_transaction_read_only = off; \
    set default_transaction_isolation = 'read committed'; set search_path = pg_catalog; set synchronous_commit = off; \
    set client_min_messages = error; set jit = off; set max_parallel_workers_per_gather = 0; \
    select set_config(name, '0', false) from unnest(array['idle_session_timeout', 'transaction_timeout']) name \
    where current_setting(name, true) is not null";

pub(super) struct Postgres {
    /// The database that the keeper works from. Nothing is written to it.
    home: Address,
    /// Holds the locks.
    control: Mutex<Session>,
    connections: usize,
    /// Added to `CREATE DATABASE`.
    strategy: &'static str,
    folder: PathBuf,
}

impl Postgres {
    pub(super) async fn attach(address: Address, folder: &Path) -> Result<Self> {
        // Advisory locks belong to one database, so all runs take theirs in the same one if they can.
        let mut home = address.with_database("postgres");
        let mut control = match connect_directly(&home).await {
            Err(error)
                if error.kind() != ErrorKind::Connection
                    && address.database() != home.database() =>
            {
                home = address;
                connect_directly(&home).await?
            }
            connected => connected?,
        };
        // So that the locks of a machine that has vanished are freed in a minute, and not in two hours. Not every system has these.
        let _ = control.batch("set tcp_keepalives_idle = 30; set tcp_keepalives_interval = 10; set tcp_keepalives_count = 3; set tcp_user_timeout = 60000").await;
        let facts = "select current_user::text, rolsuper or rolcreatedb, current_setting('server_version_num')::int, \
              current_setting('fsync')::bool, \
              least(case when not rolsuper then nullif(rolconnlimit, -1) end, current_setting('max_connections')::int \
                - current_setting('superuser_reserved_connections')::int - coalesce(current_setting('reserved_connections', true)::int, 0) \
                - (select count(*) from pg_stat_activity where usesysid is not null and datname !~ '^yorm_' and application_name <> 'yorm-test')) \
            from pg_roles where rolname = current_user";
        let (role, may_create, version, syncs, connections): (String, bool, i32, bool, i64) =
            control.one(facts, &[]).await?;
        if version < 130_000 {
            return Err(failure!(
                "yorm-test needs Postgres 13 or later, and {home} is version {}",
                version / 10_000
            ));
        }
        if !may_create {
            return Err(failure!(
                "the role {role} lacks the privilege CREATEDB, which the tests' databases need"
            )
            .hint(format_args!(
                "as a superuser, run: ALTER ROLE {} CREATEDB",
                ENGINE.quote(&role)
            )));
        }
        // Copying files is faster than logging them, but takes two checkpoints.
        let strategy = if version >= 150_000 && !syncs {
            " strategy file_copy"
        } else {
            ""
        };
        Ok(Self {
            home,
            control: control.into(),
            connections: connections.try_into().unwrap_or(0),
            strategy,
            folder: folder.to_owned(),
        })
    }

    /// Runs statements that may be slow, on a connection of their own.
    async fn work<T>(&self, work: impl AsyncFnOnce(&mut Session) -> Result<T>) -> Result<T> {
        let mut session = enter(&self.home).await?;
        let done = work(&mut session).await;
        session.close().await;
        done
    }

    /// Undoes what a test may have done to make its database undroppable.
    async fn loosen(&self, session: &mut Session, name: Name) -> Result<()> {
        session
            .batch(&format!(
                "alter database {name} with is_template false allow_connections true connection limit -1"
            ))
            .await?;
        let obstacles = "select format('rollback prepared %L', gid) from pg_prepared_xacts where database = current_database() \
            union all select format(step, subname) from pg_subscription join pg_database d on d.oid = subdbid, \
              unnest(array['alter subscription %I disable', 'alter subscription %I set (slot_name = none)', 'drop subscription %I']) step \
            where datname = current_database()";
        let mut inside = enter(&self.address(name)).await?;
        for statement in inside.all::<String>(obstacles, &[]).await? {
            inside.batch(&statement).await?;
        }
        inside.close().await;
        Ok(())
    }

    /// Whether `template1` is as it was made, so that `template0` will do in its place.
    async fn template1_is_plain(&self) -> Result<bool> {
        let added = [
            "pg_class",
            "pg_extension",
            "pg_namespace",
            "pg_proc",
            "pg_type",
        ]
        .map(|catalog| format!("exists (select from {catalog} where oid >= 16384)"));
        let mut session = enter(&self.home.with_database("template1")).await?;
        let is_plain = session
            .one(&format!("select not ({})", added.join(" or ")), &[])
            .await;
        session.close().await;
        is_plain
    }
}

async fn enter(address: &Address) -> Result<Session> {
    let mut session = connect(&address.with_parameter("application_name", "yorm-test")).await?;
    session.batch(SETTINGS).await?;
    Ok(session)
}

/// A pooler refuses or drops a setting that is sent at login, which gives it away.
async fn connect_directly(address: &Address) -> Result<Session> {
    let pooled = || {
        failure!("{address} is a connection pooler such as PgBouncer, which cannot hold locks or follow new databases")
            .hint("connect directly: put the address of Postgres itself in YORM_TEST_URL")
    };
    let refused = |error: Error| {
        if error.to_string().contains("unsupported startup parameter") {
            pooled()
        } else {
            error
        }
    };
    let mut session = enter(&address.with_parameter("options", "-c yorm.direct=on"))
        .await
        .map_err(refused)?;
    let arrived = session
        .batch("select current_setting('yorm.direct', true) is not null")
        .await?
        .decode::<bool>()?;
    if arrived == [true] {
        Ok(session)
    } else {
        Err(pooled())
    }
}

/// The top two bytes are "yo" for a run, and "yp" for the rest.
fn key(lock: Lock) -> i64 {
    match lock {
        Lock::Run(run) => 0x796F << 48 | run.0 as i64,
        Lock::Build => 0x7970 << 48,
        Lock::Turn => 0x7970 << 48 | 1,
        Lock::Slot(index) => 0x7970 << 48 | (2 + index as i64),
    }
}

#[async_trait(?Send)]
impl Server for Postgres {
    fn address(&self, name: Name) -> Address {
        self.home.with_database(&name.to_string())
    }

    fn shell(&self, name: Name) -> Vec<String> {
        vec!["psql".to_owned(), self.address(name).to_string()]
    }

    fn connections(&self) -> usize {
        self.connections
    }

    async fn try_lock(&self, lock: Lock) -> Result<bool> {
        self.control
            .lock()
            .await
            .one("select pg_try_advisory_lock($1)", &[key(lock).into()])
            .await
    }

    async fn unlock(&self, lock: Lock) -> Result<()> {
        self.control
            .lock()
            .await
            .run("select pg_advisory_unlock($1)", &[key(lock).into()])
            .await
            .map(drop)
    }

    async fn create(&self, name: Name) -> Result<()> {
        self.work(async |session| {
            // Postgres would wait five seconds for whoever is in `template1`, and then refuse.
            let is_busy = session.one("select exists (select from pg_stat_activity where datname = 'template1' and usesysid is not null)", &[]).await?;
            let source = if is_busy && self.template1_is_plain().await? { "template0" } else { "template1" };
            session.batch(&format!("create database {name} template {source}{}", self.strategy)).await.map(drop)
        })
        .await
    }

    async fn seal(self: Rc<Self>, name: Name, leave_alone: &[String]) -> Result<Rc<dyn Template>> {
        Ok(Rc::new(
            template::Sealed::seal(self, name, leave_alone).await?,
        ))
    }

    async fn remove(&self, name: Name) -> Result<()> {
        let sql = format!("drop database if exists {name} with (force)");
        self.work(async |session| {
            if session.batch(&sql).await.is_err() {
                // If this does not help, the second failure says why.
                let _ = self.loosen(session, name).await;
                session.batch(&sql).await?;
            }
            Ok(())
        })
        .await
    }

    async fn keep(&self, name: Name) -> Result<()> {
        self.work(async |session| {
            session
                .batch(&format!("comment on database {name} is '{KEPT}'"))
                .await
                .map(drop)
        })
        .await
    }

    async fn census(&self) -> Result<Vec<(Name, Standing)>> {
        let mut control = self.control.lock().await;
        // Databases are listed first. A run takes its lock before it creates any.
        let listing = "select datname::text, shobj_description(oid, 'pg_database') from pg_database where datname ~ '^yorm_'";
        let databases: Vec<(String, Option<String>)> = control.all(listing, &[]).await?;
        let locks: Vec<i64> = control.all("select classid::int8 << 32 | objid::int8 from pg_locks where locktype = 'advisory' and objsubid = 1", &[]).await?;
        let judge = |(name, comment): (String, Option<String>)| {
            let name = Name::parse(&name)?;
            Some((
                name,
                Standing::of(
                    comment.as_deref() == Some(KEPT),
                    locks.contains(&key(Lock::Run(name.run))),
                ),
            ))
        };
        Ok(databases.into_iter().filter_map(judge).collect())
    }
}
