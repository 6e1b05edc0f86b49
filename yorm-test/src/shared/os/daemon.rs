//! Starting and ending the processes that run in the background: the keeper and its servers.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, AsRawFd, OwnedFd, RawFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

use super::process::Signal;

/// The descriptors that a child might inherit, besides its standard input, output and error.
const INHERITABLE_DESCRIPTORS: Range<RawFd> = 3..1024;

/// Each waiting test holds a socket to the keeper, and macOS allows only 256 open files at first.
const WANTED_OPEN_FILES: libc::rlim_t = 10_240;

/// Takes a child out of its parent's process group, and gives it none of the parent's files.
///
/// Otherwise nextest would kill it on a timeout, or wait for it and report a leak.
pub(crate) fn detach(command: &mut Command) {
    // SAFETY: `setsid` and `fcntl` may be called between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::setsid();
            for descriptor in INHERITABLE_DESCRIPTORS {
                libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
            }
            Ok(())
        });
    }
}

/// Has the kernel signal a child when this thread dies.
#[cfg(target_os = "linux")]
pub(crate) fn end_with_parent(command: &mut Command, signal: Signal) {
    // SAFETY: `prctl` may be called between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::prctl(libc::PR_SET_PDEATHSIG, signal as libc::c_ulong);
            Ok(())
        });
    }
}

/// Does nothing, since only Linux can signal a child when its parent dies.
#[cfg(not(target_os = "linux"))]
pub(crate) fn end_with_parent(_: &mut Command, _: Signal) {}

/// Prepares a process that never reaches `main`, and returns the files that it was given as its
/// standard input and output.
///
/// No child will inherit those files, nor `variable`. This must be called before any thread is
/// started.
pub(crate) fn init_keeper_process(variable: &str) -> io::Result<(OwnedFd, OwnedFd)> {
    let input = io::stdin().as_fd().try_clone_to_owned()?;
    let output = io::stdout().as_fd().try_clone_to_owned()?;
    let null = File::options().read(true).write(true).open("/dev/null")?;

    // SAFETY: there is one thread, and the descriptors are open.
    unsafe {
        std::env::remove_var(variable);
        // Rust's start-up would have done this. Without it, writing to a closed socket kills.
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        libc::dup2(null.as_raw_fd(), libc::STDIN_FILENO);
        libc::dup2(null.as_raw_fd(), libc::STDOUT_FILENO);
    }
    raise_open_file_limit();

    Ok((input, output))
}

fn raise_open_file_limit() {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };

    // SAFETY: the pointer is valid.
    if unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &raw mut limit) } != 0 {
        return;
    }

    let allowed = WANTED_OPEN_FILES.min(limit.rlim_max);
    limit.rlim_cur = limit.rlim_cur.max(allowed);
    // SAFETY: the pointer is valid.
    unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &raw const limit) };
}

/// Ends the process without the exit handlers of a program whose `main` never ran. One of them
/// would write a coverage profile.
pub(crate) fn exit(code: i32) -> ! {
    // SAFETY: `_exit` has no conditions.
    unsafe { libc::_exit(code) }
}
