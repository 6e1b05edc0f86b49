//! A running Postgres server: creates, drops and lists test databases, and takes locks.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use async_trait::async_trait;
use tokio::sync::Mutex;
use yorm::__private::{Address, ErrorExt, Session};
use yorm::{ErrorKind, FromRow, Row};

use super::connect::{connect, connect_refusing_poolers};
use super::maintenance::{CopyStrategy, MaintenanceDatabase};
use super::template::PostgresTemplate;
use super::{ENGINE, FIRST_USER_OID};
use crate::keeper::database_name::DatabaseName;
use crate::keeper::server::{DatabaseServer, DatabaseStatus, ServerLock, Template};
use crate::{Result, failure};

/// The comment that marks a database as kept.
const KEPT_COMMENT: &str = "kept by yorm-test after a failed test";

/// The first two bytes of the keys of advisory locks: "yo" for a run's, and "yp" for the others.
const RUN_LOCKS: i64 = 0x796F << 48;
const OTHER_LOCKS: i64 = 0x7970 << 48;

/// With these, the locks of a machine that has vanished are freed in a minute, not in two hours.
const KEEPALIVE_SETTINGS: &str = r"
    set tcp_keepalives_idle = 30;
    set tcp_keepalives_interval = 10;
    set tcp_keepalives_count = 3;
    set tcp_user_timeout = 60000";

/// The connections for tests are those that the role may have, and that are neither reserved nor
/// in use by other programs. Those of other runs are not taken off, since runs share by slots.
const SERVER_FACTS: &str = r"
    select
        current_user::text as role,
        rolsuper or rolcreatedb as may_create_databases,
        current_setting('server_version_num')::int as version,
        current_setting('fsync')::bool as syncs,
        least(
            case when not rolsuper then nullif(rolconnlimit, -1) end,
            current_setting('max_connections')::int
                - current_setting('superuser_reserved_connections')::int
                - coalesce(current_setting('reserved_connections', true)::int, 0)
                - (
                    select count(*)
                    from pg_stat_activity
                    where usesysid is not null
                        and datname !~ '^yorm_'
                        and application_name <> 'yorm-test'
                )
        ) as connections_for_tests
    from pg_roles
    where rolname = current_user";

const IS_TEMPLATE1_IN_USE: &str = r"
    select exists (
        select
        from pg_stat_activity
        where datname = 'template1'
            and usesysid is not null
    )";

/// Gives the statements that end the database's prepared transactions and subscriptions, either
/// of which makes `DROP DATABASE` fail. A subscription is first parted from its slot, so that
/// dropping it does not need the publisher.
const STATEMENTS_TO_UNBLOCK_DROP: &str = r"
    select format('rollback prepared %L', gid)
    from pg_prepared_xacts
    where database = current_database()
    union all
    select format(step, subname)
    from pg_subscription
        join pg_database d on d.oid = subdbid,
        unnest(array[
            'alter subscription %I disable',
            'alter subscription %I set (slot_name = none)',
            'drop subscription %I'
        ]) step
    where datname = current_database()";

const DATABASES_AND_COMMENTS: &str = r"
    select datname::text, shobj_description(oid, 'pg_database')
    from pg_database
    where datname ~ '^yorm_'";

/// `pg_locks` shows a 64-bit key in two halves, and marks it with `objsubid = 1`.
const ADVISORY_LOCK_KEYS: &str = r"
    select classid::int8 << 32 | objid::int8
    from pg_locks
    where locktype = 'advisory'
        and objsubid = 1";

pub(super) struct PostgresServer {
    maintenance: MaintenanceDatabase,
    /// The connection that holds this run's locks.
    control: Mutex<Session>,
    connection_limit: usize,
    /// Where templates save their rows.
    folder: PathBuf,
}

impl PostgresServer {
    /// Connects, and fails if the server or the role will not do for tests.
    pub(super) async fn attach(address: Address, folder: &Path) -> Result<Self> {
        let (address, mut control) = connect_to_maintenance_database(address).await?;
        // Not every operating system has these settings.
        let _ = control.batch(KEEPALIVE_SETTINGS).await;

        let facts: PostgresFacts = control.one(SERVER_FACTS, &[]).await?;
        facts.ensure_usable(&address)?;

        Ok(Self {
            maintenance: MaintenanceDatabase {
                address,
                copy_strategy: facts.fastest_copy_strategy(),
            },
            control: Mutex::new(control),
            connection_limit: facts.connections_for_tests.try_into().unwrap_or(0),
            folder: folder.to_owned(),
        })
    }

    /// Undoes what a test may have done that keeps its database from being dropped.
    async fn unblock_drop(&self, session: &mut Session, name: DatabaseName) -> Result<()> {
        let reopen = format!(
            r"alter database {name}
            with is_template false allow_connections true connection limit -1"
        );
        session.batch(&reopen).await?;

        let mut inside = connect(&self.address(name)).await?;
        let statements: Vec<String> = inside.all(STATEMENTS_TO_UNBLOCK_DROP, &[]).await?;
        for statement in statements {
            inside.batch(&statement).await?;
        }
        inside.close().await;
        Ok(())
    }

    /// The database that a new, empty one is copied from.
    ///
    /// That is `template1`, to which an administrator may have added extensions. But if someone is
    /// connected to it, Postgres waits five seconds and then refuses. So `template0` takes its
    /// place then, if the two are alike.
    async fn source_of_empty_databases(&self, session: &mut Session) -> Result<&'static str> {
        let is_in_use = session.one(IS_TEMPLATE1_IN_USE, &[]).await?;
        if is_in_use && self.is_template1_unchanged().await? {
            Ok("template0")
        } else {
            Ok("template1")
        }
    }

    /// Whether nothing was added to `template1` after `initdb` made it.
    async fn is_template1_unchanged(&self) -> Result<bool> {
        let sql = format!(
            r"select not (
                exists (select from pg_class where oid >= {FIRST_USER_OID})
                or exists (select from pg_extension where oid >= {FIRST_USER_OID})
                or exists (select from pg_namespace where oid >= {FIRST_USER_OID})
                or exists (select from pg_proc where oid >= {FIRST_USER_OID})
                or exists (select from pg_type where oid >= {FIRST_USER_OID})
            )"
        );

        let mut session = connect(&self.maintenance.address.with_database("template1")).await?;
        let is_unchanged = session.one(&sql, &[]).await;
        session.close().await;
        is_unchanged
    }
}

#[async_trait(?Send)]
impl DatabaseServer for PostgresServer {
    fn address(&self, name: DatabaseName) -> Address {
        self.maintenance.address_of(name)
    }

    fn shell_command(&self, name: DatabaseName) -> Vec<String> {
        vec!["psql".to_owned(), self.address(name).to_string()]
    }

    fn connection_limit(&self) -> usize {
        self.connection_limit
    }

    async fn try_lock(&self, lock: ServerLock) -> Result<bool> {
        let mut control = self.control.lock().await;
        control
            .one("select pg_try_advisory_lock($1)", &[lock_key(lock).into()])
            .await
    }

    async fn unlock(&self, lock: ServerLock) -> Result<()> {
        let mut control = self.control.lock().await;
        control
            .run("select pg_advisory_unlock($1)", &[lock_key(lock).into()])
            .await?;
        Ok(())
    }

    async fn create_database(&self, name: DatabaseName) -> Result<()> {
        self.maintenance
            .with_connection(async |session| {
                let source = self.source_of_empty_databases(session).await?;
                let create = self.maintenance.create_statement(name, source);
                session.batch(&create).await?;
                Ok(())
            })
            .await
    }

    async fn seal(&self, name: DatabaseName, leave_alone: &[String]) -> Result<Rc<dyn Template>> {
        let maintenance = self.maintenance.clone();
        let template = PostgresTemplate::seal(maintenance, name, leave_alone, &self.folder).await?;
        Ok(Rc::new(template))
    }

    async fn drop_database(&self, name: DatabaseName) -> Result<()> {
        let sql = format!("drop database if exists {name} with (force)");
        self.maintenance
            .with_connection(async |session| {
                if session.batch(&sql).await.is_err() {
                    // If this does not help, the second failure says why.
                    let _ = self.unblock_drop(session, name).await;
                    session.batch(&sql).await?;
                }
                Ok(())
            })
            .await
    }

    async fn mark_as_kept(&self, name: DatabaseName) -> Result<()> {
        let sql = format!("comment on database {name} is '{KEPT_COMMENT}'");
        self.maintenance
            .with_connection(async |session| session.batch(&sql).await)
            .await?;
        Ok(())
    }

    async fn list_databases(&self) -> Result<Vec<(DatabaseName, DatabaseStatus)>> {
        let mut control = self.control.lock().await;
        // A run takes its lock before it creates a database. So with the databases read first, a
        // run that starts between these queries is not taken for a dead one.
        let databases: Vec<(String, Option<String>)> =
            control.all(DATABASES_AND_COMMENTS, &[]).await?;
        let held_locks: Vec<i64> = control.all(ADVISORY_LOCK_KEYS, &[]).await?;

        let mut listed = Vec::new();
        for (name, comment) in databases {
            let Some(name) = DatabaseName::parse(&name) else {
                continue;
            };
            let is_kept = comment.as_deref() == Some(KEPT_COMMENT);
            let run_is_alive = held_locks.contains(&lock_key(ServerLock::Run(name.run)));
            listed.push((name, DatabaseStatus::from_facts(is_kept, run_is_alive)));
        }
        Ok(listed)
    }
}

/// The row of [`SERVER_FACTS`].
struct PostgresFacts {
    role: String,
    may_create_databases: bool,
    major_version: i32,
    /// Whether `fsync` is on.
    syncs: bool,
    connections_for_tests: i64,
}

impl FromRow for PostgresFacts {
    fn from_row(row: Row) -> Result<Self> {
        Ok(Self {
            role: row.get("role")?,
            may_create_databases: row.get("may_create_databases")?,
            // Version 15.4 is given as 150004.
            major_version: row.get::<i32>("version")? / 10_000,
            syncs: row.get("syncs")?,
            connections_for_tests: row.get("connections_for_tests")?,
        })
    }
}

impl PostgresFacts {
    fn ensure_usable(&self, address: &Address) -> Result<()> {
        if self.major_version < 13 {
            return Err(failure!(
                "yorm-test needs Postgres 13 or later, and {address} is version {}",
                self.major_version
            ));
        }

        if !self.may_create_databases {
            let error = failure!(
                "the role {} lacks the privilege CREATEDB, which the tests' databases need",
                self.role
            );
            return Err(error.hint(format_args!(
                "as a superuser, run: ALTER ROLE {} CREATEDB",
                ENGINE.quote(&self.role)
            )));
        }
        Ok(())
    }

    fn fastest_copy_strategy(&self) -> CopyStrategy {
        if self.major_version >= 15 && !self.syncs {
            CopyStrategy::FileCopy
        } else {
            CopyStrategy::ServerDefault
        }
    }
}

/// Connects to the database `postgres`, or to the given one if the server refuses that.
///
/// An advisory lock belongs to one database, so runs see each other's only if they use the same.
async fn connect_to_maintenance_database(given: Address) -> Result<(Address, Session)> {
    let preferred = given.with_database("postgres");
    let error = match connect_refusing_poolers(&preferred).await {
        Ok(session) => return Ok((preferred, session)),
        Err(error) => error,
    };

    let is_unreachable = error.kind() == ErrorKind::Connection;
    if is_unreachable || given.database() == preferred.database() {
        return Err(error);
    }
    let session = connect_refusing_poolers(&given).await?;
    Ok((given, session))
}

fn lock_key(lock: ServerLock) -> i64 {
    match lock {
        ServerLock::Run(run) => RUN_LOCKS | run.0 as i64,
        ServerLock::Build => OTHER_LOCKS,
        ServerLock::NextInLine => OTHER_LOCKS | 1,
        ServerLock::Slot(index) => OTHER_LOCKS | (2 + index as i64),
    }
}
