//! Everything that asks the operating system directly, and so all of the `unsafe` code.

mod account;
mod daemon;
mod process;
mod resources;

pub(crate) use account::{Account, user_id};
pub(crate) use daemon::{detach, end_with_parent, exit, init_keeper_process};
pub(crate) use process::{Process, Signal, pid_namespace};
pub(crate) use resources::{free_shared_memory_when_unused, free_space, has_locale};
