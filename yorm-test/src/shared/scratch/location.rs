//! Where the temporary folders are put, and what they are called.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::Engine;
use crate::shared::engine::server_conventions;
use crate::shared::os;

/// Where folders go if the system's temporary folder will not do.
const FALLBACK_ROOT: &str = "/tmp";

/// A file system that is held in memory.
const MEMORY_ROOT: &str = "/dev/shm";

/// Databases go to memory only where there is this much to spare.
const MIN_FREE_MEMORY_BYTES: u64 = 2 * 1024 * 1024 * 1024;

/// The path of a Unix socket holds about 100 bytes, and the folders inside need 50 of them.
const MAX_ROOT_BYTES: usize = 50;

/// Besides letters and digits, what a root may have in its path. Servers take a comma or a quote
/// for syntax.
const SAFE_PUNCTUATION: &[u8] = b"/._-+";

const SUPERUSER_ID: u32 = 0;
const SEARCHABLE_BY_OTHERS: u32 = 0o001;

pub(super) fn folder_name(key: u64) -> String {
    format!("yorm-{}-{key:016x}", os::user_id())
}

/// The system's temporary folder, unless a server could not use its path.
pub(super) fn temporary_root() -> PathBuf {
    let root = env::temp_dir();

    if root.is_absolute() && root.to_str().is_some_and(is_short_and_plain) {
        root
    } else {
        FALLBACK_ROOT.into()
    }
}

fn is_short_and_plain(path: &str) -> bool {
    let is_plain = path
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || SAFE_PUNCTUATION.contains(&byte));

    is_plain && path.len() <= MAX_ROOT_BYTES
}

/// Where the folder for an engine's databases goes.
pub(super) fn data_root(engine: Engine) -> PathBuf {
    let root = if can_use_memory(engine) {
        MEMORY_ROOT.into()
    } else {
        temporary_root()
    };

    // The superuser's server runs as another user, who must be able to reach the folder.
    if os::user_id() == SUPERUSER_ID && !root.ancestors().all(is_searchable_by_others) {
        return FALLBACK_ROOT.into();
    }
    root
}

fn can_use_memory(engine: Engine) -> bool {
    if let Some(conventions) = server_conventions(engine)
        && let Some(profile) = conventions.apparmor_profile
        && Path::new(profile).exists()
    {
        return false;
    }

    // Whoever sets this has chosen the place.
    if env::var_os("TMPDIR").is_some() {
        return false;
    }

    os::free_space(Path::new(MEMORY_ROOT)).is_some_and(|free| free >= MIN_FREE_MEMORY_BYTES)
}

fn is_searchable_by_others(folder: &Path) -> bool {
    fs::metadata(folder).is_ok_and(|metadata| metadata.mode() & SEARCHABLE_BY_OTHERS != 0)
}

/// Every temporary folder of this user, whether its owner is alive or not.
pub(crate) fn all_folders() -> Vec<PathBuf> {
    let mut roots = vec![temporary_root(), FALLBACK_ROOT.into(), MEMORY_ROOT.into()];
    roots.dedup();

    let mut folders = Vec::new();
    for root in roots {
        let Ok(entries) = fs::read_dir(root) else {
            continue;
        };
        for entry in entries.flatten() {
            if is_folder_name(&entry.file_name().to_string_lossy()) {
                folders.push(entry.path());
            }
        }
    }
    folders
}

/// Whether [`folder_name`] gives exactly this name for some key.
fn is_folder_name(name: &str) -> bool {
    let Some((_, key)) = name.rsplit_once('-') else {
        return false;
    };
    u64::from_str_radix(key, 16).is_ok_and(|key| folder_name(key) == name)
}
