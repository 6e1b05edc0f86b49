//! What the keeper needs from each engine.

use std::rc::Rc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use yorm::__private::{Address, Session};
use yorm::ErrorKind;

use super::name::{Name, RunId};
use crate::Result;

/// A lock that all runs on a server share. The server releases it when its holder dies.
#[derive(Debug, Clone, Copy)]
pub(super) enum Lock {
    /// This run is alive.
    Run(RunId),
    /// A template is being built. Migrations may create roles, which are the whole server's.
    Build,
    /// The right to one test's worth of connections.
    Slot(usize),
    /// A run has no slot at all, and is next in line.
    Turn,
}

/// Whose a test database is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    /// Its run is going on.
    Live,
    /// Its test failed, and it is kept on request.
    Kept,
    /// Its run was killed.
    Abandoned,
}

impl Standing {
    pub(super) fn of(is_kept: bool, owner_lives: bool) -> Self {
        match (is_kept, owner_lives) {
            (true, _) => Standing::Kept,
            (false, true) => Standing::Live,
            (false, false) => Standing::Abandoned,
        }
    }
}

#[async_trait(?Send)]
pub(super) trait Server {
    fn address(&self, name: Name) -> Address;

    /// The command that opens a database.
    fn shell(&self, name: Name) -> Vec<String>;

    /// How many connections tests may have in all.
    fn connections(&self) -> usize;

    async fn try_lock(&self, lock: Lock) -> Result<bool>;

    async fn unlock(&self, lock: Lock) -> Result<()>;

    /// Creates an empty database, for a template to be built in.
    async fn create(&self, name: Name) -> Result<()>;

    /// Turns a migrated database into a template. Resets pass over the tables in `leave_alone`.
    async fn seal(self: Rc<Self>, name: Name, leave_alone: &[String]) -> Result<Rc<dyn Template>>;

    /// Drops a database, whoever is connected to it.
    async fn remove(&self, name: Name) -> Result<()>;

    /// Marks a database so that no sweep takes it.
    async fn keep(&self, name: Name) -> Result<()>;

    /// Every test database on the server.
    async fn census(&self) -> Result<Vec<(Name, Standing)>>;
}

#[async_trait(?Send)]
pub(super) trait Template {
    /// Makes a copy. One that is to be `reused` comes with a janitor, if it can be reset at all.
    async fn copy(self: Rc<Self>, name: Name, reused: bool) -> Result<Option<Box<dyn Janitor>>>;
}

/// Resets one database, on a connection that stays open: a new one takes far longer to look around.
#[async_trait(?Send)]
pub(super) trait Janitor {
    /// Puts the database back to the migrated state, and says whether that is certain.
    async fn reset(&mut self) -> Result<bool>;

    /// The connection, which may be taken to make room.
    fn connection(&mut self) -> &mut Option<Session>;
}

/// Connects, and waits out a server that has no connection to spare.
pub(super) async fn connect(address: &Address) -> Result<Session> {
    let started = Instant::now();
    loop {
        match Session::connect(address).await {
            Err(error)
                if error.kind() == ErrorKind::TooManyConnections
                    && started.elapsed() < Duration::from_secs(30) =>
            {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
            connected => return connected,
        }
    }
}

/// Waits for the test's connections to end, and says whether they did. One that stays belongs to
/// something that outlived its test.
pub(super) async fn is_alone(session: &mut Session, others: &str) -> Result<bool> {
    // Even the first look waits, since the server needs about a millisecond to end a connection.
    for pause in [1, 1, 2, 4, 8, 16, 32, 64, 128] {
        tokio::time::sleep(Duration::from_millis(pause)).await;
        if session.one::<i64>(others, &[]).await? == 0 {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The position and the clean form of each state that differs, in two lists joined by commas.
pub(super) fn differences<'a>(clean: &'a str, found: &str) -> Vec<(usize, &'a str)> {
    if clean == found {
        return Vec::new();
    }
    let pairs = clean.split(',').zip(found.split(',')).enumerate();
    pairs
        .filter(|(_, (clean, found))| clean != found)
        .map(|(index, (clean, _))| (index, clean))
        .collect()
}
