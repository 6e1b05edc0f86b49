//! One server for the length of a run.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use futures_util::StreamExt;
use tokio::sync::{Mutex, watch};
use tokio::task::spawn_local;

use yorm::__private::ErrorExt;

use super::budget::Budget;
use super::name::{Name, RunId};
use super::provision::{Premises, Status};
use super::server::{Lock, Server, Standing};
use super::stock::Stock;
use crate::shared::config::ServerSpec;
use crate::shared::kept::Kept;
use crate::{Error, Result, failure};

pub(super) struct Host {
    pub(super) server: Rc<dyn Server>,
    pub(super) budget: Rc<Budget>,
    pub(super) stock: Stock,
    /// Stands in for [`Lock::Build`] among this run's tests, which all hold that one together.
    pub(super) building: Mutex<()>,
    pub(super) kept: RefCell<Vec<Kept>>,
    premises: Premises,
    run: RunId,
    names: Cell<u32>,
    /// Why the server can no longer be used.
    end: watch::Sender<Option<String>>,
}

impl Host {
    pub(super) async fn start(spec: &ServerSpec, status: &Status) -> Result<Rc<Self>> {
        let (premises, server) = Premises::open(spec, status).await?;
        let run = loop {
            let run = RunId::random();
            if server.try_lock(Lock::Run(run)).await? {
                break run;
            }
        };
        let host = Rc::new(Self {
            budget: Rc::new(Budget::new(server.connections())),
            server,
            stock: Stock::default(),
            building: Mutex::new(()),
            kept: RefCell::default(),
            premises,
            run,
            names: Cell::new(0),
            end: watch::Sender::new(None),
        });
        spawn_local(host.clone().watch_over());
        status.replace("dropping the databases that a killed run left".to_owned());
        host.remove_all(|_, standing| standing == Standing::Abandoned)
            .await;
        Ok(host)
    }

    async fn watch_over(self: Rc<Self>) {
        let error = tokio::select! {
            biased;
            _ = self.lost() => return,
            Err(error) = super::broker::run(&self) => error.without_statement(),
        };
        self.end.send_replace(Some(format!(
            "the database server went away during the run: {error}{}",
            self.premises.log()
        )));
        self.stop().await;
    }

    pub(super) fn is_lost(&self) -> bool {
        self.end.borrow().is_some()
    }

    /// Waits until the server is gone.
    pub(super) async fn lost(&self) -> Error {
        let mut end = self.end.subscribe();
        let reason = end
            .wait_for(Option::is_some)
            .await
            .ok()
            .and_then(|reason| reason.clone());
        failure!("{}", reason.unwrap_or_default())
    }

    pub(super) fn new_name(&self) -> Name {
        Name {
            run: self.run,
            number: self.names.replace(self.names.get().wrapping_add(1)),
        }
    }

    pub(super) fn shell(&self, name: Name) -> Vec<String> {
        self.premises
            .shell(name)
            .unwrap_or_else(|| self.server.shell(name))
    }

    /// Ends the run on this server, and says whether it must go on running for kept databases.
    pub(super) async fn wind_down(&self) -> bool {
        let was_lost = self
            .end
            .send_replace(Some("the run has ended".to_owned()))
            .is_some();
        let lingers = self.premises.is_private && !self.kept.borrow().is_empty() && !was_lost;
        // A server that is about to be deleted needs no tidying.
        if lingers || !self.premises.is_private {
            self.stock.hang_up(0).await;
            self.remove_all(|name, standing| name.run == self.run && standing != Standing::Kept)
                .await;
        }
        if !lingers {
            self.stop().await;
        }
        lingers
    }

    pub(super) async fn stop(&self) {
        self.premises.close().await;
    }

    /// A database that cannot be dropped, as when it is another role's, is left to a later sweep.
    async fn remove_all(&self, is_due: impl Fn(Name, Standing) -> bool) {
        let due = self
            .server
            .census()
            .await
            .unwrap_or_default()
            .into_iter()
            .filter(|(name, standing)| is_due(*name, *standing));
        // Drops that run together share a checkpoint.
        let together = self.budget.capacity.min(8);
        futures_util::stream::iter(due)
            .for_each_concurrent(together, |(name, _)| async move {
                self.server.remove(name).await.unwrap_or(())
            })
            .await;
    }
}
