//! Everything that asks the operating system directly, and so all of the `unsafe` code.

mod account;
mod daemon;
mod loopback;
mod process;
mod resources;

pub(crate) use account::{Account, user_id};
pub(crate) use daemon::{detach, end_with_parent, exit, init_keeper_process};
pub(crate) use loopback::is_from_this_user;
pub(crate) use process::{Process, Signal, pid_namespace};
pub(crate) use resources::{free_shared_memory_when_unused, free_space, has_locale};

/// Sets an environment variable. None of the user's code may be running in this process.
pub(crate) fn set_variable(name: &str, value: &str) {
    // SAFETY: the other threads are Rust's test harness and an idle runtime. They read the
    // environment only through `std`, and so under its lock.
    unsafe { std::env::set_var(name, value) };
}
