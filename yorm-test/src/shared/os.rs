//! Everything that asks the operating system directly, and so all of the `unsafe` code.

mod account;
mod process;

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

pub(crate) use account::{Account, user_id};
pub(crate) use process::{Process, Signal, pid_space};

/// Takes a child out of its parent's process group, and gives it none of the parent's files.
/// Otherwise nextest would kill it on a timeout, or wait for it and report a leak.
pub(crate) fn detach(command: &mut Command) {
    // SAFETY: `setsid` and `fcntl` may be called between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::setsid();
            for descriptor in 3..1024 {
                libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
            }
            Ok(())
        });
    }
}

/// Has the kernel signal a child when this thread dies. Only Linux can.
pub(crate) fn end_with_parent(command: &mut Command, signal: Signal) {
    #[cfg(target_os = "linux")]
    // SAFETY: `prctl` may be called between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::prctl(libc::PR_SET_PDEATHSIG, signal as libc::c_ulong);
            Ok(())
        });
    }
    let _ = (command, signal);
}

/// Does for a process that never reaches `main` what Rust's start-up would, and takes over the
/// files that it was given as standard input and output, so that no child inherits them.
///
/// Must be called before any thread is started.
pub(crate) fn take_over(variable: &str) -> io::Result<(OwnedFd, OwnedFd)> {
    let taken = (
        io::stdin().as_fd().try_clone_to_owned()?,
        io::stdout().as_fd().try_clone_to_owned()?,
    );
    let null = File::options().read(true).write(true).open("/dev/null")?;
    // SAFETY: there is one thread, and the calls get open descriptors and a valid pointer.
    unsafe {
        std::env::remove_var(variable);
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        libc::dup2(null.as_raw_fd(), 0);
        libc::dup2(null.as_raw_fd(), 1);
        // Each waiting test holds a socket, and macOS allows only 256 files at first.
        let mut limit = libc::rlimit {
            rlim_cur: 0,
            rlim_max: 0,
        };
        if libc::getrlimit(libc::RLIMIT_NOFILE, &raw mut limit) == 0 {
            limit.rlim_cur = limit.rlim_cur.max(limit.rlim_max.min(10_240));
            libc::setrlimit(libc::RLIMIT_NOFILE, &raw const limit);
        }
    }
    Ok(taken)
}

/// Ends the process without the exit handlers of a program that never began. One of them would
/// write a coverage profile.
pub(crate) fn exit(code: i32) -> ! {
    // SAFETY: `_exit` has no conditions.
    unsafe { libc::_exit(code) }
}

/// The bytes that are free on a folder's file system.
#[allow(
    clippy::useless_conversion,
    reason = "the fields are narrower on macOS"
)]
pub(crate) fn free_space(folder: &Path) -> Option<u64> {
    let path = CString::new(folder.as_os_str().as_bytes()).ok()?;
    // SAFETY: the struct is plain data, and both pointers are valid.
    let facts = unsafe {
        let mut facts: libc::statvfs = std::mem::zeroed();
        (libc::statvfs(path.as_ptr(), &raw mut facts) == 0).then_some(facts)?
    };
    Some(u64::from(facts.f_bavail).saturating_mul(u64::from(facts.f_frsize)))
}

pub(crate) fn has_locale(name: &str) -> bool {
    let Ok(name) = CString::new(name) else {
        return false;
    };
    // SAFETY: the name is a valid string, and only a locale that was made is freed.
    unsafe {
        let locale = libc::newlocale(
            libc::LC_CTYPE_MASK | libc::LC_COLLATE_MASK,
            name.as_ptr(),
            std::ptr::null_mut(),
        );
        if !locale.is_null() {
            libc::freelocale(locale);
        }
        !locale.is_null()
    }
}

/// Has the kernel free a System V segment as soon as its last user is gone, however that happens.
pub(crate) fn doom_shared_memory(id: i32) {
    // SAFETY: `IPC_RMID` reads no buffer.
    unsafe { libc::shmctl(id, libc::IPC_RMID, std::ptr::null_mut()) };
}
