//! What a test and the keeper say to each other: one line of JSON for each message.
//!
//! Both ends are always the same version, because the version is part of the socket's path.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, BufReader};
use yorm::__private::Address;
use yorm::__private::MigrationsExt;

use crate::{Engine, Isolation, Migrations, Result};

/// Tells a process that it is the keeper. It holds the runner, a space, and the run's folder.
pub(crate) const KEEPER_VARIABLE: &str = "YORM_TEST_KEEPER";

/// The size of a test's pool, as in `#[sqlx::test]`.
pub(crate) const POOL_SIZE: u32 = 5;

pub(crate) type Fingerprint = [u8; 32];

/// The variables of a test's environment that choose its server.
pub(crate) type Variables = BTreeMap<String, String>;

#[derive(Serialize, Deserialize)]
pub(crate) struct Application {
    /// The folder of the test's `Cargo.toml`.
    pub(crate) package: PathBuf,
    pub(crate) variables: Variables,
    pub(crate) identity: Identity,
    pub(crate) engine: Option<Engine>,
    pub(crate) isolation: Option<Isolation>,
    pub(crate) recipe: Option<Recipe>,
    /// The test holds a database already, so making it wait its turn could be a deadlock.
    pub(crate) is_second: bool,
}

/// What a filterset knows a test by.
#[derive(Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(crate) name: String,
    pub(crate) binary_id: Option<String>,
    pub(crate) executable: Option<PathBuf>,
}

/// Where the schema comes from.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Recipe {
    /// The package's usual folder, if it has one.
    Usual,
    Folder(PathBuf),
    Schema(PathBuf),
    /// Something that only the test's process has.
    Own,
}

impl Recipe {
    /// The migrations, unless they are the test's own.
    pub(crate) fn migrations(&self, package: &std::path::Path) -> Result<Option<Migrations>> {
        match self {
            Recipe::Usual => Migrations::of_package(package, None).map(Some),
            Recipe::Folder(folder) => Migrations::of_package(package, Some(folder)).map(Some),
            #[cfg(feature = "schema-files")]
            Recipe::Schema(path) => {
                yorm::SchemaFile::read(package.join(path), None).map(|file| Some(file.into()))
            }
            #[cfg(not(feature = "schema-files"))]
            Recipe::Schema(_) => Err(crate::failure!(
                "a schema file needs the cargo feature `schema-files` of yorm-test"
            )),
            Recipe::Own => Ok(None),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) enum FromTest {
    Apply(Application),
    Fingerprint(Fingerprint),
    /// The builder of a template is starting on this file.
    Building(String),
    Built(Result<(), String>),
    Reset,
    /// Without this, the end of the connection means that the test failed.
    Passed,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum FromKeeper {
    /// What is taking so long. One test is told to show it on the terminal too.
    Waiting {
        reason: String,
        announce: bool,
    },
    SendFingerprint(Engine),
    Build(Address, Recipe),
    Granted(Grant),
    WasReset,
    Failed(String),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Grant {
    pub(crate) name: String,
    pub(crate) address: Address,
    pub(crate) isolation: Isolation,
    pub(crate) recipe: Recipe,
    /// The command that opens the database.
    pub(crate) shell: Vec<String>,
    pub(crate) keeps_failed: bool,
}

/// The reading half of a connection.
pub(crate) struct Inbox {
    reader: BufReader<tokio::net::UnixStream>,
    line: Vec<u8>,
}

/// The writing half. Messages are few and small, so a write need not wait, and works in `drop`.
pub(crate) struct Outbox(UnixStream);

pub(crate) fn open(stream: UnixStream) -> io::Result<(Inbox, Outbox)> {
    stream.set_nonblocking(true)?;
    let reader = BufReader::new(tokio::net::UnixStream::from_std(stream.try_clone()?)?);
    Ok((
        Inbox {
            reader,
            line: Vec::new(),
        },
        Outbox(stream),
    ))
}

impl Inbox {
    /// The next message, or nothing once the other end is gone. Cancelling it loses nothing.
    pub(crate) async fn receive<T: DeserializeOwned>(&mut self) -> Option<T> {
        self.reader.read_until(b'\n', &mut self.line).await.ok()?;
        serde_json::from_slice(&std::mem::take(&mut self.line)).ok()
    }
}

impl Outbox {
    /// A failure means that the other end is gone, which the next read tells.
    pub(crate) fn send(&self, message: &impl Serialize) {
        let Ok(mut line) = serde_json::to_vec(message) else {
            return self.hang_up();
        };
        line.push(b'\n');
        let (mut rest, mut patience) = (line.as_slice(), 0..2000);
        while !rest.is_empty() {
            match (&self.0).write(rest) {
                Ok(written) => rest = &rest[written..],
                Err(error)
                    if error.kind() == io::ErrorKind::WouldBlock && patience.next().is_some() =>
                {
                    std::thread::sleep(std::time::Duration::from_millis(1));
                }
                Err(_) => return self.hang_up(),
            }
        }
    }

    /// Ends the conversation, even if a forked child still holds the socket.
    pub(crate) fn hang_up(&self) {
        let _ = self.0.shutdown(std::net::Shutdown::Write);
    }
}
