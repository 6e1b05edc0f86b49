//! Everything that asks the operating system directly, and so all of the `unsafe` code.

mod account;
mod daemon;
mod process;
mod resources;

pub(crate) use account::{Account, user_id};
pub(crate) use daemon::{detach, end_with_parent, exit, take_over};
pub(crate) use process::{Process, Signal, pid_space};
pub(crate) use resources::{doom_shared_memory, free_space, has_locale};
