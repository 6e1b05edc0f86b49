//! Temporary folders that the next run removes if their owner could not.
//!
//! The owner holds a lock on the folder, which the kernel releases however the owner ends.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use yorm::__private::ErrorExt;

use crate::shared::os::{self, Process, Signal};
use crate::{Result, failure};

/// The path of a Unix socket holds about 100 bytes, and the folders inside need 50 of them.
const LONGEST_ROOT: usize = 50;

/// Databases go to memory only where there is this much to spare.
const ROOMY: u64 = 2 << 30;

/// The file in which a folder names the server that runs from it.
const SERVER_FILE: &str = "server.pid";

pub(crate) struct Scratch {
    pub(crate) path: PathBuf,
    lock: File,
}

impl Scratch {
    /// The place of the folder with this key, which may not exist.
    pub(crate) fn path_of(key: u64) -> PathBuf {
        temporary_root().join(name(key))
    }

    /// A new folder for databases, in memory if possible. Others may pass through its parents.
    pub(crate) fn for_data(engine: crate::Engine) -> Result<Self> {
        let memory = Path::new("/dev/shm");
        // Ubuntu's profile for Oracle's MySQL lets it write to the temporary folder, and not to this one.
        let is_confined =
            engine == crate::Engine::MySql && Path::new("/etc/apparmor.d/usr.sbin.mysqld").exists();
        let in_memory = !is_confined
            && std::env::var_os("TMPDIR").is_none()
            && os::free_space(memory).is_some_and(|free| free >= ROOMY);
        let mut root = if in_memory {
            memory.to_owned()
        } else {
            temporary_root()
        };
        // Root's server runs as another user.
        let is_open = |folder: &Path| fs::metadata(folder).is_ok_and(|facts| facts.mode() & 1 != 0);
        if os::user_id() == 0 && !root.ancestors().all(is_open) {
            root = "/tmp".into();
        }
        loop {
            if let Some(scratch) =
                Self::claim(&root.join(name(uuid::Uuid::new_v4().as_u64_pair().1)))?
            {
                return Ok(scratch);
            }
        }
    }

    /// Creates the folder if need be and locks it, unless someone else has it.
    pub(crate) fn claim(path: &Path) -> Result<Option<Self>> {
        let claimed = match DirBuilder::new().mode(0o700).create(path) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error),
            _ => Self::lock(path),
        };
        claimed.map_err(|error| {
            failure!("cannot use {}: {error}", path.display())
                .hint("set TMPDIR to a folder that you can write to")
        })
    }

    fn lock(path: &Path) -> io::Result<Option<Self>> {
        let lock = match ensure_own(path).and_then(|()| File::open(path)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        match lock.try_lock() {
            Err(fs::TryLockError::WouldBlock) => return Ok(None),
            locked => locked?,
        }
        // A sweep may have removed it between the opening and the locking.
        let inode = lock.metadata()?.ino();
        let is_there = fs::symlink_metadata(path).is_ok_and(|facts| facts.ino() == inode);
        Ok(is_there.then(|| Self {
            path: path.to_owned(),
            lock,
        }))
    }

    /// Takes over a folder that another process locked.
    pub(crate) fn inherit(path: PathBuf, lock: File) -> Self {
        Self { path, lock }
    }

    /// The lock, for another process to inherit.
    pub(crate) fn share(&self) -> io::Result<File> {
        self.lock.try_clone()
    }

    /// Notes the server that must be stopped before the folder can go.
    pub(crate) fn record(&self, server: Process) -> io::Result<()> {
        fs::write(self.path.join(SERVER_FILE), server.to_string())
    }

    /// Stops the folder's server, if it has one, and removes the folder.
    pub(crate) async fn remove(&self) {
        let recorded = fs::read_to_string(self.path.join(SERVER_FILE))
            .ok()
            .and_then(|text| text.parse::<Process>().ok());
        if let Some(server) = recorded.filter(|server| server.is_alive()) {
            let family = [server.children(), vec![server]].concat();
            // A server that is asked frees what it holds. The data is of no use, so none waits long.
            for (signal, patience) in [(Signal::Quit, 100), (Signal::Kill, 600)] {
                family.iter().for_each(|process| process.signal(signal));
                for _ in
                    (0..patience).take_while(|_| family.iter().any(|process| process.is_alive()))
                {
                    tokio::time::sleep(Duration::from_millis(5)).await;
                }
            }
        }
        // A process on its way out may write one more file.
        for _ in 0..20 {
            match fs::remove_dir_all(&self.path) {
                Err(error) if error.kind() != ErrorKind::NotFound => {
                    tokio::time::sleep(Duration::from_millis(50)).await
                }
                _ => return,
            }
        }
    }
}

/// Refuses a folder that another user planted, or a link.
pub(crate) fn ensure_own(path: &Path) -> io::Result<()> {
    let facts = fs::symlink_metadata(path)?;
    if facts.is_dir() && facts.uid() == os::user_id() && facts.mode() & 0o066 == 0 {
        return Ok(());
    }
    Err(io::Error::new(
        ErrorKind::PermissionDenied,
        "it is not a private folder of this user",
    ))
}

/// Every such folder of this user, whether its owner lives or not.
pub(crate) fn all() -> Vec<PathBuf> {
    let mut roots = vec![temporary_root(), "/tmp".into(), "/dev/shm".into()];
    roots.dedup();
    let is_ours = |path: &PathBuf| {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        file.rsplit('-')
            .next()
            .and_then(|key| u64::from_str_radix(key, 16).ok())
            .is_some_and(|key| name(key) == file)
    };
    roots
        .iter()
        .filter_map(|root| fs::read_dir(root).ok())
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(is_ours)
        .collect()
}

/// Removes the folders whose owners are gone, and counts them.
pub(crate) async fn sweep() -> usize {
    let mut removed = 0;
    for path in all() {
        if let Ok(Some(abandoned)) = Scratch::lock(&path) {
            abandoned.remove().await;
            removed += 1;
        }
    }
    removed
}

fn name(key: u64) -> String {
    format!("yorm-{}-{key:016x}", os::user_id())
}

fn temporary_root() -> PathBuf {
    // Servers take a comma or a quote in a path for syntax.
    let is_plain = |text: &str| {
        text.len() <= LONGEST_ROOT
            && text
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"/._-+".contains(&byte))
    };
    Some(std::env::temp_dir())
        .filter(|root| root.is_absolute() && root.to_str().is_some_and(is_plain))
        .unwrap_or_else(|| "/tmp".into())
}
