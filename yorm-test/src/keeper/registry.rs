//! What the keeper finds out once in a run: projects, fingerprints and servers.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{LocalBoxFuture, Shared, join_all};
use tokio::task::spawn_local;

use yorm::__private::MigrationsExt;

use super::host::Host;
use super::provision::Status;
use crate::shared::config::{Project, ServerSpec};
use crate::shared::protocol::{Fingerprint, Recipe};
use crate::{Engine, Error, Result};

type Remembered<K, V> = RefCell<HashMap<K, Result<V, String>>>;

#[derive(Default)]
pub(super) struct Registry {
    projects: Remembered<PathBuf, Rc<Project>>,
    fingerprints: Remembered<(PathBuf, Recipe, Engine), Fingerprint>,
    hosts: RefCell<HashMap<ServerSpec, Rc<Starting>>>,
}

/// A server, from the moment that it is first asked for.
pub(super) struct Starting {
    pub(super) ready: Shared<LocalBoxFuture<'static, Result<Rc<Host>, String>>>,
    pub(super) status: Status,
    /// After a failure, when to try again.
    retry: Rc<Cell<Option<Instant>>>,
}

impl Starting {
    fn is_spent(&self) -> bool {
        match self.ready.peek() {
            Some(Ok(host)) => host.is_lost(),
            _ => self.retry.get().is_some_and(|retry| retry < Instant::now()),
        }
    }
}

fn remember<K: Eq + std::hash::Hash, V: Clone>(
    known: &Remembered<K, V>,
    key: K,
    find: impl FnOnce() -> Result<V>,
) -> Result<V> {
    known
        .borrow_mut()
        .entry(key)
        .or_insert_with(|| find().map_err(|error| error.to_string()))
        .clone()
        .map_err(Error::invalid)
}

impl Registry {
    pub(super) fn project(&self, package: &Path) -> Result<Rc<Project>> {
        remember(&self.projects, package.to_owned(), || {
            Project::load(package).map(Rc::new)
        })
    }

    pub(super) fn fingerprint(
        &self,
        package: &Path,
        recipe: &Recipe,
        engine: Engine,
    ) -> Result<Fingerprint> {
        remember(
            &self.fingerprints,
            (package.to_owned(), recipe.clone(), engine),
            || {
                recipe
                    .migrations(package)?
                    .map_or(Ok(Fingerprint::default()), |migrations| {
                        migrations.fingerprint(engine)
                    })
            },
        )
    }

    /// The server for a spec, and whether this call is what starts it.
    pub(super) fn host(&self, spec: &ServerSpec) -> (Rc<Starting>, bool) {
        let mut hosts = self.hosts.borrow_mut();
        if let Some(starting) = hosts.get(spec).filter(|starting| !starting.is_spent()) {
            return (starting.clone(), false);
        }
        let (status, retry) = (Status::default(), Rc::new(Cell::new(None)));
        let start = {
            let (spec, status, retry, started) =
                (spec.clone(), status.clone(), retry.clone(), Instant::now());
            async move {
                Host::start(&spec, &status).await.map_err(|error| {
                    // However slow the failure is, most of the run is not spent repeating it.
                    retry.set(Some(
                        Instant::now() + Duration::from_secs(2).max(started.elapsed() * 10),
                    ));
                    error.to_string()
                })
            }
        };
        let starting = Rc::new(Starting {
            ready: start.boxed_local().shared(),
            status,
            retry,
        });
        // It goes on even if the test that asked is killed.
        spawn_local(starting.ready.clone());
        hosts.insert(spec.clone(), starting.clone());
        (starting, true)
    }

    /// Drops the run's databases and stops its servers, but for those that hold kept databases.
    pub(super) async fn wind_down(&self) -> Vec<Rc<Host>> {
        let finish = |starting: Rc<Starting>| async move {
            let host = tokio::time::timeout(Duration::from_secs(3), starting.ready.clone())
                .await
                .ok()?
                .ok()?;
            host.wind_down().await.then_some(host)
        };
        join_all(self.hosts.take().into_values().map(finish))
            .await
            .into_iter()
            .flatten()
            .collect()
    }
}
