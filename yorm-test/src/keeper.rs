//! The one process of a run that owns its servers and databases.
//!
//! nextest gives each test a process and has no hook for teardown. So the first test starts its own
//! executable again, and a constructor turns that process into the keeper before `main`.

mod broker;
mod budget;
mod conversation;
#[cfg(feature = "docker")]
mod docker;
mod host;
pub(crate) mod inventory;
mod local;
#[cfg(feature = "mysql")]
mod mysql;
mod name;
mod peer;
#[cfg(feature = "postgres")]
mod postgres;
mod provision;
mod registry;
mod server;
#[cfg(feature = "sqlite")]
mod sqlite;
mod stock;

use std::error::Error;
use std::os::unix::net::UnixListener;
use std::rc::Rc;
use std::time::Duration;

use registry::Registry;
pub use server::Standing;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::task::{JoinSet, LocalSet, spawn_local};
use tokio::time::{interval, timeout};

use crate::shared::os::{self, Process};
use crate::shared::protocol::KEEPER_VARIABLE;
use crate::shared::scratch::{self, Scratch};

/// How long tests that outlive their runner may go on.
const GRACE: Duration = Duration::from_secs(1);

/// How long teardown waits for statements that are under way. A database that is being created
/// would otherwise appear after the last drop.
const SETTLING: Duration = Duration::from_secs(5);

ctor::declarative::ctor! {
    #[ctor(unsafe)]
    fn become_keeper() {
        if let Ok(orders) = std::env::var(KEEPER_VARIABLE) {
            let result = std::panic::catch_unwind(|| main(&orders).inspect_err(|error| eprintln!("{error}")).is_ok());
            os::exit(if matches!(result, Ok(true)) { 0 } else { 1 });
        }
    }
}

fn main(orders: &str) -> Result<(), Box<dyn Error>> {
    let (runner, folder) = orders
        .split_once(' ')
        .ok_or("YORM_TEST_KEEPER is for yorm-test's own use; unset it")?;
    let runner = runner.parse()?;
    let (listener, lock) = os::take_over(KEEPER_VARIABLE)?;
    let home = Scratch::inherit(folder.into(), lock.into());
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let kept = LocalSet::new().block_on(&runtime, keep(runner, listener.into(), &home));
    runtime.block_on(async {
        home.remove().await;
        // Whatever was cut short has let go of its folder by now.
        scratch::sweep().await;
    });
    runtime.shutdown_background();
    kept
}

async fn keep(
    runner: Process,
    listener: UnixListener,
    home: &Scratch,
) -> Result<(), Box<dyn Error>> {
    listener.set_nonblocking(true)?;
    let listener = tokio::net::UnixListener::from_std(listener)?;
    let mut terminate = signal(SignalKind::terminate())?;
    let registry = Rc::new(Registry::default());
    let closing = watch::Sender::new(false);
    let mut conversations = JoinSet::new();
    let mut pulse = interval(Duration::from_millis(50));
    spawn_local(scratch::sweep());
    let was_told_to_stop = loop {
        tokio::select! {
            Ok((stream, _)) = listener.accept() => {
                conversations.spawn_local(conversation::hold(registry.clone(), stream, closing.subscribe()));
            }
            Some(_) = conversations.join_next() => {}
            _ = pulse.tick() => if !runner.is_alive() { break false },
            _ = terminate.recv() => break true,
        }
    };
    drop(listener);
    for patience in [GRACE, SETTLING] {
        let _ = timeout(patience, async {
            while conversations.join_next().await.is_some() {}
        })
        .await;
        closing.send_replace(true);
    }
    let lingering = registry.wind_down().await;
    if !lingering.is_empty() && !was_told_to_stop {
        let shells = lingering.iter().flat_map(|host| host.kept.take());
        crate::shared::kept::announce(home, shells.collect())?;
        terminate.recv().await;
    }
    for host in lingering {
        host.stop().await;
    }
    Ok(())
}
