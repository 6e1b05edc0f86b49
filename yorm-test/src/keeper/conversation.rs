//! Serves one test, from its application to the return of its database.

use std::rc::Rc;

use tokio::sync::watch;

use yorm::__private::ErrorExt;

use super::budget::Permit;
use super::host::Host;
use super::peer::Peer;
use super::registry::Registry;
use super::server::{Lock, Template};
use super::stock::{Database, TemplateKey};
use crate::shared::config::Settings;
use crate::shared::protocol::{self, Application, FromKeeper, FromTest, Grant, Recipe};
use crate::{Error, Isolation, Result, failure};

pub(super) async fn hold(
    registry: Rc<Registry>,
    stream: tokio::net::UnixStream,
    closing: watch::Receiver<bool>,
) {
    let Ok((inbox, outbox)) = stream.into_std().and_then(protocol::open) else {
        return;
    };
    let mut peer = Peer {
        inbox,
        outbox,
        closing,
    };
    if let Err(error) = serve(&registry, &mut peer).await {
        peer.send(FromKeeper::Failed(error.to_string()));
    }
}

async fn serve(registry: &Registry, peer: &mut Peer) -> Result<()> {
    let FromTest::Apply(application) = peer.receive().await? else {
        return Ok(());
    };
    let settings = registry
        .project(&application.package)?
        .settings(&application)?;
    let engine = settings.server.engine;
    let fingerprint = match &settings.recipe {
        None => Default::default(),
        Some(Recipe::Own) => {
            peer.send(FromKeeper::SendFingerprint(engine));
            let FromTest::Fingerprint(fingerprint) = peer.receive().await? else {
                return Ok(());
            };
            fingerprint
        }
        Some(recipe) => registry.fingerprint(&application.package, recipe, engine)?,
    };
    let (starting, is_first) = registry.host(&settings.server);
    let host = peer
        .wait(starting.ready.clone(), is_first, || {
            starting.status.borrow().clone()
        })
        .await?
        .map_err(Error::invalid)?;
    let key = TemplateKey {
        fingerprint,
        leave_alone: settings.leave_alone.clone(),
    };
    Visit {
        peer,
        host: &host,
        application: &application,
        settings: &settings,
    }
    .run(key)
    .await
}

struct Visit<'a> {
    peer: &'a mut Peer,
    host: &'a Host,
    application: &'a Application,
    settings: &'a Settings,
}

impl Visit<'_> {
    async fn run(mut self, key: TemplateKey) -> Result<()> {
        let template = self.template(key).await?;
        let _permit = self.permit().await?;
        let (host, isolation) = (self.host, self.settings.isolation);
        let mut database = host.lend(&template, isolation != Isolation::Fresh).await?;
        self.peer.send(FromKeeper::Granted(Grant {
            name: database.name.to_string(),
            address: database.address.clone(),
            isolation,
            recipe: self.recipe(),
            shell: database.shell.clone(),
            keeps_failed: self.settings.keep_failed,
        }));
        let outcome = self.attend(&mut database).await;
        if let Err(error) = &outcome {
            // Sent now, since the test may be waiting for an answer.
            self.peer.send(FromKeeper::Failed(error.to_string()));
        }
        if outcome.is_err() && self.settings.keep_failed {
            host.keep(database, &self.application.identity.name).await
        } else {
            host.take_back(database).await
        }
    }

    /// A test that has no migrations of its own builds an empty database.
    fn recipe(&self) -> Recipe {
        self.settings.recipe.clone().unwrap_or(Recipe::Own)
    }

    /// Answers the test until it has passed.
    async fn attend(&mut self, database: &mut Database) -> Result<()> {
        loop {
            let message = tokio::select! {
                message = self.peer.receive() => message?,
                error = self.host.lost() => return Err(error),
            };
            let FromTest::Reset = message else {
                return Ok(());
            };
            self.host.restore(database).await?;
            self.peer.send(FromKeeper::WasReset);
        }
    }

    async fn permit(&mut self) -> Result<Option<Permit>> {
        if self.application.is_second {
            return Ok(None);
        }
        let host = self.host;
        let turn = async {
            tokio::select! {
                biased;
                permit = host.budget.acquire() => Ok(permit),
                error = host.lost() => Err(error),
            }
        };
        self.peer
            .wait(turn, false, || {
                "waiting for other tests to free connections of the server".to_owned()
            })
            .await?
    }

    /// The template, which this test builds if it is the first to need it.
    async fn template(&mut self, key: TemplateKey) -> Result<Rc<dyn Template>> {
        let cell = self.host.stock.template(key);
        let mut slot = self
            .peer
            .wait(cell.lock(), false, || {
                "waiting for another test to apply the migrations".to_owned()
            })
            .await?;
        let built = match &*slot {
            Some(built) => built,
            None => {
                let _permit = self.permit().await?;
                let host = self.host;
                let reason = || "waiting for other migrations on this server to finish".to_owned();
                let _only_builder = self.peer.wait(host.building.lock(), false, reason).await?;
                while !host.server.try_lock(Lock::Build).await? {
                    self.peer
                        .wait(
                            tokio::time::sleep(std::time::Duration::from_millis(20)),
                            false,
                            reason,
                        )
                        .await?;
                }
                // A failure is remembered too, so that it is tried once.
                let built = slot.insert(self.build().await.map_err(|error| error.to_string()));
                host.server.unlock(Lock::Build).await?;
                built
            }
        };
        built.clone().map_err(Error::invalid)
    }

    async fn build(&mut self) -> Result<Rc<dyn Template>> {
        let (server, name) = (&self.host.server, self.host.new_name());
        server.create(name).await?;
        self.peer
            .send(FromKeeper::Build(server.address(name), self.recipe()));
        let mut place = "before the first migration".to_owned();
        loop {
            match self.peer.receive().await {
                Ok(FromTest::Building(file)) => place = format!("during migration {file}"),
                // Sealed last, so that a template whose builder died is never copied.
                Ok(FromTest::Built(Ok(()))) => {
                    return server.clone().seal(name, &self.settings.leave_alone).await;
                }
                Ok(FromTest::Built(Err(message))) => return Err(Error::invalid(message)),
                _ => {
                    return Err(failure!(
                        "the test `{}` was applying the migrations, and died {place}",
                        self.application.identity.name
                    )
                    .hint(
                        "see that test's output; if it timed out, the migrations need more time than it has",
                    ));
                }
            }
        }
    }
}
