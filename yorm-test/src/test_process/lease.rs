//! A test's side of the conversation with the keeper.
//!
//! The connection is the lease: when it closes, for whatever reason, the keeper takes the database
//! back.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, ThreadId};

use tokio::sync::Notify;
use yorm::__private::{Address, ErrorExt, MigrationsExt, MigratorExt, ScriptConnection};

use super::confinement::ESCAPE_HINT;
use super::engine::confined_login;
use super::launch::{self, KeeperConnection};
use super::lease_options::LeaseOptions;
use super::runner;
use crate::shared::config;
use crate::shared::protocol::{
    self, FromKeeper, FromTest, Inbox, LeaseGrant, LeaseRequest, Outbox, SchemaSource,
};
use crate::{Error, Migrations, Result};

/// The threads that hold or await a database, once for each database.
static LEASING_THREADS: Mutex<Vec<ThreadId>> = Mutex::new(Vec::new());

pub(super) struct Lease {
    thread: LeasingThread,
    inbox: tokio::sync::Mutex<Inbox>,
    outbox: Arc<Outbox>,
    /// Several tasks may listen to the keeper. The one that hears of a reset tells the others.
    was_reset: Notify,
    keeper_log: PathBuf,
}

impl Lease {
    /// Asks the keeper for a database, and does what the keeper needs until it grants one.
    pub(super) async fn acquire(options: &LeaseOptions) -> Result<(Self, LeaseGrant)> {
        let lease = Self::new(launch::connect_to_keeper().await?)?;
        lease.send_request(options)?;

        loop {
            match lease.receive().await? {
                FromKeeper::Granted(grant) => return Ok((lease, grant)),
                FromKeeper::SendFingerprint(engine) => {
                    let fingerprint = options.schema.own_migrations().fingerprint(engine)?;
                    lease.outbox.send(&FromTest::Fingerprint(fingerprint));
                }
                FromKeeper::Build {
                    address,
                    source,
                    is_on_given_server,
                } => {
                    // Boxed, since the future is large and few tests need it.
                    let build =
                        lease.build_template(&address, is_on_given_server, options, &source);
                    let built = Box::pin(build).await;
                    let built = built.map_err(|error| error.to_string());
                    lease.outbox.send(&FromTest::Built(built));
                }
                FromKeeper::Waiting { reason, announce } => {
                    eprintln!("yorm-test: {reason}");
                    if announce {
                        print_to_terminal(&reason);
                    }
                }
                FromKeeper::WasReset | FromKeeper::Failed(_) => {}
            }
        }
    }

    fn new(connection: KeeperConnection) -> Result<Self> {
        let Ok((inbox, outbox)) = protocol::open(connection.stream) else {
            return Err(launch::keeper_stopped(&connection.log));
        };

        Ok(Self {
            thread: LeasingThread::register(),
            inbox: inbox.into(),
            outbox: outbox.into(),
            was_reset: Notify::new(),
            keeper_log: connection.log,
        })
    }

    fn send_request(&self, options: &LeaseOptions) -> Result<()> {
        let mut variables = config::variables()?;
        variables.extend(options.variables.clone());

        self.outbox.send(&FromTest::Request(LeaseRequest {
            package: options.package.clone(),
            variables,
            identity: runner::test_identity(),
            engine: options.engine,
            isolation: options.isolation,
            schema: options.schema.to_source(),
            already_holds_database: self.thread.had_another_lease,
        }));
        Ok(())
    }

    /// Applies the migrations to the database that will be the template. The test does this because
    /// the keeper never runs the user's code.
    async fn build_template(
        &self,
        address: &Address,
        is_on_given_server: bool,
        options: &LeaseOptions,
        source: &SchemaSource,
    ) -> Result<()> {
        let migrations = options.migrations(source)?;

        if is_on_given_server && let Some(login) = confined_login(address).await {
            let Err(error) = self.apply(login.address(), migrations.clone()).await else {
                return Ok(());
            };
            if login.has_stopped_escape(&error.to_string()) {
                return Err(error.hint(ESCAPE_HINT));
            }
            login.start_over().await?;
        }

        self.apply(address, migrations).await
    }

    async fn apply(&self, address: &Address, migrations: Migrations) -> Result<()> {
        let connection = ScriptConnection::new(address)?;

        // The keeper hears of each migration, so that it can name the one in which this test died.
        let outbox = self.outbox.clone();
        let applied = connection
            .db()
            .migrator(migrations)
            .without_batches()
            .on_start(move |name| outbox.send(&FromTest::Building(name.to_owned())))
            .latest()
            .await;

        connection.db().close().await;
        applied?;
        Ok(())
    }

    /// Has the keeper put the database back to the migrated state.
    pub(super) async fn reset(&self) -> Result<()> {
        // Subscribed before asking, so that the answer cannot be missed.
        let was_reset = self.was_reset.notified();
        self.outbox.send(&FromTest::Reset);

        tokio::select! {
            () = was_reset => Ok(()),
            error = self.wait_until_lost() => Err(error),
        }
    }

    /// Listens until the keeper or the server is gone.
    pub(super) async fn wait_until_lost(&self) -> Error {
        loop {
            match self.receive().await {
                // Once a database is granted, the only other message is the answer to a reset.
                Ok(_) => self.was_reset.notify_waiters(),
                Err(error) => return error,
            }
        }
    }

    /// Gives the database back.
    pub(super) fn end(&self, passed: bool) {
        if passed {
            self.outbox.send(&FromTest::Passed);
        }
        self.outbox.hang_up();
    }

    /// The keeper's next message. One that reports a failure becomes an error.
    async fn receive(&self) -> Result<FromKeeper> {
        match self.inbox.lock().await.receive().await {
            Some(FromKeeper::Failed(message)) => Err(Error::invalid(message)),
            Some(message) => Ok(message),
            None => Err(launch::keeper_stopped(&self.keeper_log)),
        }
    }
}

/// A lease's entry in [`LEASING_THREADS`], which is removed on drop.
///
/// Each test has a thread of its own, so a thread with two entries is a test with two databases.
struct LeasingThread {
    id: ThreadId,
    had_another_lease: bool,
}

impl LeasingThread {
    fn register() -> Self {
        let id = thread::current().id();
        let mut threads = LEASING_THREADS
            .lock()
            .unwrap_or_else(PoisonError::into_inner);

        let had_another_lease = threads.contains(&id);
        threads.push(id);

        Self {
            id,
            had_another_lease,
        }
    }
}

impl Drop for LeasingThread {
    fn drop(&mut self) {
        let mut threads = LEASING_THREADS
            .lock()
            .unwrap_or_else(PoisonError::into_inner);

        if let Some(position) = threads.iter().position(|id| *id == self.id) {
            threads.swap_remove(position);
        }
    }
}

/// Runners show a test's output only after its end, which is too late to explain a long wait.
fn print_to_terminal(message: &str) {
    if let Ok(mut terminal) = File::options().write(true).open("/dev/tty") {
        let _ = writeln!(terminal, "yorm-test: {message}");
    }
}
