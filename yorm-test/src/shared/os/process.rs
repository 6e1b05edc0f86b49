//! Processes, told apart from later ones that get the same id.

use std::fmt;
use std::str::FromStr;

#[derive(Debug, Clone, Copy)]
#[repr(i32)]
pub(crate) enum Signal {
    Terminate = libc::SIGTERM,
    Quit = libc::SIGQUIT,
    Kill = libc::SIGKILL,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Process {
    pub(crate) id: u32,
    started: u64,
}

struct Facts {
    name: String,
    parent: u32,
    started: u64,
}

impl Process {
    pub(crate) fn current() -> Option<Self> {
        Self::with_id(std::process::id())
    }

    pub(crate) fn with_id(id: u32) -> Option<Self> {
        Some(Self {
            id,
            started: facts(id)?.started,
        })
    }

    /// The parent of this process, then that one's, and so on, each with its name.
    pub(crate) fn ancestors() -> impl Iterator<Item = (Self, String)> {
        let mut id = std::os::unix::process::parent_id();
        std::iter::from_fn(move || {
            let facts = facts(id)?;
            Some((
                Self {
                    id: std::mem::replace(&mut id, facts.parent),
                    started: facts.started,
                },
                facts.name,
            ))
        })
    }

    /// Its children, where the system lists them.
    pub(crate) fn children(self) -> Vec<Self> {
        let listed = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", self.id))
            .unwrap_or_default();
        listed
            .split_whitespace()
            .filter_map(|id| Self::with_id(id.parse().ok()?))
            .collect()
    }

    pub(crate) fn is_alive(self) -> bool {
        Self::with_id(self.id) == Some(self)
    }

    pub(crate) fn signal(self, signal: Signal) {
        if let (true, Ok(id @ 2..)) = (self.is_alive(), i32::try_from(self.id)) {
            // SAFETY: `kill` has no conditions, and the id is that of one process.
            unsafe { libc::kill(id, signal as i32) };
        }
    }
}

impl fmt::Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.id, self.started)
    }
}

impl FromStr for Process {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (id, started) = text.trim().split_once(':').unwrap_or_default();
        Ok(Self {
            id: id.parse()?,
            started: started.parse()?,
        })
    }
}

/// Names the set of processes that ids are counted in: this machine, or this container.
pub(crate) fn pid_space() -> String {
    let mut host = [0_u8; 256];
    // SAFETY: the length is the buffer's, less room for the final NUL.
    unsafe { libc::gethostname(host.as_mut_ptr().cast(), host.len() - 1) };
    let namespace = std::fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    format!(
        "{}/{}",
        String::from_utf8_lossy(&host).trim_end_matches('\0'),
        namespace.display()
    )
}

/// A process that has exited and not been waited for has none.
#[cfg(not(target_os = "macos"))]
fn facts(id: u32) -> Option<Facts> {
    let stat = std::fs::read(format!("/proc/{id}/stat")).ok()?;
    let stat = String::from_utf8_lossy(&stat);
    let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
    let mut fields = rest.split(' ');
    fields.next().filter(|state| !matches!(*state, "Z" | "X"))?;
    Some(Facts {
        name: name.to_owned(),
        parent: fields.next()?.parse().ok()?,
        started: fields.nth(17)?.parse().ok()?,
    })
}

#[cfg(target_os = "macos")]
fn facts(id: u32) -> Option<Facts> {
    let size = i32::try_from(size_of::<libc::proc_bsdinfo>()).ok()?;
    // SAFETY: the struct is plain data, and the size is its own.
    let info = unsafe {
        let mut info: libc::proc_bsdinfo = std::mem::zeroed();
        let written = libc::proc_pidinfo(
            i32::try_from(id).ok()?,
            libc::PROC_PIDTBSDINFO,
            0,
            (&raw mut info).cast(),
            size,
        );
        (written == size && info.pbi_status != libc::SZOMB).then_some(info)?
    };
    let name = info
        .pbi_comm
        .iter()
        .take_while(|byte| **byte != 0)
        .map(|byte| char::from(*byte as u8))
        .collect();
    Some(Facts {
        name,
        parent: info.pbi_ppid,
        started: info.pbi_start_tvsec * 1_000_000 + info.pbi_start_tvusec,
    })
}
