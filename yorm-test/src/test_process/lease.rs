//! A test's side of the conversation with the keeper. The connection is the lease.

use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, ThreadId};
use std::{env, fs};

use yorm::__private::MigrationsExt;
use yorm::__private::MigratorExt;
use yorm::__private::{Address, Workbench};

use crate::shared::config;
use crate::shared::protocol::{
    self, Application, FromKeeper, FromTest, Grant, Identity, Inbox, Outbox, Recipe, Variables,
};
use crate::test_process::launch;
use crate::test_process::runner;
use crate::{Engine, Error, Isolation, Migrations, Result};

/// The threads that hold or await a database, once for each.
static HOLDERS: Mutex<Vec<ThreadId>> = Mutex::new(Vec::new());

/// Where a test's schema comes from.
#[derive(Debug, Clone, Default)]
pub enum Source {
    /// What the configuration says, or else the package's `migrations`.
    #[default]
    Default,
    /// A folder that does not change during the run.
    Folder(PathBuf),
    /// A schema file, or a folder of them.
    Schema(PathBuf),
    /// Migrations that the test's process has.
    Given(Migrations),
}

impl Source {
    fn recipe(&self) -> Option<Recipe> {
        match self {
            Source::Default => None,
            Source::Folder(folder) => Some(Recipe::Folder(folder.clone())),
            Source::Schema(path) => Some(Recipe::Schema(path.clone())),
            Source::Given(_) => Some(Recipe::Own),
        }
    }

    fn migrations(&self) -> Migrations {
        match self {
            Source::Given(migrations) => migrations.clone(),
            _ => Migrations::none(),
        }
    }
}

/// What a test asks for. The configuration decides what is left open.
#[derive(Debug, Clone, Default)]
pub(crate) struct Wish {
    pub(crate) package: PathBuf,
    pub(crate) engine: Option<Engine>,
    pub(crate) isolation: Option<Isolation>,
    pub(crate) source: Source,
    /// These win over the process's own.
    pub(crate) variables: Variables,
}

impl Wish {
    pub(crate) fn migrations(&self, recipe: &Recipe) -> Result<Migrations> {
        Ok(recipe
            .migrations(&self.package)?
            .unwrap_or_else(|| self.source.migrations()))
    }

    async fn build(&self, address: &Address, recipe: &Recipe, outbox: Arc<Outbox>) -> Result<()> {
        let bench = Workbench::new(address)?;
        let migrator = bench
            .db()
            .migrator(self.migrations(recipe)?)
            .without_batches();
        let built = migrator
            .on_start(move |name| outbox.send(&FromTest::Building(name.to_owned())))
            .latest()
            .await;
        bench.db().close().await;
        built.map(drop)
    }
}

pub(crate) struct Lease {
    inbox: tokio::sync::Mutex<Inbox>,
    outbox: Arc<Outbox>,
    /// Whoever happens to be listening passes the keeper's answer on through this.
    was_reset: tokio::sync::Notify,
    log: PathBuf,
    holder: ThreadId,
}

impl Lease {
    pub(crate) async fn take(wish: &Wish) -> Result<(Self, Grant)> {
        let (stream, log) = launch::reach().await?;
        let (inbox, outbox) = protocol::open(stream).map_err(|_| launch::lost(&log))?;
        let holder = thread::current().id();
        let is_second = {
            let mut holders = HOLDERS.lock().unwrap_or_else(PoisonError::into_inner);
            holders.push(holder);
            holders.iter().filter(|other| **other == holder).count() > 1
        };
        let lease = Self {
            inbox: inbox.into(),
            outbox: outbox.into(),
            was_reset: Default::default(),
            log,
            holder,
        };
        lease.outbox.send(&FromTest::Apply(Application {
            package: wish.package.clone(),
            variables: config::variables()?
                .into_iter()
                .chain(wish.variables.clone())
                .collect(),
            identity: identity(),
            engine: wish.engine,
            isolation: wish.isolation,
            recipe: wish.source.recipe(),
            is_second,
        }));
        loop {
            match lease.receive().await? {
                FromKeeper::Granted(grant) => return Ok((lease, grant)),
                FromKeeper::SendFingerprint(engine) => lease.outbox.send(&FromTest::Fingerprint(
                    wish.source.migrations().fingerprint(engine)?,
                )),
                FromKeeper::Build(address, recipe) => {
                    let built = Box::pin(wish.build(&address, &recipe, lease.outbox.clone())).await;
                    lease
                        .outbox
                        .send(&FromTest::Built(built.map_err(|error| error.to_string())));
                }
                FromKeeper::Waiting { reason, announce } => tell(&reason, announce),
                FromKeeper::WasReset | FromKeeper::Failed(_) => {}
            }
        }
    }

    /// Has the keeper put the database back to the migrated state.
    pub(crate) async fn reset(&self) -> Result<()> {
        let was_reset = self.was_reset.notified();
        self.outbox.send(&FromTest::Reset);
        tokio::select! {
            () = was_reset => Ok(()),
            error = self.lost() => Err(error),
        }
    }

    /// Listens until the keeper or the server is gone.
    pub(crate) async fn lost(&self) -> Error {
        loop {
            match self.receive().await {
                Ok(_) => self.was_reset.notify_waiters(),
                Err(error) => return error,
            }
        }
    }

    pub(crate) fn end(&self, passed: bool) {
        if passed {
            self.outbox.send(&FromTest::Passed);
        }
        self.outbox.hang_up();
    }

    async fn receive(&self) -> Result<FromKeeper> {
        match self.inbox.lock().await.receive().await {
            Some(FromKeeper::Failed(message)) => Err(Error::invalid(message)),
            Some(message) => Ok(message),
            None => Err(launch::lost(&self.log)),
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut holders = HOLDERS.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(position) = holders.iter().position(|holder| *holder == self.holder) {
            holders.swap_remove(position);
        }
    }
}

fn identity() -> Identity {
    match runner::nextest_test_name() {
        Some(name) => Identity {
            name,
            binary_id: env::var("NEXTEST_BINARY_ID").ok(),
            executable: env::args_os().next().map(Into::into),
        },
        // The test harness names each thread for its test.
        None => Identity {
            name: thread::current().name().unwrap_or_default().to_owned(),
            binary_id: None,
            executable: env::current_exe().ok(),
        },
    }
}

/// Runners show a test's output only after its end, so a long wait is also told to the terminal.
fn tell(reason: &str, announce: bool) {
    eprintln!("yorm-test: {reason}");
    if announce && let Ok(mut terminal) = fs::File::options().write(true).open("/dev/tty") {
        let _ = writeln!(terminal, "yorm-test: {reason}");
    }
}
